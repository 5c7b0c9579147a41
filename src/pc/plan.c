/* Every automatic choice of the set-up, with its thresholds.

   The plan is a list of attempts, of which fallback.c takes the first that is good enough, or else the best. In their order:

     the last choice     if solves have borne it out
     one level of ILU    fast only: if that is expected to cost less than the levels
     Cholesky            fast only: in 2D from degree 7 on
     the levels          unless the diagonal proves the matrix indefinite; of its symmetric part if it is not symmetric
     a larger coarsest   fast only: if the levels work but are slow, up to a Cholesky factorisation of the whole matrix
     LU, multigrid       multigrid first if the matrix is not symmetric; LU only if it is small
     one level of ILU    which is PETSc's default, so whatever that solves is solved

   A symmetric matrix gets no trial unless its coefficients jump, and goes beyond the levels only if they find it indefinite: by a
   negative pivot in the coarsest solve, or in an incomplete factor that no compensation mends. The preset bpx has Gauss-Seidel in place of
   those factors. Attempts that are "fast only" are left out if the user has given the levels another type, decomposition, coarse limit or
   sub-solve. plan.h explains the fields of an attempt, multilevel.h those of the cycle, and provider/splines.h those of the subspaces. */
#include "pc/plan.h"

/* The levels of the preset fast */

/* Unknowns whose direct solve takes about as long as the fixed costs of one more level. */
#define COARSE_LIMIT 600
/* It is the narrow overlap between the subspaces that limits the V-cycle, even with exact smoothers, and the more so the higher the
   degree. They may grow by this much times its square to widen it. From degree 5 on they are always widened, which at most doubles them. */
#define WIDENING 0.02
/* The entries of the least part of a level that gets a rank. A smaller one would be mostly overlap, and gain less than its messages cost. */
#define SMALLEST_PART 1.5e4
/* The ratio of the symbols of two directions of a grid that the smoothers cope with. */
#define ANISOTROPY 5
/* The entries that draw a function into the exact solve on the rim. At a cut, nearly dependent combinations reach further. */
#define RIM_COUPLING 0.1
#define CUT_COUPLING 0.02
/* The relative shift that makes a singular matrix definite. The solver removes what it lets into the null space. */
#define SINGULAR_SHIFT 1e-9

/* A mass term. The decay length of facts.h halves with each coarser level, and a smoother alone solves a level on which it is short. */

#define FEWEST_ROWS 5000 /* below which the coarse levels cost too little to matter */
#define NO_DECAY    100  /* stands for the length of a function without a mass term, so that a few such decide nothing */
#define SHORT_DECAY 1.5  /* the greatest mean length on the coarsest level that is kept */
#define LONG_DECAY  4    /* the same for doing without any coarser level, which saves most of the set-up; half if all rows are finest */

/* Costs, in products of the matrix with a vector */

#define LEVELS_COST       45    /* the set-up and the solve with the levels */
#define FIXED_COST        1.5e6 /* and besides, in entries: making a space and its levels, however small */
#define UNSYMMETRIC_COST  2.5   /* the factor on both for the symmetric part, the trial and the further iterations */
#define ILU_SET_UP        0.3   /* for each entry in a row */
#define ILU_ITERATION     2.5
#define LEVELS_ITERATIONS 10 /* a solve with the levels, without the set-up, costs as much as so many iterations of ILU */

/* Substitutes for the levels */

#define MULTIGRID_SIZE      12    /* the most functions on all its levels, for each row; each level has its whole space */
#define MOST_FACTOR_ENTRIES 2.5e8 /* 2 GB. The factor is on one rank while the levels use all, so this is divided by their number. */
#define DIRECT_ITERATIONS   300   /* a larger coarsest level may cost as much as so many iterations */
#define MOST_LU_ENTRIES     2e6   /* of the matrix */

/* Trials, in iterations of GMRES to 1e-5 */

#define QUICK    8     /* nothing else is tried */
#define SLOW     20    /* a trial ends here, and a symmetric matrix gets a larger coarsest level */
#define WEAK     50    /* what a weak smoother is expected to take */
#define HOPELESS 300   /* anything else is better */
#define GROWTH   1e4   /* a sound preconditioner amplifies no residual by this much, even at a high Peclet number */
#define AT_JUMPS 0.02  /* with this share of the rows at a jump, coarse functions may bridge soft gaps */
#define LONG_CUT 5     /* likewise with a cut of so many times the area of a section of the domain */
#define ROUNDING 1e-10 /* of an assembly, as an asymmetry */
#define SLIGHT   1e-5  /* an asymmetry that needs no trial, as that of a Jacobian by differences */
#define SPREAD   100   /* Differences for advection too are symmetric after a scaling, but one that grows exponentially. */
#define LIFETIME 32    /* set-ups after which a choice is made afresh, since the matrix may have become easier */

static PetscInt Choose(PetscInt chosen, PetscInt otherwise)
{
  return chosen == PETSC_DECIDE ? otherwise : chosen;
}

PCBPXTHBType SettingsType(const Settings *settings)
{
  return (PCBPXTHBType)Choose(settings->type, settings->preset == PC_BPXTHB_PRESET_FAST ? PC_BPXTHB_MULTIPLICATIVE : PC_BPXTHB_ADDITIVE);
}

PCBPXTHBDecomposition SettingsDecomposition(const Settings *settings, PetscBool hierarchicalBasis)
{
  if (settings->decomposition != PC_BPXTHB_DECOMPOSITION_DEFAULT) return settings->decomposition;
  return hierarchicalBasis ? PC_BPXTHB_DECOMPOSITION_HSUPP : PC_BPXTHB_DECOMPOSITION_TSUPP;
}

/* Whether the preset is fast, with the subspaces that suit the basis. */
static PetscBool HasFastSubspaces(const Settings *settings, const Facts *facts)
{
  const PCBPXTHBDecomposition usual = SettingsDecomposition(&(Settings){0}, facts->hierarchicalBasis);

  return (PetscBool)(settings->preset == PC_BPXTHB_PRESET_FAST && SettingsDecomposition(settings, facts->hierarchicalBasis) == usual);
}

/* The mean over the sample, in cells of the level `lowest` or of their own, whichever is coarser. */
static PetscReal MeanDecay(const RowSample *sample, PetscInt lowest)
{
  PetscReal sum = NO_DECAY * sample->massless;

  for (PetscInt l = 0; l < MAX_LEVELS; l++)
    if (sample->length[l] > 0) sum += ldexp(sample->length[l], (int)PetscMin(lowest - l, 0));
  return sample->count > 0 ? sum / sample->count : NO_DECAY;
}

/* How many levels a mass term leaves anything to do for, or 0 for all. */
static PetscInt CountNeededLevels(const Facts *facts)
{
  const RowSample *sample = &facts->sample;

  if (facts->rows < FEWEST_ROWS || sample->count == 0) return 0;
  if (MeanDecay(sample, facts->levels - 1) <= LONG_DECAY * (1 - sample->finest / sample->count / 2)) return 1;
  for (PetscInt lowest = facts->levels - 2; lowest > 0 || ldexp(facts->coarsestUnknowns, (int)(facts->dim * lowest)) > COARSE_LIMIT;
       lowest--)
    if (MeanDecay(sample, lowest) <= SHORT_DECAY) return facts->levels - lowest;
  return 0;
}

/* Single precision holds while the condition of a level's stencil, which grows like a power of the degree times the dimension, is well
   within its digits. In 1D the factor is exact, so the condition of the whole level counts. In 2D from degree 8 on, only a factor with
   fill is a good smoother. From degree 4 on a factor may overshoot where old and new functions meet, and at any degree where a penalty
   acts on a cut. Single precision cannot tell nearly dependent functions apart, and a penalty uses up some of its digits.

   With one layer of overlap a factor overshoots at the cuts between ranks, which can double the iterations. Only for one component in 3D, a
   second layer saves at most one iteration, and costs a quarter of the time. */
static CyclePlan PlanCycle(const Settings *settings, const Facts *facts)
{
  const PetscInt *choice   = settings->choice;
  const PetscBool single   = (PetscBool)(!facts->dim || (facts->dim > 1 && facts->degree <= (facts->dim == 2 ? 7 : 6)));
  const PetscBool penalty  = (PetscBool)(facts->sample.penalised > 0);
  const PetscBool cuts     = (PetscBool)(choice[PC_BPXTHB_CHOICE_RIM] && (facts->trimmed || penalty));
  const PetscBool delicate = (PetscBool)(facts->mayBeDependent || (penalty && facts->degree * facts->dim >= 12));

  return (CyclePlan){
      .additive      = (PetscBool)(SettingsType(settings) == PC_BPXTHB_ADDITIVE),
      .exactCoarsest = PETSC_TRUE,
      .guard         = (PetscBool)Choose(choice[PC_BPXTHB_CHOICE_GUARD], 0),
      .single        = (PetscBool)Choose(choice[PC_BPXTHB_CHOICE_SINGLE], single && !delicate),
      .fill          = Choose(choice[PC_BPXTHB_CHOICE_FILL], !single && facts->dim == 2),
      .wide          = (PetscBool)Choose(choice[PC_BPXTHB_CHOICE_WIDE_OVERLAP], facts->dim < 3 || facts->components > 1),
      .probe = (ProbeTime)Choose(choice[PC_BPXTHB_CHOICE_PROBE], !facts->dim || facts->degree >= 4 || penalty ? PROBE_AT_ONCE : PROBE_LATE),
      .rim   = (PetscBool)Choose(choice[PC_BPXTHB_CHOICE_RIM], facts->dim == 2 && facts->degree >= 4),
      .cuts  = cuts,
      .strong = cuts ? CUT_COUPLING : RIM_COUPLING,
      .shift  = facts->nullSpace ? SINGULAR_SHIFT : 0};
}

static LevelPlan PlanLevels(const Settings *settings, SubSolveKinds kinds, const Facts *facts)
{
  const PetscInt *choice = settings->choice;
  const PetscBool fast = (PetscBool)(settings->preset == PC_BPXTHB_PRESET_FAST), usual = HasFastSubspaces(settings, facts);
  const PetscInt  kept =
      Choose(choice[PC_BPXTHB_CHOICE_KEPT_LEVELS], usual && kinds.ownSmoothers && kinds.ownCoarsest ? CountNeededLevels(facts) : 0);
  LevelPlan   plan   = {.cycle = PlanCycle(settings, facts)};
  SplinePlan *spaces = &plan.spaces;

  spaces->decomposition = SettingsDecomposition(settings, facts->hierarchicalBasis);
  plan.changeBasis      = (PetscBool)(spaces->decomposition == PC_BPXTHB_DECOMPOSITION_HSUPP && facts->levels > 1 &&
                                 Choose(choice[PC_BPXTHB_CHOICE_CHANGE_BASIS], fast));
  if (facts->gridWidth && facts->dim > 1 && Choose(choice[PC_BPXTHB_CHOICE_SEMICOARSEN], 1)) plan.anisotropy = ANISOTROPY;
  /* Where widening costs too much, most of its gain comes from the nearest functions: a few percent more save one or two iterations. */
  if (usual && choice[PC_BPXTHB_CHOICE_RINGS] == PETSC_DECIDE)
    spaces->growth = facts->degree >= 5 ? 1 : WIDENING * (PetscReal)PetscSqr(facts->degree);
  spaces->rings = Choose(choice[PC_BPXTHB_CHOICE_RINGS], !usual ? 0 : facts->degree >= 4 ? 2 : 1);
  /* A grid has only level 0, so under either preset it gets levels below that. */
  spaces->coarseLimit = Choose(settings->coarseLimit, fast || facts->gridWidth ? COARSE_LIMIT : 0);
  spaces->highest     = fast && spaces->coarseLimit > COARSE_LIMIT ? facts->levels - 1 : 0;
  spaces->lowest      = ALL_LEVELS;
  if (kept && facts->dim) {
    spaces->lowest           = facts->levels - kept;
    spaces->coarseLimit      = 1;
    spaces->highest          = 0;
    plan.cycle.exactCoarsest = PETSC_FALSE;
  }
  spaces->balance        = (PetscBool)(kinds.ownSmoothers && Choose(choice[PC_BPXTHB_CHOICE_BALANCE], fast));
  spaces->smallestPart   = SMALLEST_PART;
  spaces->gatherCoarsest = (PetscBool)(plan.cycle.exactCoarsest && kinds.ownCoarsest);
  return plan;
}

/* The entries of the Cholesky factor of a level under nested dissection on a uniform mesh, whose separators are as thick as the stencil
   is wide. A locally refined mesh gives fewer. */
static PetscReal EstimateFactor(const Facts *facts, PetscReal rows)
{
  const PetscReal width = facts->entries / facts->rows, stencils = PetscMax(rows / width, 2); /* that fit into the mesh side by side */

  return rows * width * (facts->dim == 1 ? 1 : facts->dim == 2 ? PetscLog2Real(stencils) : 2.5 * PetscCbrtReal(stencils));
}

/* The most unknowns of a direct solve that fits into memory and costs at most so many iterations. Its dense kernels do some fifty
   operations in the time that an iteration takes for one entry. */
static PetscReal FindDirectLimit(const Facts *facts, PetscReal iterations)
{
  PetscReal rows = facts->rows;

  while (rows > COARSE_LIMIT) {
    const PetscReal factor = EstimateFactor(facts, rows), cost = (factor / rows / 50 + 3) * factor / facts->entries;

    if (factor * facts->ranks <= MOST_FACTOR_ENTRIES && cost * facts->ranks <= iterations) break;
    rows /= 2;
  }
  return PetscDefined(HAVE_SUITESPARSE) ? rows : 0;
}

/* What the levels cost beyond the set-up of one level of ILU, in iterations of that. */
static PetscReal CountAffordableIterations(const Facts *facts, PetscBool symmetric)
{
  const PetscReal levels = (LEVELS_COST + FIXED_COST * facts->ranks / facts->entries) * (symmetric ? 1 : UNSYMMETRIC_COST);

  /* The factorisation is dear only where the levels have a quicker one. */
  return (levels - (symmetric ? ILU_SET_UP * facts->entries / facts->rows : 0)) / ILU_ITERATION;
}

/* ILU takes about three iterations for each cell of the decay length, or one for every two points across a grid; in 1D it is exact. It
   may stall if a negative mass term fits more than one wave into the domain. A symmetric matrix of a described space always gets the
   levels, which drop what a mass term makes needless themselves. */
static PetscBool IsILUCheapest(const Facts *facts, const Plan *plan)
{
  const PetscReal width      = facts->gridWidth ? (PetscReal)facts->gridWidth : PetscPowReal(facts->rows, 1.0 / PetscMax(facts->dim, 1));
  PetscReal       iterations = 3 * MeanDecay(&facts->sample, facts->levels - 1);

  if (facts->zero > 0 || facts->sample.angle * width > 2 * PETSC_PI * facts->sample.count) return PETSC_FALSE;
  if (plan->symmetric && (!plan->positive || !facts->gridWidth)) return PETSC_FALSE;
  if (facts->gridWidth) iterations = PetscMin(iterations, facts->dim == 1 ? 2 * facts->ranks : width / 2);
  return (PetscBool)(iterations <= PetscMin(CountAffordableIterations(facts, plan->symmetric), 2 * SLOW));
}

/* Appends an attempt that is made if all before it have failed, and that has no trial. */
static Attempt *Add(Plan *plan, PCBPXTHBMethod method)
{
  Attempt *attempt = &plan->attempt[plan->attempts++];

  *attempt =
      (Attempt){.method = method, .levels = plan->levels, .above = PETSC_MAX_REAL, .most = PETSC_MAX_REAL, .allowance = PETSC_MAX_REAL};
  if (method == PC_BPXTHB_METHOD_CHOLESKY) attempt->levels.cycle.exactCoarsest = attempt->levels.spaces.gatherCoarsest = PETSC_TRUE;
  if (method == PC_BPXTHB_METHOD_MG)
    attempt->levels.spaces = (SplinePlan){.decomposition = PC_BPXTHB_DECOMPOSITION_ALL, .lowest = ALL_LEVELS, .coarseLimit = COARSE_LIMIT};
  return attempt;
}

static Attempt *AddTrial(Plan *plan, PCBPXTHBMethod method, PetscReal above, PetscInt steps, PetscReal most)
{
  Attempt *attempt = Add(plan, method);

  attempt->above     = above;
  attempt->growth    = GROWTH;
  attempt->steps     = steps;
  attempt->most      = most;
  attempt->allowance = HOPELESS;
  return attempt;
}

/* The rows at a cut look like those at a jump. Their number gives the area of the cut, which is small for a few plain holes. */
static PetscBool MayHaveGaps(const Facts *facts)
{
  const PetscReal share = facts->sample.atJumps / PetscMax(facts->sample.count, 1);

  return (PetscBool)(share > AT_JUMPS && (!facts->trimmed || share * PetscPowReal(facts->rows, 1.0 / facts->dim) > LONG_CUT));
}

/* Coarse functions that bridge a soft gap, or lock on a thin part, slow the cycle down. The coarsest level must then resolve those. */
static void AddLargerCoarsest(Plan *plan, const Facts *facts, PetscBool knownSlow)
{
  const PetscReal limit  = FindDirectLimit(facts, DIRECT_ITERATIONS);
  const PetscBool whole  = (PetscBool)(limit >= facts->rows);
  Attempt        *levels = &plan->attempt[plan->attempts - 1];

  if (limit <= COARSE_LIMIT || !levels->levels.cycle.exactCoarsest || !(whole || facts->dim)) return;
  if (knownSlow || MayHaveGaps(facts)) {
    levels->growth = PETSC_MAX_REAL;
    levels->steps  = SLOW;
  }
  levels->ifWeak    = whole ? WEAK : 0;
  levels->allowance = WEAK;
  Attempt *larger   = Add(plan, whole ? PC_BPXTHB_METHOD_CHOLESKY : PC_BPXTHB_METHOD_LEVELS);

  larger->improves                  = PETSC_TRUE;
  larger->above                     = SLOW;
  larger->levels.spaces.coarseLimit = (PetscInt)limit;
  larger->levels.spaces.highest     = facts->levels - 1;
}

static void AddAttempts(const Settings *settings, SubSolveKinds kinds, const Facts *facts, const History *history, Plan *plan)
{
  const PetscBool free =
      (PetscBool)(HasFastSubspaces(settings, facts) && SettingsType(settings) == PC_BPXTHB_MULTIPLICATIVE &&
                  Choose(settings->coarseLimit, COARSE_LIMIT) == COARSE_LIMIT && kinds.ownSmoothers && kinds.ownCoarsest);
  const PetscBool definite = (PetscBool)(plan->definiteSign && facts->asymmetry.kept <= SLIGHT); /* as far as one can tell */
  /* On a refined mesh each level of multigrid costs as much as its whole space, so there it replaces only levels that fail. */
  const PetscReal enough = free && facts->levels == 1 ? QUICK : PETSC_MAX_REAL;
  const PetscBool small  = (PetscBool)(facts->entries <= MOST_LU_ENTRIES);

  if (HistoryConfirms(history) && history->symmetric == plan->symmetric && (!definite || history->chosen.improves)) {
    Attempt *last = Add(plan, history->chosen.method);

    last->levels.spaces.coarseLimit =
        history->chosen.improves ? history->chosen.levels.spaces.coarseLimit : last->levels.spaces.coarseLimit;
    last->levels.spaces.highest = history->chosen.levels.spaces.highest;
    last->improves              = history->chosen.improves;
    last->allowance             = history->chosen.allowance;
  }
  if (free && !history->outgrown && !HistoryOutgrows(history) && IsILUCheapest(facts, plan)) {
    Attempt *ilu = Add(plan, PC_BPXTHB_METHOD_ILU);

    ilu->growth    = plan->symmetric ? 0 : GROWTH;
    ilu->allowance = PetscMax(CountAffordableIterations(facts, plan->symmetric), LEVELS_ITERATIONS);
  }
  if (definite) {
    if (free && facts->dim == 2 && facts->degree >= 7 && FindDirectLimit(facts, PETSC_MAX_REAL) >= facts->rows)
      Add(plan, PC_BPXTHB_METHOD_CHOLESKY);
    Add(plan, PC_BPXTHB_METHOD_LEVELS);
    if (free)
      AddLargerCoarsest(plan, facts,
                        (PetscBool)(history->spare > history->chosen.allowance * (PetscReal)history->solves && !HistoryOutgrows(history)));
  } else if (!plan->symmetric && facts->zero == 0) AddTrial(plan, PC_BPXTHB_METHOD_LEVELS, PETSC_MAX_REAL, SLOW, 10 * HOPELESS);
  if (!plan->symmetric && facts->zero == 0) AddTrial(plan, PC_BPXTHB_METHOD_MG, enough, SLOW, HOPELESS);
  if (small) AddTrial(plan, PC_BPXTHB_METHOD_LU, PetscMax(enough, SLOW), 2, 2);
  if (plan->symmetric && facts->zero == 0) AddTrial(plan, PC_BPXTHB_METHOD_MG, PETSC_MAX_REAL, SLOW, HOPELESS);
  Add(plan, PC_BPXTHB_METHOD_ILU)->growth = PETSC_MAX_REAL;
}

/* ILU takes half the time on a BAIJ matrix that it takes on its copy, but cannot shift it. */
PetscBool PlanWantsBlockILU(const Plan *plan, const Facts *facts, const History *history)
{
  return (PetscBool)(facts->blocked && facts->zero == 0 && !facts->empty && (!plan->positive || history->gmres));
}

void PlanMake(const Settings *settings, SubSolveKinds kinds, const Facts *facts, const History *history, Plan *plan)
{
  plan->symmetric     = (PetscBool)(facts->asymmetry.kept <= ROUNDING);
  plan->definiteSign  = (PetscBool)(facts->zero == 0 && (facts->positive == 0 || facts->negative == 0));
  plan->positive      = (PetscBool)(plan->symmetric && plan->definiteSign && facts->negative == 0);
  plan->blockILU      = PlanWantsBlockILU(plan, facts, history);
  plan->startSolved   = (PetscBool)(facts->constrained && (facts->asymmetry.leftOut > 0 || facts->negative > 0));
  plan->checkResidual = (PetscBool)Choose(settings->choice[PC_BPXTHB_CHOICE_CHECK_RESIDUAL], 1);
  plan->rounding      = ROUNDING;
  plan->spread        = SPREAD;
  plan->levels        = PlanLevels(settings, kinds, facts);
  plan->attempts      = 0;
  if (settings->method == PC_BPXTHB_METHOD_AUTO) AddAttempts(settings, kinds, facts, history, plan);
  else Add(plan, settings->method);
  for (PetscInt k = 0; k < plan->attempts; k++) plan->attempt[k].members = MULTIGRID_SIZE * facts->rows;
}

PetscBool HistoryConfirms(const History *history)
{
  const PetscReal solves = history->chosen.method == PC_BPXTHB_METHOD_ILU ? 1 : (PetscReal)history->solves;

  return (PetscBool)(history->solves && history->age < LIFETIME && history->spare / solves <= history->chosen.allowance);
}

PetscBool HistoryOutgrows(const History *history)
{
  return (PetscBool)(history->chosen.method == PC_BPXTHB_METHOD_ILU && history->spare > history->chosen.allowance);
}

void HistoryAddSetUp(History *history, const Attempt *chosen, PetscBool symmetric)
{
  const PetscBool same = (PetscBool)(HistoryConfirms(history) && chosen->method == history->chosen.method);

  *history = (History){
      *chosen, symmetric, same ? history->age + 1 : 0, 0, 0, (PetscBool)(history->outgrown || HistoryOutgrows(history)), history->gmres};
}

void HistoryAddSolve(History *history, PetscInt iterations, PetscBool converged, PetscBool gmres)
{
  history->gmres = gmres;
  history->solves++;
  history->spare += (PetscReal)PetscMax(iterations - LEVELS_ITERATIONS, 0) + (converged ? 0 : 2 * HOPELESS);
}
