/* The inside of a PCBPXTHB. */
#pragma once
#include "pc/basis.h"
#include "pc/foreign.h"
#include "pc/gathered.h"
#include "pc/splines.h"
#include "pc/symmetric.h"
#include <petsc/private/pcimpl.h>

/* What the user has chosen. PETSC_DECIDE leaves the choice to the preset. */
typedef struct {
  PCBPXTHBDecomposition decomposition;
  PCBPXTHBPreset        preset;
  PetscInt              type, coarseLimit;
} Settings;

#define SOLVERS (2 * MAX_LEVELS)

/* A sub-solve, which outlives the hierarchy so that it keeps what the user has set. */
typedef struct {
  KSP       ksp;
  PetscBool configured; /* from the options */
  PetscBool exposed;    /* whether the caller has fetched it, and may have changed it */
} Solver;

/* What the set-up has found out about a matrix that is not positive definite. A zeroed Diagnosis has found nothing. */
typedef struct {
  PetscBool indefinite; /* whether a vector of negative energy was met */
  PetscBool singular;   /* whether the coarsest matrix is singular, though no null space is attached */
  PetscBool refused;    /* whether the levels are unstable, and there is nothing in their place */
  PC        lu;         /* what is in their place, or NULL */
  PC        multigrid;  /* or else this, in the numbering of the hierarchy; see unsymmetric.c */
} Diagnosis;

typedef struct {
  Settings settings;

  /* What the caller has set */
  DM           dm;
  RowFunctions functions;
  PetscInt     levels;
  Mat          prolongation[MAX_LEVELS];
  IS           subspace[MAX_LEVELS];

  Description     description;
  Hierarchy      *hierarchy;
  PetscBool       isForeign;
  Foreign         foreign;
  BasisChange     basis;
  Mat             aij, ours;       /* during the set-up: the matrix as AIJ, and in the numbering of the hierarchy */
  const PetscInt *target;          /* leads `ours` to that numbering if it is not there yet, as for HierarchySetMatrices; else NULL */
  KSP             direct;          /* the Cholesky solve that takes the place of the levels, or NULL */
  Solver          solver[SOLVERS]; /* the coarsest, then by level from 1 - MAX_LEVELS on */

  SymmetricPart symmetricPart;
  Diagnosis     diagnosis;
  PetscBool     warned;    /* whether it has said once that it refuses a matrix */
  PetscBool     madeGuess; /* whether the KSP has an initial guess only for the solve that is running */
} PC_BPXTHB;

extern const char *const PCBPXTHBDecompositions[], *const PCBPXTHBTypes[], *const PCBPXTHBPresets[];

/* pcbpxthb.c */
PetscErrorCode PCCreate_BPXTHB(PC pc);
/* The inside of a PC, or NULL if it has another type. */
PetscErrorCode PCBPXTHBGet(PC pc, PC_BPXTHB **bpx);
/* Makes the next PCSetUp() start again, because a setting has changed. */
PetscErrorCode PCBPXTHBForget(PC pc);

/* presets.c */
PCBPXTHBType          SettingsType(const Settings *settings);
PetscInt              SettingsCoarseLimit(const Settings *settings, DM dm);
PCBPXTHBDecomposition SettingsDecomposition(const Settings *settings, const Space *space);
PCType                SettingsSmoother(const Settings *settings);
PetscReal             SettingsGrowth(const Settings *settings, DM dm);
PetscInt              SettingsRings(const Settings *settings, DM dm);
/* For these two, dm is NULL with a hierarchy that the caller has given. */
PetscInt SettingsSteps(const Settings *settings, DM dm);
/* Where PCBPXTHBICC starts. */
ICCVariant SettingsVariant(DM dm);
/* Whether to try a direct solve before any level matrix is made. The whole matrix has that many rows. */
PetscBool SettingsPreferDirect(const Hierarchy *h, PetscInt rows);

/* smoothers.c */
/* The sub-solve of a level, with the defaults of the preset. The levels below 0 share a prefix. */
PetscErrorCode PCBPXTHBGetSolver(PC pc, PetscBool coarsest, PetscInt level, Solver **found);
/* Before the caller gets a sub-solve, and may change its type: from then on it has a matrix of its own. */
PetscErrorCode PCBPXTHBExposeSolver(PC pc, Solver *solver);
PetscErrorCode PCBPXTHBResetSolvers(PC pc);
PetscErrorCode PCBPXTHBDestroySolvers(PC pc);
PetscErrorCode PCBPXTHBChooseSmoothers(PC pc);
/* After that, and with bpx->ours: which levels are to be on rank 0. */
PetscErrorCode PCBPXTHBChooseGathered(PC pc);
PetscErrorCode PCBPXTHBHasNullSpace(PC pc, PetscBool *has);
/* Whether the preset is fast, and the user has changed nothing that it chooses. */
PetscErrorCode PCBPXTHBIsPlainFast(PC pc, PetscBool *is);

/* mass.c */
/* Collective. How many levels, from the finest down, an AIJ matrix needs; 0 if it needs all there are. `target` is as for
   HierarchySetMatrices. */
PetscErrorCode CountNeededLevels(DM dm, Mat A, const PetscInt target[], PetscInt *needed);

/* direct.c */
/* Sets up bpx->direct from bpx->ours, and drops the level matrices, if the settings allow that and the factor is small enough. */
PetscErrorCode PCBPXTHBTryDirect(PC pc);
PetscErrorCode PCBPXTHBApplyDirect(PC pc, Vec b, Vec x);

/* subsolves.c */
/* Those of so many levels, from the coarsest on. */
PetscErrorCode PCBPXTHBSetUpSmoothers(PC pc, PetscInt levels);
/* Tests the smoothers that the caller has fetched since the set-up, and may have changed. */
PetscErrorCode PCBPXTHBTestExposedSmoothers(PC pc);

/* setup.c */
/* Replaces bpx->ours, a foreign matrix, by its copy in the numbering of the hierarchy. */
PetscErrorCode PCBPXTHBRenumberMatrix(PC pc);
/* The matrices and the smoothers of a hierarchy that is there. */
PetscErrorCode PCBPXTHBSetUpLevels(PC pc);
PetscErrorCode PCSetUp_BPXTHB(PC pc);

/* stability.c */
/* Sets up the levels, fills the diagnosis, and replaces the levels if the matrix calls for that. */
PetscErrorCode PCBPXTHBSetUpStable(PC pc);
PetscErrorCode DiagnosisFree(Diagnosis *diagnosis);

/* unsymmetric.c */
/* Sets diagnosis.multigrid if that is better than the levels, which may be unstable. Tells whether it takes only a few iterations. */
PetscErrorCode PCBPXTHBTryMultigrid(PC pc, PetscBool unstable, PetscBool *quick);

/* solve.c */
PetscErrorCode PCPreSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode PCPostSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x);

/* view.c */
PetscErrorCode PCView_BPXTHB(PC pc, PetscViewer viewer);
