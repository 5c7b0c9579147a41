/* The weak form that a DMTHB holds. */
#pragma once
#include "assembly/weakform.h"

/* A zeroed one has no terms. */
typedef struct {
  PetscInt   count;
  Integrand *integrand;           /* one for each side that has been named */
  PetscInt   derivatives, points; /* from DMTHBSetFormPoints(), or 0 */
} WeakForm;

/* form.c */
PetscErrorCode WeakFormCopy(const WeakForm *from, WeakForm *to);
PetscErrorCode WeakFormFree(WeakForm *form);
/* Refuses a side of a form that the domain does not have. */
PetscErrorCode DMTHBCheckFormSide(DM dm, PetscInt side);

/* residual.c */
/* Collective. As DMTHBAssembleResidual(), but adds to a local vector. */
PetscErrorCode DMTHBAddLocalResidual(DM dm, PetscReal time, Vec u, Vec u_t, Vec local);
