/* The one place that chooses between the attempts of a plan. */
#pragma once
#include "pc/preconditioner.h"

typedef struct {
  Preconditioner B;          /* which does not work if no attempt has */
  PetscInt       attempt;    /* that it comes from */
  PetscBool      indefinite; /* whether the levels have found that the matrix, or its symmetric part, is not positive definite */
  PetscBool      subSolveFailed;
} Choice;

/* Collective. The choice is to be freed also after an error. */
PetscErrorCode ChoosePreconditioner(const SetUpInput *input, Choice *choice);
