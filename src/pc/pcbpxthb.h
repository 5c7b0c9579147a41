/* The inside of a PCBPXTHB: what the user has set, what lasts from one set-up to the next, and the result of each stage of the last. */
#pragma once
#include "pc/fallback.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  Settings   settings;
  Given      given;
  SubSolves *subSolves; /* made when first needed */

  Import     import;
  KeptLevels kept;
  History    history;

  PetscBool ready; /* whether the next three are those of a set-up that has come to its end */
  Facts     facts;
  Plan      plan;
  Choice    choice;

  Vec work[2]; /* made when first needed: for an application, and for the true residual */

  PetscBool warned;    /* whether it has said once that it refuses a matrix */
  PetscBool madeGuess; /* whether the KSP has an initial guess only for the solve that is running */
  PetscBool resumed;   /* whether that solve continues one which has stopped too early */
} PC_BPXTHB;

extern const char *const PCBPXTHBDecompositions[], *const PCBPXTHBTypes[], *const PCBPXTHBPresets[];

PetscErrorCode PCCreate_BPXTHB(PC pc);
/* The inside of a PC, or NULL if it has another type. */
PetscErrorCode PCBPXTHBGet(PC pc, PC_BPXTHB **bpx);
PetscErrorCode PCBPXTHBGetSubSolves(PC pc, SubSolves **subSolves);
/* Work vector k, which is like `model`. */
PetscErrorCode PCBPXTHBGetWork(PC pc, PetscInt k, Vec model, Vec *work);
/* Makes the next PCSetUp() start again, because a setting has changed. */
PetscErrorCode PCBPXTHBForget(PC pc);

static inline LevelSource PCBPXTHBLevelSource(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  return (LevelSource){pc, &bpx->given, &bpx->import, &bpx->kept};
}
