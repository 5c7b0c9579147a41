/* The linear operator that one attempt of a plan gives. */
#pragma once
#include "pc/levels.h"

/* A zeroed one is empty. */
typedef struct {
  PC             parent;
  PCBPXTHBMethod method;
  PetscBool      works; /* whether it can be applied */
  const Import  *import;

  PC substitute; /* or else all that follows */

  Multilevel   *cycle;
  CycleFindings findings;
  PetscBool     carried, averaged; /* whether the cycle is in the THB basis, and whether it is that of the symmetric part */
  Vec           scale, scaled;     /* S of symmetric.h and room for S b, or NULL */
} Preconditioner;

/* What all attempts of a set-up work from. */
typedef struct {
  LevelSource  source;
  SubSolves   *subSolves;
  Mat          A; /* the preconditioning matrix as AIJ */
  const Facts *facts;
  const Plan  *plan;
} SetUpInput;

/* All is collective. An attempt that cannot go on gives no error, but one that does not work. Only one at a time may have a cycle. */
PetscErrorCode PreconditionerCreate(const SetUpInput *input, const Attempt *attempt, Preconditioner *B);
PetscErrorCode PreconditionerFree(Preconditioner *B);
PetscErrorCode PreconditionerApply(const Preconditioner *B, PetscBool transpose, Vec b, Vec x);
/* Factors one level of ILU again, for new values of the preconditioning matrix. */
PetscErrorCode PreconditionerRefreshILU(Preconditioner *B, const Plan *plan);
