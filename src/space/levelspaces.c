#include "space/levelspaces.h"
#include "space/extraction.h"

/* Raises `last` to the level of a tile for the coarser functions that do not vanish on its active cells. */
static PetscErrorCode RaiseLast(const Space *space, PetscInt tile, Extraction *extraction, PetscInt last[])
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

  PetscCall(ExtractionStart(extraction, space, level, &functions));
  for (n = BoxSize(&functions); k < n && !SurvivesTruncation(space, extraction->window[level].slot[k]);) k++;
  if (k == n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtractionGetInput(extraction, &functions, &touched));
  PetscCall(PetscArrayzero(touched, n));
  ForBox (line, &lines)
    for (Box run = BoxBefore(line); MeshNextRun(mesh, MeshTileStates(mesh, tile), ACTIVE, cells.hi[0], &run);) {
      const Box on = TensorFunctionsOn(&mesh->tensor, level, &run);

      ForBox (i, &on) touched[BoxOffset(&functions, i)] = 1;
    }
  PetscCall(ExtractionCollect(extraction, level, functions, &terms));
  for (k = terms.top; k < terms.count; k++)
    if (space->state[terms.slot[k]] == ACTIVE) last[terms.slot[k]] = PetscMax(last[terms.slot[k]], (PetscInt)level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the basis functions for one more level, if that adds at most a fraction `growth` to the members of all level spaces. */
static PetscErrorCode Widen(LevelSpaces *spaces, PetscReal growth)
{
  const Space   *space    = spaces->space;
  const PetscInt finest   = space->mesh->levels - 1;
  PetscInt      *last     = spaces->last;
  PetscInt64     count[2] = {0, 0}; /* the members, and those to come */

  PetscFunctionBegin;
  for (PetscInt l = 0; l <= finest; l++)
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) {
      count[0] += last[s] - l + 1;
      count[1] += space->state[s] == ACTIVE && last[s] < finest;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 2, MPIU_INT64, MPI_SUM, space->mesh->comm));
  spaces->widened = (PetscBool)((PetscReal)count[1] <= growth * (PetscReal)count[0]);
  for (PetscInt s = 0; spaces->widened && s < space->owned; s++) last[s] += space->state[s] == ACTIVE && last[s] < finest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last level of a function is the finest that has an active cell on which it does not vanish. */
static PetscErrorCode FindLast(const Space *space, PetscBool all, PetscInt last[])
{
  const Mesh *mesh       = space->mesh;
  Extraction  extraction = {0};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(last + space->owned, space->slots - space->owned));
  for (PetscInt l = 0; l < mesh->levels; l++)
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) last[s] = l;
  for (PetscInt t = 0; t < mesh->owned && !all; t++) PetscCall(RaiseLast(space, t, &extraction, last));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(ReduceIntegers(space->sf, last + space->owned, last, MPI_MAX));
  for (PetscInt s = 0; all && s < space->owned; s++)
    if (space->state[s] == ACTIVE) last[s] = mesh->levels - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The members of a level space: those of the one below that last, and then the free slots of its level. */
static PetscErrorCode LevelSpaceFindMembers(LevelSpace *S, const LevelSpace *below, const PetscInt last[])
{
  const Space   *space = S->space;
  const PetscInt l     = S->level;

  PetscFunctionBegin;
  PetscCall(MallocLarge((below ? below->owned : 0) + space->firstSlot[l + 1] - space->firstSlot[l], &S->slot));
  for (PetscInt k = 0; below && k < below->owned; k++)
    if (last[below->slot[k]] >= l) S->slot[S->owned++] = below->slot[k];
  S->old = S->owned;
  for (PetscInt r = space->firstRun[l]; r < space->firstRun[l + 1]; r++) {
    const Run run = SpaceFreeRun(space, r);

    for (PetscInt k = 0; k < run.length; k++) S->slot[S->owned++] = run.slot + k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds and numbers the members of the level spaces. */
static PetscErrorCode LevelSpacesNumber(LevelSpaces *spaces)
{
  const Space   *space  = spaces->space;
  const PetscInt levels = space->mesh->levels;
  LevelSpace    *S      = spaces->level + spaces->thinned;
  PetscInt       end[MAX_LEVELS];

  PetscFunctionBegin;
  for (PetscInt l = 0; l < levels; l++) {
    S[l] = (LevelSpace){.space = space, .level = l, .ownLevelNumber = spaces->ownLevelNumber};
    PetscCall(LevelSpaceFindMembers(&S[l], l ? &S[l - 1] : NULL, spaces->last));
    end[l] = S[l].owned;
  }
  PetscCallMPI(MPI_Scan(MPI_IN_PLACE, end, (PetscMPIInt)levels, MPIU_INT, MPI_SUM, space->mesh->comm));
  for (PetscInt s = 0; s < space->owned; s++) spaces->ownLevelNumber[s] = -1;
  for (PetscInt l = 0; l < levels; l++) {
    S[l].first = end[l] - S[l].owned;
    for (PetscInt k = S[l].old; k < S[l].owned; k++) spaces->ownLevelNumber[S[l].slot[k]] = S[l].first + k;
  }
  PetscCall(SpaceShare(space, spaces->ownLevelNumber));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelSpacesSetUpTransfers(LevelSpaces *spaces)
{
  const Space *space = spaces->space;
  PetscInt    *number;

  PetscFunctionBegin;
  PetscCall(MallocLarge(space->slots, &number));
  PetscCall(PetscArraycpy(number, spaces->ownLevelNumber, space->slots));
  for (PetscInt r = 1; r < spaces->count; r++) {
    const LevelSpace *coarse = &spaces->level[r - 1];

    for (PetscInt k = 0; k < coarse->old; k++) number[coarse->slot[k]] = coarse->first + k;
    if (coarse->level) PetscCall(SpaceShare(space, number));
    PetscCall(LevelSpaceSetUpTransfer(&spaces->level[r], coarse, coarse->space == space ? number : coarse->ownLevelNumber, spaces->dof));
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

static PetscErrorCode LevelSpacesThin(LevelSpaces *spaces, PetscInt coarsest)
{
  PetscFunctionBegin;
  for (const Space *space = spaces->space; coarsest > 0; space = spaces->below[spaces->thinned++]) {
    const Box cells = TensorCells(SpaceTensor(space), 0), free = SpaceFreeBox(space, 0);

    if (BoxVolume(&free) * (PetscReal)spaces->dof <= (PetscReal)coarsest || BoxSize(&cells) == 1) break;
    PetscCall(SpaceCreateThinned(space, &spaces->below[spaces->thinned]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSpacesCreate(const Space *space, PetscInt dof, const LevelSpacesPlan *plan, LevelSpaces **result)
{
  LevelSpaces *spaces;

  PetscFunctionBegin;
  PetscCall(PetscNew(&spaces));
  *spaces = (LevelSpaces){.space = space, .dof = dof};
  PetscCall(LevelSpacesThin(spaces, plan->coarsest));
  spaces->count = spaces->thinned + space->mesh->levels;
  PetscCall(PetscCalloc1(spaces->count, &spaces->level));
  for (PetscInt r = 0; r < spaces->thinned; r++) {
    const Space *below = spaces->below[spaces->thinned - 1 - r];

    spaces->level[r] = (LevelSpace){.space = below, .ownLevelNumber = below->unknowns.of, .first = below->unknowns.first};
    PetscCall(LevelSpaceFindMembers(&spaces->level[r], NULL, NULL));
  }
  PetscCall(MallocLarge(space->slots, &spaces->last));
  PetscCall(MallocLarge(space->slots, &spaces->ownLevelNumber));
  PetscCall(FindLast(space, plan->all, spaces->last));
  if (plan->growth > 0) PetscCall(Widen(spaces, plan->growth));
  PetscCall(LevelSpacesNumber(spaces));
  PetscCall(LevelSpacesSetUpTransfers(spaces));
  *result = spaces;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSpacesDestroy(LevelSpaces **spaces)
{
  PetscFunctionBegin;
  if (!*spaces) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r < (*spaces)->count; r++) {
    LevelSpace *S = &(*spaces)->level[r];

    PetscCall(PetscFree(S->slot));
    PetscCall(PetscFree(S->regular));
    PetscCall(MatDestroy(&S->prolongation));
  }
  for (PetscInt k = 0; k < (*spaces)->thinned; k++) PetscCall(SpaceDestroy(&(*spaces)->below[k]));
  PetscCall(PetscFree((*spaces)->level));
  PetscCall(PetscFree((*spaces)->last));
  PetscCall(PetscFree((*spaces)->ownLevelNumber));
  PetscCall(PetscFree(*spaces));
  PetscFunctionReturn(PETSC_SUCCESS);
}
