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
  PetscInt        count;
  Integrand      *integrand;           /* one for each side that has been named */
  PetscInt        derivatives, points; /* from DMTHBSetFormPoints(), or 0 */
  SolverCallbacks callbacks;
} WeakForm;

/* form.c */
PetscErrorCode WeakFormCopy(const WeakForm *from, WeakForm *to);
PetscErrorCode WeakFormFree(WeakForm *form);
/* Refuses a side of a form that the domain does not have. */
PetscErrorCode DMTHBCheckFormSide(DM dm, PetscInt side);

/* residual.c */
/* Collective. As DMTHBAssembleResidual(), but adds to a local vector. `lenient` is as in FormState. */
PetscErrorCode DMTHBAddLocalResidual(DM dm, PetscReal time, Vec u, Vec u_t, PetscBool lenient, Vec local);
PetscBool      WeakFormHasResidual(const WeakForm *form);
