/* The plan of a set-up. It follows from the settings of this PC, the facts, and the history of its solves, and then does not change. */
#pragma once
#include "multilevel/multilevel.h"
#include "pc/facts.h"

#define CHOICES (PC_BPXTHB_CHOICE_CHECK_RESIDUAL + 1)

/* What the user has chosen. PETSC_DECIDE leaves the choice to the plan. */
typedef struct {
  PCBPXTHBPreset        preset;
  PCBPXTHBDecomposition decomposition;
  PCBPXTHBMethod        method;
  PetscInt              type, coarseLimit, choice[CHOICES];
} Settings;

extern const char *const PCBPXTHBMethods[];

PCBPXTHBType SettingsType(const Settings *settings);
/* The decomposition for a space in the HB or the THB basis. */
PCBPXTHBDecomposition SettingsDecomposition(const Settings *settings, PetscBool hierarchicalBasis);

typedef struct {
  SplinePlan spaces;
  CyclePlan  cycle;
  PetscBool  changeBasis; /* from HB to THB, if the matrix allows it */
  PetscReal  anisotropy;  /* the ratio of two symbols from which on a grid is semi-coarsened, or 0 for never */
} LevelPlan;

/* One way to make the preconditioner. Iterations are those of a trial; one that is not made takes none, and a failure infinitely many. */
typedef struct {
  PCBPXTHBMethod method;
  LevelPlan      levels;
  PetscReal      members;   /* the most functions that the levels of multigrid may have together */
  PetscBool      improves;  /* whether it is made only after levels that work, and then takes their place */
  PetscReal      above;     /* it is made only if the best one before it takes more iterations than this */
  PetscReal      growth;    /* it fails if it amplifies a random residual by more; 0 for no trial at all */
  PetscInt       steps;     /* of GMRES in the trial, from which the iterations are extrapolated; 0 to test only the growth */
  PetscReal      most;      /* it fails if it takes more iterations */
  PetscReal      ifWeak;    /* the iterations to expect if the core finds a weak smoother */
  PetscReal      allowance; /* it is not taken again once its solves have had more spare iterations; see History */
} Attempt;

#define MOST_ATTEMPTS 8

typedef struct {
  PetscBool symmetric;    /* on the free rows */
  PetscBool definiteSign; /* whether their diagonal entries are all positive, or all negative */
  PetscBool positive;     /* whether it is symmetric, and they are all positive. ILU is then shifted until it is positive definite, */
  PetscBool blockILU;     /* unless it works on the blocks of a BAIJ matrix */
  PetscBool startSolved;  /* whether CG must start from a guess that satisfies the constrained rows */
  PetscBool checkResidual;
  PetscReal rounding, spread; /* a scaling of the rows may leave that asymmetry, and spread the diagonal by that factor more */
  LevelPlan levels;
  PetscInt  attempts;
  Attempt   attempt[MOST_ATTEMPTS];
} Plan;

/* What the set-ups and solves of one PC have shown. A zeroed one has nothing. */
typedef struct {
  Attempt   chosen;    /* by the last set-up */
  PetscBool symmetric; /* as in its plan */
  PetscInt  age;       /* how many set-ups have taken it over since it was chosen afresh */
  PetscInt  solves;    /* since the last set-up */
  PetscReal spare;     /* their iterations beyond those that the levels would have taken */
  PetscBool outgrown;  /* whether one level of ILU has ever been too slow */
  PetscBool gmres;     /* whether the last solver needed no definite preconditioner */
} History;

void PlanMake(const Settings *settings, SubSolveKinds kinds, const Facts *facts, const History *history, Plan *plan);

PetscBool PlanWantsBlockILU(const Plan *plan, const Facts *facts, const History *history);

/* Starts the record of a set-up that has taken an attempt. */
void HistoryAddSetUp(History *history, const Attempt *chosen, PetscBool symmetric);
void HistoryAddSolve(History *history, PetscInt iterations, PetscBool converged, PetscBool gmres);
/* Whether the solves have borne the last choice out, so that the next set-up may take it over without a trial. */
PetscBool HistoryConfirms(const History *history);
/* Whether the present preconditioner is one level of ILU that has proved too slow. */
PetscBool HistoryOutgrows(const History *history);
