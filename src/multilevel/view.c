/* The table of the levels. The format ascii_info_detail adds every KSP. */
#include "multilevel/level.h"

typedef struct {
  PetscReal dimension, nonzeros, ranks;
} LevelSize;

static PetscErrorCode ViewSolver(const Level *level, PetscBool single, PetscViewer viewer)
{
  const ICCVariant *variant = &level->own.variant;
  KSP     ksp = level->sub.ksp ? level->sub.ksp : level->multilevel->size == 1 && level->kind == SOLVER_EXACT ? level->own.exact.ksp : NULL;
  PCType  type   = level->kind == SOLVER_INCOMPLETE ? PCBPXTHBICC : PCBPXTHBGATHER;
  KSPType method = KSPPREONLY;
  PC      pc;

  PetscFunctionBegin;
  if (ksp) {
    PetscCall(KSPGetType(ksp, &method));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCGetType(pc, &type));
  }
  if (strcmp(method, KSPPREONLY) != 0) PetscCall(PetscViewerASCIIPrintf(viewer, "%s with ", method));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s", type));
  if (level->kind == SOLVER_INCOMPLETE) {
    PetscCall(PetscViewerASCIIPrintf(viewer, ": IC(%d)%s", (int)variant->fill, single && !variant->fill ? " in single precision" : ""));
    if (variant->compensation > 0) PetscCall(PetscViewerASCIIPrintf(viewer, ", compensation %.2f", (double)variant->compensation));
    if (level->multilevel->size > 1) PetscCall(PetscViewerASCIIPrintf(viewer, ", overlap %d", level->multilevel->plan.wide ? 2 : 1));
    if (level->own.hasRim) PetscCall(PetscViewerASCIIPrintf(viewer, ", then an exact solve on the rim"));
  }
  if (level->weight != 1) PetscCall(PetscViewerASCIIPrintf(viewer, ", damped by %.2f", (double)level->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewKSPs(const Multilevel *multilevel, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerPushFormat(viewer, PETSC_VIEWER_DEFAULT));
  for (const Level *level = multilevel->level; level < multilevel->level + multilevel->count; level++) {
    KSP ksp = level->sub.b ? level->sub.ksp : multilevel->size == 1 && level->kind == SOLVER_EXACT ? level->own.exact.ksp : NULL;

    if (ksp) PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ":\n", level->number));
    if (ksp) PetscCall(KSPView(ksp, viewer));
  }
  PetscCall(PetscViewerPopFormat(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The balance is the mean work of a rank, divided by the sum over the levels of the work of the busiest rank. It bounds the efficiency of
   a cycle that takes the levels in turn. */
PetscErrorCode MultilevelView(Multilevel *multilevel, PetscViewer viewer)
{
  const PetscMPIInt count             = (PetscMPIInt)multilevel->count;
  LevelSize         size[MOST_LEVELS] = {{0}};
  PetscReal         busiest[MOST_LEVELS], total = 0, path = 0;
  int               inDouble[MOST_LEVELS];
  PetscViewerFormat format;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < count; l++) {
    const Level *level = &multilevel->level[l];

    for (PetscInt i = 0; i < level->A.size; i++) size[l].dimension += level->A.own[i] & level->smoothed[i];
    size[l].nonzeros = busiest[l] = level->A.nonzeros;
    size[l].ranks                 = level->A.size > 0;
    inDouble[l]                   = level->A.size && !level->A.packed;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, size, 3 * count, MPIU_REAL, MPIU_SUM, multilevel->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, busiest, count, MPIU_REAL, MPIU_MAX, multilevel->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, inDouble, count, MPI_INT, MPI_LOR, multilevel->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  level    subspace      nonzeros  ranks  solver\n"));
  for (PetscInt l = 0; l < count; l++) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %5" PetscInt_FMT " %11.0f %13.0f %6.0f  ", multilevel->level[l].number,
                                     (double)size[l].dimension, (double)size[l].nonzeros, (double)size[l].ranks));
    PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
    if (size[l].dimension > 0) PetscCall(ViewSolver(&multilevel->level[l], (PetscBool)!inDouble[l], viewer));
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", size[l].dimension > 0 ? "" : "none"));
    PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
    total += size[l].nonzeros;
    path += busiest[l];
  }
  if (multilevel->hasExceededBound) PetscCall(PetscViewerASCIIPrintf(viewer, "  a smoother has overshot, so the cycle has its guard\n"));
  if (multilevel->size > 1 && path > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  balance of the levels: %.2f\n", (double)(total / multilevel->size / path)));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO_DETAIL) PetscCall(ViewKSPs(multilevel, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
