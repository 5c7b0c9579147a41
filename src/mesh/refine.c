#include "mesh/refine.h"
#include "mesh/limits.h"

/* The children of a cell, or the offsets of the child tiles of a tile. */
static Box Children(const Mesh *mesh, const Index cell[3])
{
  Box children = {{0, 0, 0}, {1, 1, 1}};

  for (PetscInt d = 0; d < PetscMin(mesh->dim, 3); d++) {
    children.lo[d] = 2 * cell[d];
    children.hi[d] = 2 * cell[d] + 2;
  }
  return children;
}

/* Refuses a refinement that is too large or too deep, before it takes memory. */
static PetscErrorCode CheckMarks(const Mesh *mesh, const Mark marks[])
{
  PetscInt64 count[2] = {0, 0}; /* marked, and marked on the last level */

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    PetscInt marked = 0;

    for (PetscInt k = 0; k < mesh->volume; k++) marked += marks[(size_t)t * mesh->volume + k];
    count[0] += marked;
    if (mesh->key[t].level == MAX_LEVELS - 1) count[1] += marked;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 2, MPIU_INT64, MPI_SUM, mesh->comm));
  PetscCall(CheckLevelCount(mesh->comm, mesh->levels + (count[1] > 0)));
  PetscCall(MeshCheckGrowth(mesh, (PetscReal)count[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts to their owners the tiles that hold the children of the marked cells of a tile. */
static PetscErrorCode PostChildren(const Mesh *mesh, PetscInt tile, const Mark marks[], State child[], Post *post)
{
  const Box tiles = Children(mesh, mesh->key[tile].at);

  PetscFunctionBegin;
  ForBox (at, &tiles) {
    const TileKey  key   = TileKeyAt(mesh->key[tile].patch, mesh->key[tile].level + 1, at);
    const Box      cells = MeshTileCells(mesh, &key), lines = BoxLines(cells);
    const PetscInt width = BoxWidth(&cells, 0);

    memset(child, ABSENT, mesh->volume);
    ForBox (c, &lines) {
      const Mark *parent = marks + MeshPlace(mesh, (Index[]){c[0] / 2, c[1] / 2, c[2] / 2});
      State      *line   = child + MeshPlace(mesh, c);

      for (PetscInt k = 0; k < width; k += 2) line[k] = line[k + 1] = parent[k / 2] ? ACTIVE : ABSENT;
    }
    if (memchr(child, ACTIVE, mesh->volume)) PetscCall(MeshPostTile(mesh, post, MeshOwner(mesh, &key), &key, child));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A marked cell is refined, and any other has at most the state `others`. */
static void KeepRefined(PetscInt n, const Mark marked[], const State old[], State others, State *restrict state)
{
  for (PetscInt k = 0; k < n; k++) {
    const State unmarked = PetscMin(old[k], others);

    state[k] = marked[k] ? REFINED : unmarked;
  }
}

/* The mesh that has level 0 and the children of the marked cells. */
static PetscErrorCode MeshCreateFromRefined(const Mesh *mesh, const Mark refined[], Mesh **result)
{
  Post   post = {0};
  State *child, *state;

  PetscFunctionBegin;
  PetscCall(MeshBegin(mesh, result));
  PetscCall(PetscMalloc1(mesh->volume, &child));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Mark  *marked = refined + (size_t)t * mesh->volume;
    const State *old    = MeshTileStates(mesh, t);
    const State  others = mesh->key[t].level ? ABSENT : ACTIVE;

    PetscCall(MeshAddTile(*result, &mesh->key[t], &state));
    KeepRefined(mesh->volume, marked, old, others, state);
    if (memchr(marked, 1, mesh->volume)) PetscCall(PostChildren(mesh, t, marked, child, &post));
  }
  PetscCall(PetscFree(child));
  PetscCall(PostDeliver(mesh->comm, &post));
  PetscCall(MeshReceiveTiles(*result, &post));
  PetscCall(MeshFinish(*result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the marks. */
static PetscErrorCode RefineMarked(const Mesh *mesh, Mark marks[], Mesh **fine)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  error = CheckMarks(mesh, marks);
  MarksAddRefined(mesh, marks);
  if (!error) PetscCall(MeshCreateFromRefined(mesh, marks, fine));
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(error);
}

/* From the finest level down, marks the cells in the given state that the grading requires with the marked ones. */
static PetscErrorCode CloseMarks(const Mesh *mesh, Grading grading, State state, Mark marks[])
{
  Post post = {0};

  PetscFunctionBegin;
  if (grading.type == GRADING_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = mesh->levels - 1; l >= grading.m - 1; l--) {
    PetscCall(PostRequiredCells(mesh, grading, l, marks, &post));
    PetscCall(MarksReceiveBoxes(mesh, &post, state, 1, marks));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshRefine(const Mesh *mesh, Grading grading, PetscInt n, const PetscInt cells[], Mesh **fine)
{
  Mark *marks;

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, n, cells, &marks));
  PetscCall(CloseMarks(mesh, grading, ACTIVE, marks));
  PetscCall(RefineMarked(mesh, marks, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts the cells of a level that the boxes refine. Small boxes that follow each other mostly have the same ones, which go once. */
static PetscErrorCode PostAncestors(const Mesh *mesh, PetscInt n, const LevelBox boxes[], PetscInt level, Post *post)
{
  LevelBox posted = {.cells = BOX_EMPTY};

  PetscFunctionBegin;
  for (PetscInt b = 0; b < n; b++) {
    if (boxes[b].level <= level) continue;
    const Box cells = BoxCoarsen(boxes[b].cells, (PetscInt)boxes[b].level - level);

    if (boxes[b].patch == posted.patch && BoxIncludes(&posted.cells, &cells)) continue;
    posted = (LevelBox){boxes[b].patch, level, cells};
    PetscCall(MarksPostBox(mesh, post, &posted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Level by level, so that the ranks are balanced while the mesh grows. */
PetscErrorCode MeshRefineBoxes(Mesh **mesh, PetscInt n, const LevelBox boxes[])
{
  Index finest = 0;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < n; b++) finest = PetscMax(finest, boxes[b].level);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finest, 1, MPIU_INT64, MPI_MAX, (*mesh)->comm));
  for (PetscInt l = 0; l < finest; l++) {
    Post  post = {0};
    Mark *marks;
    Mesh *fine = NULL;

    PetscCall(PostAncestors(*mesh, n, boxes, l, &post));
    PetscCall(MarksCreate(*mesh, 0, NULL, &marks));
    PetscCall(MarksReceiveBoxes(*mesh, &post, ACTIVE, 1, marks));
    PetscCall(RefineMarked(*mesh, marks, &fine));
    PetscCall(MeshDestroy(mesh));
    *mesh = fine;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears the marks on the parents of complete families of marked cells. Siblings share a tile. */
static PetscErrorCode ReleaseParents(const Mesh *mesh, const Mark marks[], Mark refined[])
{
  Post post = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box parents = BoxCoarsen(MeshTileCells(mesh, &mesh->key[t]), 1);

    if (!mesh->key[t].level) continue;
    ForBox (parent, &parents) {
      const Box children = Children(mesh, parent);
      Mark      all      = 1;

      ForBox (c, &children) all &= marks[(size_t)t * mesh->volume + MeshPlace(mesh, c)];
      if (all) PetscCall(MarksPostBox(mesh, &post, &(LevelBox){mesh->key[t].patch, mesh->key[t].level - 1, BoxOf(parent)}));
    }
  }
  PetscCall(MarksReceiveBoxes(mesh, &post, REFINED, 0, refined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCoarsen(const Mesh *mesh, Grading grading, PetscInt n, const PetscInt cells[], Mesh **coarse, PetscInt *skipped)
{
  const size_t size = (size_t)mesh->owned * mesh->volume;
  Mark        *marks, *refined; /* in the new mesh */

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, n, cells, &marks));
  PetscCall(MarksCreate(mesh, 0, NULL, &refined));
  MarksAddRefined(mesh, refined);
  PetscCall(ReleaseParents(mesh, marks, refined));
  *skipped = 0;
  for (size_t k = 0; k < size; k++) *skipped -= refined[k];
  PetscCall(CloseMarks(mesh, grading, REFINED, refined));
  for (size_t k = 0; k < size; k++) *skipped += refined[k];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, skipped, 1, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCall(MeshCreateFromRefined(mesh, refined, coarse));
  PetscCall(PetscFree(marks));
  PetscCall(PetscFree(refined));
  PetscFunctionReturn(PETSC_SUCCESS);
}
