/* The weak form that a DMTHB holds. */
#pragma once
#include "assembly/weakform.h"
#include <petscts.h>

/* PETSc's own callbacks for a problem that is given on local vectors. */
typedef struct {
  PetscErrorCode (*snesResidual)(SNES, Vec, Vec, void *);
  PetscErrorCode (*snesJacobian)(SNES, Vec, Mat, Mat, void *);
  PetscErrorCode (*tsResidual)(TS, PetscReal, Vec, Vec, Vec, void *);
  PetscErrorCode (*tsJacobian)(TS, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
} SolverCallbacks;

/* A zeroed one has no terms. */
typedef struct {
  PetscInt              count;
  Integrand            *integrand;           /* one for each side that has been named */
  PetscInt              derivatives, points; /* from DMTHBSetFormPoints(), or 0 */
  SolverCallbacks       callbacks;
  PetscInt              states;    /* from DMTHBSetStateSize() */
  Vec                   state;     /* made when first used; a copy of the form starts without it */
  struct AuxiliaryView *auxiliary; /* likewise */
} WeakForm;

PetscErrorCode WeakFormCopy(const WeakForm *from, WeakForm *to);
PetscErrorCode WeakFormFree(WeakForm *form);
