/*MC
  PCBPXTHBICC - "bpxthbicc", the smoother of the preset fast of `PCBPXTHB`: incomplete Cholesky on the rows of each rank and their overlap

  PCBPXTHBGATHER - "bpxthbgather", its coarsest solve on several ranks. The level is on one rank, which solves it by Cholesky unless
  options with the further prefix gather_ say otherwise.

  Both work only as the sub-solves of `PCBPXTHB`.

.seealso: `PCBPXTHB`, `PCBPXTHBGetSmoother()`
M*/
#include "multilevel/subsolves.h"
#include "multilevel/hierarchy.h"
#include "smoother/exact.h"
#include <petsc/private/pcimpl.h>

#define LEVEL_ZERO (MOST_LEVELS / 2 + 1) /* its place in the array, which begins with the coarsest solve */

typedef struct {
  KSP       ksp;
  PetscBool fetched;    /* by the caller */
  PetscBool configured; /* from the options */
} SubSolve;

struct SubSolves {
  PC        parent;
  PetscBool sweeps;        /* whether the default smoother is PCSOR */
  PetscBool hasOptions[2]; /* for the smoothers, and for the coarsest solve */
  SubSolve  solve[MOST_LEVELS + 1];
};

PetscErrorCode SubSolvesCreate(PC parent, PCType smoother, SubSolves **subSolves)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(subSolves));
  (*subSolves)->parent = parent;
  PetscCall(PetscStrcmp(smoother, PCSOR, &(*subSolves)->sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubSolvesDestroy(SubSolves **subSolves)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; *subSolves && k <= MOST_LEVELS; k++) PetscCall(KSPDestroy(&(*subSolves)->solve[k].ksp));
  PetscCall(PetscFree(*subSolves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubSolvesReset(SubSolves *subSolves)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k <= MOST_LEVELS; k++)
    if (subSolves->solve[k].ksp) PetscCall(KSPReset(subSolves->solve[k].ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(PC parent, MPI_Comm comm, const char prefix[], KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPCreate(comm, ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, (PetscObject)parent, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, ((PetscObject)parent)->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, ((PetscObject)parent)->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As with PCMG, a type of KSP that the user chooses for a smoother takes a fixed number of steps. */
static PetscErrorCode CreateDefault(const SubSolves *subSolves, PetscInt level, KSP *ksp)
{
  MPI_Comm    comm       = PetscObjectComm((PetscObject)subSolves->parent);
  char        prefix[32] = "bpxthb_levels_";
  PetscMPIInt size;
  PC          pc;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (level >= 0) PetscCall(PetscSNPrintf(prefix, sizeof(prefix), "bpxthb_levels_%d_", (int)level));
  PetscCall(CreateKSP(subSolves->parent, comm, level == COARSEST_SOLVE ? "bpxthb_coarse_" : prefix, ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  if (level == COARSEST_SOLVE) PetscFunctionReturn(size == 1 ? KSPMakeDirect(*ksp) : PCSetType(pc, PCBPXTHBGATHER));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, subSolves->parent->erroriffailure));
  PetscCall(KSPSetTolerances(*ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(*ksp, KSPConvergedSkip, NULL, NULL));
  PetscCall(PCSetType(pc, subSolves->sweeps ? PCSOR : PCBPXTHBICC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SubSolve *SubSolveOf(SubSolves *subSolves, PetscInt level)
{
  return &subSolves->solve[level == COARSEST_SOLVE ? 0 : LEVEL_ZERO + level];
}

PetscErrorCode SubSolvesGet(SubSolves *subSolves, PetscInt level, KSP *ksp)
{
  SubSolve *solve = SubSolveOf(subSolves, level);

  PetscFunctionBegin;
  if (!solve->ksp) PetscCall(CreateDefault(subSolves, level, &solve->ksp));
  solve->fetched = PETSC_TRUE;
  *ksp           = solve->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubSolvesFind(SubSolves *subSolves, PetscInt level, KSP *ksp, PetscBool *touched)
{
  const PetscBool coarsest = (PetscBool)(level == COARSEST_SOLVE), hasOptions = subSolves->hasOptions[coarsest];
  SubSolve       *solve = SubSolveOf(subSolves, level);

  PetscFunctionBegin;
  if (!solve->ksp && (hasOptions || (subSolves->sweeps && !coarsest))) PetscCall(CreateDefault(subSolves, level, &solve->ksp));
  if (hasOptions && !solve->configured) {
    PetscCall(KSPSetFromOptions(solve->ksp));
    solve->configured = PETSC_TRUE;
  }
  *ksp     = solve->ksp;
  *touched = (PetscBool)(solve->fetched || solve->configured);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubSolvesCreateDirect(SubSolves *subSolves, KSP *ksp)
{
  SubSolve   *solve = SubSolveOf(subSolves, COARSEST_SOLVE);
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)subSolves->parent), &size));
  if (size == 1) {
    if (!solve->ksp) PetscCall(CreateDefault(subSolves, COARSEST_SOLVE, &solve->ksp));
    PetscCall(PetscObjectReference((PetscObject)solve->ksp));
    *ksp = solve->ksp;
  } else {
    PetscCall(CreateKSP(subSolves->parent, PETSC_COMM_SELF, "bpxthb_coarse_gather_", ksp));
    PetscCall(KSPMakeDirect(*ksp));
    if (subSolves->hasOptions[PETSC_TRUE]) PetscCall(KSPSetFromOptions(*ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubSolveGetKind(KSP ksp, PetscBool coarsest, SolverKind *kind, PetscBool *once)
{
  PetscBool incomplete = (PetscBool)!coarsest, exact = coarsest;
  PC        pc;

  PetscFunctionBegin;
  *once = PETSC_TRUE;
  if (ksp) {
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHBICC, &incomplete));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHBGATHER, &exact));
    PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, once));
    PetscCheck(coarsest || !exact, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP, PCBPXTHBGATHER " is only for the coarsest solve");
  }
  *kind = incomplete ? SOLVER_INCOMPLETE : exact ? SOLVER_EXACT : SOLVER_OF_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP for each of many levels costs as much as a tenth of a set-up on many ranks. So none is made unless the text of the options has its
   prefix. That decides only whether they are read: a false alarm, as from the name of a file, changes no result. */
static PetscErrorCode LookForOptions(SubSolves *subSolves)
{
  char *all;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetAll(((PetscObject)subSolves->parent)->options, &all));
  PetscCall(PetscStrtolower(all));
  subSolves->hasOptions[PETSC_FALSE] = (PetscBool)(strstr(all, "bpxthb_levels_") != NULL);
  subSolves->hasOptions[PETSC_TRUE]  = PETSC_FALSE;
  for (const char *at = strstr(all, "bpxthb_coarse_"); at; at = strstr(at + 1, "bpxthb_coarse_"))
    if (strncmp(at, "bpxthb_coarse_limit", strlen("bpxthb_coarse_limit")) != 0) subSolves->hasOptions[PETSC_TRUE] = PETSC_TRUE;
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubSolvesGetKinds(SubSolves *subSolves, PetscInt levels, SubSolveKinds *kinds)
{
  PetscBool  touched, once;
  SolverKind kind;
  KSP        ksp;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(LookForOptions(subSolves));
  *kinds = (SubSolveKinds){PETSC_TRUE, PETSC_TRUE};
  for (PetscInt level = -1; level < levels && kinds->ownSmoothers; level++) {
    PetscCall(SubSolvesFind(subSolves, level, &ksp, &touched));
    PetscCall(SubSolveGetKind(ksp, PETSC_FALSE, &kind, &once));
    kinds->ownSmoothers = (PetscBool)(kind == SOLVER_INCOMPLETE && once);
  }
  PetscCall(SubSolvesFind(subSolves, COARSEST_SOLVE, &ksp, &touched));
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &kinds->ownCoarsest, PCBPXTHBGATHER, PCCHOLESKY, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  LevelSolveFn *solve;
  void         *context;
} LevelSolve;

static PetscErrorCode LevelSolveDestroy(void *argument)
{
  LevelSolve *levelSolve = ContextOf(argument);

  return PetscFree(levelSolve);
}

PetscErrorCode MatSetLevelSolve(Mat A, LevelSolveFn *solve, void *context)
{
  LevelSolve *levelSolve;

  PetscFunctionBegin;
  PetscCall(PetscNew(&levelSolve));
  *levelSolve = (LevelSolve){solve, context};
  PetscCall(ComposeContext((PetscObject)A, "bpxthb_level", levelSolve, LevelSolveDestroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_BPXTHBLevel(PC pc, Vec b, Vec x)
{
  PetscContainer container;
  LevelSolve    *levelSolve;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc->pmat, "bpxthb_level", (PetscObject *)&container));
  PetscCheck(container, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP, "The PC %s works only as a sub-solve of PCBPXTHB%s",
             ((PetscObject)pc)->type_name, "; on one rank, its coarsest solve is cholesky");
  PetscCall(PetscContainerGetPointer(container, (void **)&levelSolve));
  PetscCall(levelSolve->solve(levelSolve->context, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_BPXTHBLevel(PC pc)
{
  PetscFunctionBegin;
  pc->ops->apply          = PCApply_BPXTHBLevel;
  pc->ops->applytranspose = PCApply_BPXTHBLevel;
  PetscFunctionReturn(PETSC_SUCCESS);
}
