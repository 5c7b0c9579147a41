#include "space/ladder.h"
#include "space/lineage.h"

/* Raises `last` to the level of a tile for the coarser functions that do not vanish on its active cells. */
static PetscErrorCode RaiseLast(const Space *space, PetscInt tile, Lineage *lineage, PetscInt last[])
{
  const Mesh  *mesh  = space->mesh;
  const Index  level = mesh->key[tile].level;
  const Box    cells = MeshActiveBox(mesh, tile);
  PetscScalar *touched;
  Terms        terms;
  PetscInt     n, k = 0;

  PetscFunctionBegin;
  if (!level || BoxIsEmpty(&cells)) PetscFunctionReturn(PETSC_SUCCESS);
  const Box functions = TensorFunctionsOn(&mesh->tensor, level, &cells), lines = BoxLines(cells);

  PetscCall(LineageStart(lineage, space, level, &functions));
  for (n = BoxSize(&functions); k < n && !SpaceInherits(space, lineage->window[level].slot[k]);) k++;
  if (k == n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LineageGetInput(lineage, &functions, &touched));
  PetscCall(PetscArrayzero(touched, n));
  ForBox (line, &lines)
    for (Box run = BoxBefore(line); MeshNextRun(mesh, MeshTileStates(mesh, tile), ACTIVE, cells.hi[0], &run);) {
      const Box on = TensorFunctionsOn(&mesh->tensor, level, &run);

      ForBox (i, &on) touched[BoxOffset(&functions, i)] = 1;
    }
  PetscCall(LineageCollect(lineage, level, functions, &terms));
  for (k = terms.top; k < terms.count; k++)
    if (space->state[terms.slot[k]] == ACTIVE) last[terms.slot[k]] = PetscMax(last[terms.slot[k]], (PetscInt)level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the basis functions for one more level, if that adds at most a fraction `growth` to the members of all rungs. */
static PetscErrorCode Widen(Ladder *ladder, PetscReal growth)
{
  const Space   *space    = ladder->space;
  const PetscInt finest   = space->mesh->levels - 1;
  PetscInt      *last     = ladder->last;
  PetscInt64     count[2] = {0, 0}; /* the members, and those to come */

  PetscFunctionBegin;
  for (PetscInt l = 0; l <= finest; l++)
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) {
      count[0] += last[s] - l + 1;
      count[1] += space->state[s] == ACTIVE && last[s] < finest;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 2, MPIU_INT64, MPI_SUM, space->mesh->comm));
  ladder->widened = (PetscBool)((PetscReal)count[1] <= growth * (PetscReal)count[0]);
  for (PetscInt s = 0; ladder->widened && s < space->owned; s++) last[s] += space->state[s] == ACTIVE && last[s] < finest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last level of a function is the finest that has an active cell on which it does not vanish. */
static PetscErrorCode FindLast(const Space *space, PetscBool all, PetscInt last[])
{
  const Mesh *mesh    = space->mesh;
  Lineage     lineage = {0};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(last + space->owned, space->slots - space->owned));
  for (PetscInt l = 0; l < mesh->levels; l++)
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) last[s] = l;
  for (PetscInt t = 0; t < mesh->owned && !all; t++) PetscCall(RaiseLast(space, t, &lineage, last));
  PetscCall(LineageFree(&lineage));
  PetscCall(ReduceIntegers(space->sf, last + space->owned, last, MPI_MAX));
  for (PetscInt s = 0; all && s < space->owned; s++)
    if (space->state[s] == ACTIVE) last[s] = mesh->levels - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The members of a rung: those of the rung below that last, and then the free slots of its level. */
static PetscErrorCode RungFindMembers(Rung *rung, const Rung *below, const PetscInt last[])
{
  const Space   *space = rung->space;
  const PetscInt l     = rung->level;

  PetscFunctionBegin;
  PetscCall(MallocLarge((below ? below->owned : 0) + space->firstSlot[l + 1] - space->firstSlot[l], &rung->slot));
  for (PetscInt k = 0; below && k < below->owned; k++)
    if (last[below->slot[k]] >= l) rung->slot[rung->owned++] = below->slot[k];
  rung->old = rung->owned;
  for (PetscInt r = space->firstRun[l]; r < space->firstRun[l + 1]; r++) {
    const Run run = SpaceFreeRun(space, r);

    for (PetscInt k = 0; k < run.length; k++) rung->slot[rung->owned++] = run.slot + k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds and numbers the members of the rungs of the levels. */
static PetscErrorCode LadderNumber(Ladder *ladder)
{
  const Space   *space  = ladder->space;
  const PetscInt levels = space->mesh->levels;
  Rung          *rung   = ladder->rung + ladder->thinned;
  PetscInt       end[MAX_LEVELS];

  PetscFunctionBegin;
  for (PetscInt l = 0; l < levels; l++) {
    rung[l] = (Rung){.space = space, .level = l, .home = ladder->home};
    PetscCall(RungFindMembers(&rung[l], l ? &rung[l - 1] : NULL, ladder->last));
    end[l] = rung[l].owned;
  }
  PetscCallMPI(MPI_Scan(MPI_IN_PLACE, end, (PetscMPIInt)levels, MPIU_INT, MPI_SUM, space->mesh->comm));
  for (PetscInt s = 0; s < space->owned; s++) ladder->home[s] = -1;
  for (PetscInt l = 0; l < levels; l++) {
    rung[l].first = end[l] - rung[l].owned;
    for (PetscInt k = rung[l].old; k < rung[l].owned; k++) ladder->home[rung[l].slot[k]] = rung[l].first + k;
  }
  PetscCall(SpaceShare(space, ladder->home));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LadderSetUpTransfers(Ladder *ladder)
{
  const Space *space = ladder->space;
  PetscInt    *number;

  PetscFunctionBegin;
  PetscCall(MallocLarge(space->slots, &number));
  PetscCall(PetscArraycpy(number, ladder->home, space->slots));
  for (PetscInt r = 1; r < ladder->rungs; r++) {
    const Rung *coarse = &ladder->rung[r - 1];

    for (PetscInt k = 0; k < coarse->old; k++) number[coarse->slot[k]] = coarse->first + k;
    if (coarse->level) PetscCall(SpaceShare(space, number));
    PetscCall(RungSetUpTransfer(&ladder->rung[r], coarse, coarse->space == space ? number : coarse->home, ladder->dof));
  }
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tensor-product space without every other knot of level 0, with ghosts for the parents of the slots of `fine`. */
static PetscErrorCode SpaceCreateThinned(const Space *fine, Space **coarse)
{
  const Mesh   *mesh = fine->mesh;
  Tensor        tensor;
  Mesh         *thinned;
  PetscHMapTile wanted;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    PetscCall(KnotsThin(mesh->tensor.knots[d]));
    tensor.knots[d] = mesh->tensor.knots[d]->thinned;
  }
  PetscCall(MeshCreate(mesh->comm, &tensor, (PetscInt)1 << mesh->bits, &thinned));
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = 0; t < mesh->owned; t++)
    if (!mesh->key[t].level) PetscCall(MeshWantAround(thinned, TileKeyAt(0, BoxCoarsen(BoxOf(mesh->key[t].at), 1).lo), 0, wanted));
  PetscCall(SpaceCreate(thinned, fine->truncated, fine->sides, wanted, coarse));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscCall(MeshDestroy(&thinned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LadderThin(Ladder *ladder, PetscInt coarsest)
{
  PetscFunctionBegin;
  for (const Space *space = ladder->space; coarsest > 0; space = ladder->below[ladder->thinned++]) {
    const Box cells = TensorCells(SpaceTensor(space), 0), free = SpaceFreeBox(space, 0);

    if (BoxVolume(&free) * (PetscReal)ladder->dof <= (PetscReal)coarsest || BoxSize(&cells) == 1) break;
    PetscCall(SpaceCreateThinned(space, &ladder->below[ladder->thinned]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LadderCreate(const Space *space, PetscInt dof, const LadderPlan *plan, Ladder **result)
{
  Ladder *ladder;

  PetscFunctionBegin;
  PetscCall(PetscNew(&ladder));
  *ladder = (Ladder){.space = space, .dof = dof};
  PetscCall(LadderThin(ladder, plan->coarsest));
  ladder->rungs = ladder->thinned + space->mesh->levels;
  PetscCall(PetscCalloc1(ladder->rungs, &ladder->rung));
  for (PetscInt r = 0; r < ladder->thinned; r++) {
    const Space *below = ladder->below[ladder->thinned - 1 - r];

    ladder->rung[r] = (Rung){.space = below, .home = below->unknowns.of, .first = below->unknowns.first};
    PetscCall(RungFindMembers(&ladder->rung[r], NULL, NULL));
  }
  PetscCall(MallocLarge(space->slots, &ladder->last));
  PetscCall(MallocLarge(space->slots, &ladder->home));
  PetscCall(FindLast(space, plan->all, ladder->last));
  if (plan->growth > 0) PetscCall(Widen(ladder, plan->growth));
  PetscCall(LadderNumber(ladder));
  PetscCall(LadderSetUpTransfers(ladder));
  *result = ladder;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LadderDestroy(Ladder **ladder)
{
  PetscFunctionBegin;
  if (!*ladder) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r < (*ladder)->rungs; r++) {
    Rung *rung = &(*ladder)->rung[r];

    PetscCall(PetscFree(rung->slot));
    PetscCall(PetscFree(rung->regular));
    PetscCall(MatDestroy(&rung->prolongation));
  }
  for (PetscInt k = 0; k < (*ladder)->thinned; k++) PetscCall(SpaceDestroy(&(*ladder)->below[k]));
  PetscCall(PetscFree((*ladder)->rung));
  PetscCall(PetscFree((*ladder)->last));
  PetscCall(PetscFree((*ladder)->home));
  PetscCall(PetscFree(*ladder));
  PetscFunctionReturn(PETSC_SUCCESS);
}
