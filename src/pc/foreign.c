#include "pc/foreign.h"

/* Sets match->sf. */
static PetscErrorCode ConnectRows(RowMatch *match)
{
  const PetscInt slots = match->thb->space->owned, dof = match->dof;
  PetscInt      *component, *row, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(slots * dof, &component, slots * dof, &row));
  for (PetscInt s = 0; s < slots; s++) {
    if (match->row[s] < 0) continue;
    for (PetscInt c = 0; c < dof; c++) {
      component[n] = s * dof + c;
      row[n++]     = match->row[s] + c;
    }
  }
  PetscCall(PetscSFCreate(match->rows->comm, &match->sf));
  PetscCall(PetscSFSetGraphLayout(match->sf, match->rows, n, component, PETSC_COPY_VALUES, row));
  PetscCall(PetscFree2(component, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a value for each local row to those of the owned slots and components that have a row. */
static PetscErrorCode MoveToSlots(const RowMatch *match, const PetscInt ofRow[], PetscInt ofSlot[])
{
  PetscFunctionBegin;
  if (match->sf) PetscFunctionReturn(BroadcastIntegers(match->sf, ofRow, ofSlot));
  for (PetscInt c = 0; c < match->dof; c++)
    for (PetscInt s = 0; s < match->thb->space->owned; s++)
      if (match->row[s] >= 0) ofSlot[s * match->dof + c] = ofRow[match->row[s] + c];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveToRows(const RowMatch *match, const PetscInt ofSlot[], PetscInt ofRow[])
{
  PetscFunctionBegin;
  if (match->sf) PetscFunctionReturn(ReduceIntegers(match->sf, ofSlot, ofRow, MPI_REPLACE));
  for (PetscInt c = 0; c < match->dof; c++)
    for (PetscInt s = 0; s < match->thb->space->owned; s++)
      if (match->row[s] >= 0) ofRow[match->row[s] + c] = ofSlot[s * match->dof + c];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets match->free. */
static PetscErrorCode FindFreeComponents(RowMatch *match, const Foreign *foreign)
{
  PetscInt *free;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(match->rows->n, &free));
  for (PetscInt i = 0; i < match->rows->n; i++) free[i] = foreign->scale[i] == 0;
  PetscCall(PetscCalloc1(match->thb->space->owned * match->dof, &match->free));
  PetscCall(MoveToSlots(match, free, match->free));
  PetscCall(PetscFree(free));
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
  PetscCall(MoveToRows(match, target, foreign->target));
  PetscCall(PetscFree(target));
  PetscCall(PetscMalloc1(n, &foreign->placeholders.row));
  for (PetscInt k = 0; k < space->owned * dof; k++)
    if (!match->free[k] && space->unknowns.of[k / dof] >= 0)
      foreign->placeholders.row[foreign->placeholders.owned++] = space->unknowns.of[k / dof] * dof + k % dof;
  PetscCallMPI(MPI_Allreduce(&n, &foreign->placeholders.total, 1, MPIU_INT, MPI_SUM, match->rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets foreign->b, foreign->x and foreign->same. */
static PetscErrorCode CreateVectors(Foreign *foreign, PetscLayout rows)
{
  PetscLayout ours;
  int         same;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(foreign->dm, &foreign->b));
  PetscCall(VecDuplicate(foreign->b, &foreign->x));
  PetscCall(VecGetLayout(foreign->b, &ours));
  same = rows->n == ours->n;
  for (PetscInt i = 0; i < rows->n; i++) same &= foreign->target[i] == ours->rstart + i;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, rows->comm));
  foreign->same = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpScatter(Foreign *foreign, PetscLayout rows)
{
  PetscLayout ours;
  PetscInt   *local, *remote, n = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(foreign->b, &ours));
  PetscCall(PetscMalloc2(rows->n, &local, rows->n, &remote));
  for (PetscInt i = 0; i < rows->n; i++) {
    local[n]  = i;
    remote[n] = foreign->target[i];
    n += remote[n] >= 0;
  }
  PetscCall(PetscSFCreate(rows->comm, &foreign->sf));
  PetscCall(PetscSFSetGraphLayout(foreign->sf, ours, n, local, PETSC_COPY_VALUES, remote));
  PetscCall(PetscFree2(local, remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpFromMatch(Foreign *foreign, RowMatch *match, const RowFunctions *functions, PetscInt blockSize)
{
  const PetscBool parallel = (PetscBool)(match->thb->space->mesh->size > 1);

  PetscFunctionBegin;
  PetscCall(MatchRows(match, functions, blockSize, &foreign->order));
  if (parallel) PetscCall(ConnectRows(match));
  PetscCall(FindFreeComponents(match, foreign));
  PetscCall(MatchDirichletSides(match, foreign));
  PetscCall(FitDM(foreign, match));
  PetscCall(FindTargets(foreign, match));
  PetscCall(CreateVectors(foreign, match->rows));
  if (parallel) PetscCall(SetUpScatter(foreign, match->rows));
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
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(b, &theirs));
  PetscCall(VecGetArray(foreign->b, &ours));
  if (foreign->sf) {
    PetscCall(PetscSFReduceBegin(foreign->sf, MPIU_SCALAR, theirs, ours, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(foreign->sf, MPIU_SCALAR, theirs, ours, MPI_REPLACE));
  } else {
    for (PetscInt i = 0; i < n; i++)
      if (foreign->target[i] >= 0) ours[foreign->target[i]] = theirs[i];
  }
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
  if (foreign->sf) {
    for (PetscInt i = 0; i < n; i++) theirs[i] = foreign->scale[i] * residual[i];
    PetscCall(PetscSFBcastBegin(foreign->sf, MPIU_SCALAR, ours, theirs, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(foreign->sf, MPIU_SCALAR, ours, theirs, MPI_REPLACE));
  } else {
    for (PetscInt i = 0; i < n; i++) theirs[i] = foreign->target[i] >= 0 ? ours[foreign->target[i]] : foreign->scale[i] * residual[i];
  }
  PetscCall(VecRestoreArrayWrite(x, &theirs));
  PetscCall(VecRestoreArrayRead(foreign->x, &ours));
  PetscCall(VecRestoreArrayRead(b, &residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}
