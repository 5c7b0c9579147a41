/* The terms that give a weak form its Dirichlet values on the cut. */
#pragma once
#include "assembly/assembly.h"
#include "assembly/weakform.h"

typedef struct {
  Integrand              terms; /* all are absent if the cut has no Dirichlet values */
  const EllipticProblem *problem;
  const Integrand       *domain;
  PetscInt               degree;
  PetscScalar           *work, *flux, *misfit;
} CutForm;

/* The form has n integrands, and the problem gives the Dirichlet values. Both must outlive the CutForm. */
PetscErrorCode CutFormCreate(const EllipticProblem *problem, PetscInt n, const Integrand integrand[], CutForm *cut);
PetscErrorCode CutFormFree(CutForm *cut);
