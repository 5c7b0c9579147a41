#include "pc/foreign.h"

/* Sets match->sf and match->free. */
static PetscErrorCode FindFreeComponents(RowMatch *match, const Foreign *foreign)
{
  const PetscInt slots = match->thb->space->owned, dof = match->dof;
  PetscInt      *component, *row, *free, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(slots * dof, &component, slots * dof, &row, match->rows->n, &free));
  for (PetscInt s = 0; s < slots; s++) {
    if (match->row[s] < 0) continue;
    for (PetscInt c = 0; c < dof; c++) {
      component[n] = s * dof + c;
      row[n++]     = match->row[s] + c;
    }
  }
  PetscCall(PetscSFCreate(match->rows->comm, &match->sf));
  PetscCall(PetscSFSetGraphLayout(match->sf, match->rows, n, component, PETSC_COPY_VALUES, row));
  for (PetscInt i = 0; i < match->rows->n; i++) free[i] = foreign->scale[i] == 0;
  PetscCall(PetscCalloc1(slots * dof, &match->free));
  PetscCall(BroadcastIntegers(match->sf, free, match->free));
  PetscCall(PetscFree3(component, row, free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets foreign->dm. It is on the mesh of the description, so it has the same owned slots. */
static PetscErrorCode FitDM(Foreign *foreign, const RowMatch *match)
{
  const Space *space = match->thb->space;
  PetscBool    sameSides;

  PetscFunctionBegin;
  PetscCall(PetscArraycmp(match->dirichlet, space->dirichlet, space->mesh->multipatch->patches, &sameSides));
  if (sameSides && match->dof == match->thb->traits.dof) {
    foreign->dm = match->description->dm;
    PetscCall(PetscObjectReference((PetscObject)foreign->dm));
  } else PetscCall(DMTHBCreateWithSides(match->description->dm, match->dof, match->dirichlet, &foreign->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets foreign->target and foreign->placeholders. */
static PetscErrorCode FindTargets(Foreign *foreign, const RowMatch *match)
{
  const Space   *space = ((DM_THB *)foreign->dm->data)->space;
  const PetscInt dof   = match->dof;
  PetscInt      *target, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->owned * dof, &target));
  for (PetscInt k = 0; k < space->owned * dof; k++) {
    target[k] = match->free[k] ? space->unknowns.of[k / dof] * dof + k % dof : -1;
    n += !match->free[k] && space->unknowns.of[k / dof] >= 0;
  }
  PetscCall(PetscMalloc1(match->rows->n, &foreign->target));
  PetscCall(ReduceIntegers(match->sf, target, foreign->target, MPI_REPLACE));
  PetscCall(PetscFree(target));
  PetscCall(PetscMalloc1(n, &foreign->placeholders.row));
  for (PetscInt k = 0; k < space->owned * dof; k++)
    if (!match->free[k] && space->unknowns.of[k / dof] >= 0)
      foreign->placeholders.row[foreign->placeholders.owned++] = space->unknowns.of[k / dof] * dof + k % dof;
  PetscCallMPI(MPI_Allreduce(&n, &foreign->placeholders.total, 1, MPIU_INT, MPI_SUM, match->rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpScatter(Foreign *foreign, PetscLayout rows)
{
  PetscLayout ours;
  PetscInt   *local, *remote, n = 0;
  int         same;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(foreign->dm, &foreign->b));
  PetscCall(VecDuplicate(foreign->b, &foreign->x));
  PetscCall(VecGetLayout(foreign->b, &ours));
  PetscCall(PetscMalloc2(rows->n, &local, rows->n, &remote));
  same = rows->n == ours->n;
  for (PetscInt i = 0; i < rows->n; i++) {
    same &= foreign->target[i] == ours->rstart + i;
    local[n]  = i;
    remote[n] = foreign->target[i];
    n += remote[n] >= 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, rows->comm));
  foreign->same = (PetscBool)same;
  PetscCall(PetscSFCreate(rows->comm, &foreign->sf));
  PetscCall(PetscSFSetGraphLayout(foreign->sf, ours, n, local, PETSC_COPY_VALUES, remote));
  PetscCall(PetscFree2(local, remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpFromMatch(Foreign *foreign, RowMatch *match, const RowFunctions *functions, PetscInt blockSize)
{
  PetscFunctionBegin;
  PetscCall(MatchRows(match, functions, blockSize, &foreign->order));
  PetscCall(FindFreeComponents(match, foreign));
  PetscCall(MatchDirichletSides(match, foreign));
  PetscCall(FitDM(foreign, match));
  PetscCall(FindTargets(foreign, match));
  PetscCall(SetUpScatter(foreign, match->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignSetUp(Foreign *foreign, const Description *description, const RowFunctions *functions, Mat A, PetscInt blockSize)
{
  RowMatch       match = {.description = description, .thb = description->dm->data};
  PetscBool      changed;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &match.rows, NULL));
  PetscCall(ForeignFindFixedRows(foreign, A, &changed));
  error = SetUpFromMatch(foreign, &match, functions, blockSize);
  PetscCall(PetscFree(match.row));
  PetscCall(PetscFree(match.free));
  PetscCall(PetscFree(match.dirichlet));
  PetscCall(PetscSFDestroy(&match.sf));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignFree(Foreign *foreign)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(foreign->target));
  PetscCall(PetscFree(foreign->scale));
  PetscCall(PetscFree(foreign->placeholders.row));
  PetscCall(DMDestroy(&foreign->dm));
  PetscCall(PetscSFDestroy(&foreign->sf));
  PetscCall(VecDestroy(&foreign->b));
  PetscCall(VecDestroy(&foreign->x));
  *foreign = (Foreign){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignView(const Foreign *foreign, PetscViewer viewer)
{
  const char *const order[]    = {[ROWS_NATURAL] = "natural", [ROWS_OF_GRID] = "the grid's", [ROWS_NAMED] = "the caller's"};
  const DM_THB     *thb        = foreign->dm->data;
  char              degree[16] = "", sides[32] = "";

  PetscFunctionBegin;
  for (PetscInt d = 0; d < foreign->dm->dim; d++)
    PetscCall(PetscSNPrintf(degree + strlen(degree), 4, "%s%d", d ? "," : "", (int)thb->traits.degree[d]));
  for (PetscInt side = 0; side < 2 * foreign->dm->dim; side++)
    if (thb->space->dirichlet[0] >> side & 1) PetscCall(PetscSNPrintf(sides + strlen(sides), 4, "%s%d", *sides ? "," : "", (int)side + 1));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  degree %s, components %" PetscInt_FMT ", Dirichlet sides %s%s\n", degree, thb->traits.dof,
                                   *sides ? sides : "none", thb->space->mesh->multipatch->patches > 1 ? " of patch 0" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  the matrix is in %s numbering, and %" PetscInt_FMT " of its rows are fixed\n",
                                   order[foreign->order], foreign->fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing writes the entries of the placeholders, which stay 0. */
PetscErrorCode ForeignImport(Foreign *foreign, Vec b)
{
  const PetscScalar *theirs;
  PetscScalar       *ours;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &theirs));
  PetscCall(VecGetArray(foreign->b, &ours));
  PetscCall(PetscSFReduceBegin(foreign->sf, MPIU_SCALAR, theirs, ours, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(foreign->sf, MPIU_SCALAR, theirs, ours, MPI_REPLACE));
  PetscCall(VecRestoreArray(foreign->b, &ours));
  PetscCall(VecRestoreArrayRead(b, &theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignExport(Foreign *foreign, Vec b, Vec x)
{
  const PetscScalar *residual, *ours;
  PetscScalar       *theirs;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(b, &residual));
  PetscCall(VecGetArrayRead(foreign->x, &ours));
  PetscCall(VecGetArrayWrite(x, &theirs));
  for (PetscInt i = 0; i < n; i++) theirs[i] = foreign->scale[i] * residual[i];
  PetscCall(PetscSFBcastBegin(foreign->sf, MPIU_SCALAR, ours, theirs, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(foreign->sf, MPIU_SCALAR, ours, theirs, MPI_REPLACE));
  PetscCall(VecRestoreArrayWrite(x, &theirs));
  PetscCall(VecRestoreArrayRead(foreign->x, &ours));
  PetscCall(VecRestoreArrayRead(b, &residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}
