#include "mesh/marks.h"

PetscErrorCode MarksCreate(const Mesh *mesh, PetscInt n, const PetscInt cells[], Mark *marks[])
{
  const size_t size = (size_t)mesh->owned * mesh->volume;
  Mark        *chosen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size + 1, marks));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(MeshOwnedCells(mesh), &chosen));
  for (PetscInt k = 0; k < n; k++) chosen[cells[k]] = 1;
  for (size_t k = 0, number = 0; k < size; k++)
    if (mesh->state[k] == ACTIVE) (*marks)[k] = n < 0 || chosen[number++];
  PetscCall(PetscFree(chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MarksAddRefined(const Mesh *mesh, Mark marks[])
{
  const State *state = mesh->state;

  for (size_t k = 0, size = (size_t)mesh->owned * mesh->volume; k < size; k++) marks[k] |= state[k] == REFINED;
}

/* The tiles of a box lie on the curve between its first and its last, but so do many others. Halving the box until each
   part has one owner reaches only the ranks that it concerns. */
PetscErrorCode MarksPostBox(const Mesh *mesh, Post *post, const LevelBox *box)
{
  const Box     tiles     = BoxCoarsen(box->cells, mesh->bits);
  const TileKey first     = TileKeyAt(box->patch, box->level, tiles.lo),
                last      = {box->patch, box->level, {tiles.hi[0] - 1, tiles.hi[1] - 1, tiles.hi[2] - 1}};
  const PetscMPIInt owner = MeshOwner(mesh, &first);

  PetscFunctionBegin;
  if (owner == MeshOwner(mesh, &last)) {
    PetscCall(PostWrite(post, owner, 1, box));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt bit = 61; bit >= 0; bit--)
    for (PetscInt d = 2; d >= 0; d--) {
      LevelBox low = *box, high = *box;

      if (first.at[d] >> bit == last.at[d] >> bit) continue;
      low.cells.hi[d] = high.cells.lo[d] = last.at[d] >> bit << (bit + mesh->bits);
      PetscCall(MarksPostBox(mesh, post, &low));
      PetscCall(MarksPostBox(mesh, post, &high));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MarkInTile(const Mesh *mesh, PetscInt tile, const Box *cells, State state, Mark mark, Mark marks[])
{
  const Box      part = BoxIntersect(MeshTileCells(mesh, &mesh->key[tile]), cells), lines = BoxLines(part);
  const PetscInt width = BoxWidth(&part, 0);

  ForBox (c, &lines) {
    const size_t first = (size_t)tile * mesh->volume + MeshPlace(mesh, c);

    for (size_t k = first; k < first + width; k++)
      if (mesh->state[k] == state) marks[k] = mark;
  }
}

PetscErrorCode MarksReceiveBoxes(const Mesh *mesh, Post *post, State state, Mark mark, Mark marks[])
{
  PetscFunctionBegin;
  PetscCall(PostDeliver(mesh->comm, post));
  while (PostNext(post)) {
    const LevelBox *box   = PostRead(post, 1, LevelBox);
    const Box       tiles = BoxCoarsen(box->cells, mesh->bits);

    ForBox (at, &tiles) {
      PetscInt tile;

      PetscCall(PetscHMapTileGet(mesh->table, TileKeyAt(box->patch, box->level, at), &tile));
      if (tile >= 0) MarkInTile(mesh, tile, &box->cells, state, mark, marks);
    }
  }
  PetscCall(PostFree(post));
  PetscFunctionReturn(PETSC_SUCCESS);
}
