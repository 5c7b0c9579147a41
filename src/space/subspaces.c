/* The five decompositions of the space into subspaces V_l.

   Q^l is the mesh cut off at level l, and Omega^l the subdomain of that level. V_l is spanned by these functions of the basis of Q^l,
   as far as they vanish on the Dirichlet sides:

     new     the B-splines of level l whose support lies in Omega^l;
     mod     those, and the THB functions that the truncation on level l modifies (for the THB basis only);
     tsupp   the THB functions that do not vanish on Omega^l;
     hsupp   the HB functions that do not vanish on Omega^l;
     all     all of them.

   In the last three, a function belongs to V_l for every l from its own level to last[slot]. They are the levels of provider/splines.h,
   and the first two are subsets of those.

   The preset fast adds two things to the paper. A widened tsupp or hsupp has Omega^(l-1) in place of Omega^l. One with r rings also has
   the active B-splines of level l - 1 whose index is within r, in each direction, of one that is in V_l or has been refined. */
#include "space/subspaces.h"
#include "space/extraction.h"

static void StartAtOwnLevels(const Space *space, PetscInt last[])
{
  for (PetscInt l = 0; l < space->mesh->levels; l++)
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) last[s] = l;
}

/* Sets to 1 the entries of a part of a box. */
static void SetOnes(const Box *box, const Box *part, PetscScalar value[])
{
  const Box lines = BoxLines(*part);

  ForBox (i, &lines) {
    PetscScalar *line = value + BoxOffset(box, i);

    for (PetscInt k = 0; k < BoxWidth(part, 0); k++) line[k] = 1;
  }
}

/* Raises `last` to the level after that of a tile, for the functions that have a term in a B-spline on its refined cells. */
static PetscErrorCode RaiseLast(const Space *space, PetscInt tile, Extraction *extraction, PetscInt last[])
{
  const Mesh  *mesh  = space->mesh;
  const Index  patch = mesh->key[tile].patch, level = mesh->key[tile].level;
  const Box    cells = MeshRefinedBox(mesh, tile);
  PetscScalar *touched;
  SparseRow    terms;

  PetscFunctionBegin;
  if (BoxIsEmpty(&cells)) PetscFunctionReturn(PETSC_SUCCESS);
  const Box functions = TensorFunctionsOn(MeshTensor(mesh, patch), level, &cells), lines = BoxLines(cells);

  PetscCall(ExtractionStart(extraction, space, patch, level, &functions));
  PetscCall(ExtractionGetInput(extraction, &functions, &touched));
  PetscCall(PetscArrayzero(touched, BoxSize(&functions)));
  ForBox (line, &lines)
    for (Box run = BoxBefore(line); MeshNextRun(mesh, MeshTileStates(mesh, tile), REFINED, cells.hi[0], &run);) {
      const Box on = TensorFunctionsOn(MeshTensor(mesh, patch), level, &run);

      SetOnes(&functions, &on, touched);
    }
  PetscCall(ExtractionCollect(extraction, level, functions, &terms));
  for (PetscInt k = 0; k < terms.length; k++)
    if (space->state[terms.column[k]] == ACTIVE) last[terms.column[k]] = PetscMax(last[terms.column[k]], (PetscInt)level + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An active function does not vanish on Omega^(l+1) exactly if, in the basis of Q^l, it has a term in a B-spline of level l whose support
   has a refined cell. For that support does not lie in Omega^(l+1), so the B-spline is positive somewhere on the edge of that subdomain,
   where further truncation changes nothing. */
PetscErrorCode FindLastLevelsBySupport(const Space *space, PetscInt last[])
{
  Extraction extraction = {0};

  PetscFunctionBegin;
  StartAtOwnLevels(space, last);
  PetscCall(PetscArrayzero(last + space->owned, space->slots - space->owned));
  for (PetscInt t = 0; t < space->mesh->owned; t++) PetscCall(RaiseLast(space, t, &extraction, last));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(ReduceIntegers(space->sf, last + space->owned, last, MPI_MAX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FindLastLevelsOfAll(const Space *space, PetscInt last[])
{
  StartAtOwnLevels(space, last);
  for (PetscInt s = 0; s < space->owned; s++)
    if (space->state[s] == ACTIVE) last[s] = space->mesh->levels - 1;
}

/* The indices that are within `rings` of a box in each direction, and lie in `limits`. */
static inline Box AddRings(Box box, PetscInt rings, const Box *limits)
{
  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] -= rings;
    box.hi[d] += rings;
  }
  return BoxIntersect(box, limits);
}

/* Whether the window has a 1 within `rings` of i. */
static PetscBool IsNearNextLevel(const Window *stays, const Index i[3], PetscInt rings)
{
  const Box near = AddRings(BoxOf(i), rings, &stays->box), lines = BoxLines(near);

  ForBox (line, &lines)
    for (PetscInt k = 0; k < BoxWidth(&near, 0); k++)
      if (WindowAt(stays, line)[k]) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* `before` is `last` without the rings, on the ghost slots too. The window marks the B-splines that the rings go round. */
static PetscErrorCode AddRingsInTile(const Space *space, PetscInt tile, PetscInt rings, const PetscInt before[], Window *stays,
                                     PetscInt last[])
{
  const TileKey  *key        = &space->mesh->key[tile];
  const Box      *functions  = &space->tile[tile].functions;
  const Box       neighbours = TensorNeighbours(SpaceTensor(space, key->patch), key->level, functions);
  const Box       around = AddRings(*functions, rings, &neighbours), lines = BoxLines(*functions);
  const PetscInt *slot = SpaceTileOwnedSlots(space, tile), width = BoxWidth(functions, 0), level = (PetscInt)key->level;
  PetscInt        any = 0;

  PetscFunctionBegin;
  if (level == space->mesh->levels - 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WindowLoad(stays, space, key->patch, level, &around));
  for (PetscInt k = 0, n = BoxSize(&around); k < n; k++) {
    const PetscInt s = stays->slot[k];

    stays->slot[k] = s >= 0 && (space->state[s] == REFINED || before[s] > level);
    any |= stays->slot[k];
  }
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  ForBox (line, &lines) {
    const PetscInt *marked = WindowAt(stays, line);

    for (PetscInt k = 0; k < width; k++)
      if (slot[k] >= 0 && !marked[k] && IsNearNextLevel(stays, (Index[]){line[0] + k, line[1], line[2]}, rings)) last[slot[k]]++;
    slot += width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddRingsToSubspaces(const Space *space, PetscInt rings, PetscInt last[])
{
  Window    stays = {0};
  PetscInt *before;

  PetscFunctionBegin;
  PetscCall(MallocPrepared(space->slots, &before));
  PetscCall(PetscArraycpy(before, last, space->owned));
  PetscCall(SpaceShare(space, before));
  for (PetscInt t = 0; t < space->mesh->owned; t++) PetscCall(AddRingsInTile(space, t, rings, before, &stays, last));
  PetscCall(BufferFree(&stays.memory));
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WidenSubspaces(const Space *space, PetscReal growth, PetscInt last[], PetscBool *widened)
{
  enum { PRESENT, ADDED };
  const PetscInt finest   = space->mesh->levels - 1;
  PetscInt64     count[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt l = 0; l <= finest; l++)
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) {
      count[PRESENT] += last[s] - l + 1;
      count[ADDED] += space->state[s] == ACTIVE && last[s] < finest;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 2, MPIU_INT64, MPI_SUM, space->mesh->comm));
  *widened = (PetscBool)((PetscReal)count[ADDED] <= growth * (PetscReal)count[PRESENT]);
  if (!*widened) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt s = 0; s < space->owned; s++) last[s] += space->state[s] == ACTIVE && last[s] < finest;
  PetscFunctionReturn(PETSC_SUCCESS);
}
