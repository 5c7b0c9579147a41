/* The estimator's jumps of the flux, on the inner faces of the patches and on their interfaces.

   A face is integrated from its finer cell, on whose level the expansion of the spline also holds the coarser neighbour. The two grids
   lie on two boxes of cells of that level, with their points on the faces between them. The jump is the sum of the two outward fluxes,
   which holds at a crease of a surface too, where the co-normals are not opposite. */
#include "adapt/estimator.h"
#include "mesh/locate.h"

/* What a face gives to its coarser cell. */
typedef struct {
  Index     patch, level, cell[3];
  PetscReal square;
} Share;

/* Faces that a tile integrates. */
typedef struct {
  PetscInt    tile;
  PatchBox    cells[2]; /* of the two grids */
  const Glue *glue;     /* from the first to the second on an interface; NULL within a patch, where the two boxes run alike */
} Faces;

/* Whether the flux can jump at an inner break: the space or the map is only continuous there, or the material varies. */
static PetscBool CanJump(const EllipticProblem *problem, Index patch, Index level, PetscInt d, Index b)
{
  const Knots    *knots = SpaceTensor(problem->space, patch)->knots[d];
  const Nurbs    *map   = problem->domain->patch[patch];
  const PetscReal at = KnotsPosition(knots, level, b), near = KnotsDistance(knots, level, b, b + 1) / 4;

  if (problem->elastic ? problem->young.call || problem->poisson.call : problem->form.diffusion.call != NULL) return PETSC_TRUE;
  return (PetscBool)(KnotsFirst(knots, level, b) - KnotsFirst(knots, level, b - 1) >= knots->degree ||
                     NurbsFirst(map, d, at + near) - NurbsFirst(map, d, at - near) >= map->degree[d]);
}

static PetscErrorCode PostShare(Estimator *estimator, Index patch, Index level, const Index cell[3], PetscReal square)
{
  Share share = {.patch = patch, .square = square};
  Box   active;

  PetscFunctionBegin;
  PetscCall(MeshFindActive(estimator->mesh, share.patch, level, cell, &share.level, &active));
  PetscCall(PetscArraycpy(share.cell, active.lo, 3));
  const TileKey key = MeshTileOf(estimator->mesh, share.patch, share.level, share.cell);

  PetscCall(PostWrite(&estimator->post, MeshOwner(estimator->mesh, &key), 1, &share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index in `to` that faces index i in `from`. These are the cells or the points of the two grids; Gauss points are symmetric. */
static void FindFacing(const Glue *glue, const Box *from, const Index i[3], const Box *to, Index facing[3])
{
  for (PetscInt d = 0; d < 3; d++) {
    const PetscInt e      = glue ? glue->direction[d] : d;
    const Index    offset = i[d] - from->lo[d];

    facing[e] = glue && glue->reversed[d] ? to->hi[e] - 1 - offset : to->lo[e] + offset;
  }
}

/* Gives the integral over each face to its active cells in the tile, and for them to a coarser neighbour. On an interface, the cells of
   the second grid have their turn when their own side is visited. */
static PetscErrorCode ShareFaces(Estimator *estimator, const Faces *faces, const PetscReal square[])
{
  const Mesh    *mesh = estimator->mesh;
  const Grid    *grid = estimator->grid;
  const Box      own  = MeshTileCells(mesh, &mesh->key[faces->tile]);
  const PetscInt n = BoxSize(&grid->cells), turns = faces->glue ? 1 : 2;
  State         *state;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->states, 2 * n, &state));
  for (PetscInt g = 0; g < 2; g++) PetscCall(MeshGetStates(mesh, grid[g].patch, grid->level, &grid[g].cells, state + g * n));
  for (PetscInt g = 0; g < turns; g++)
    ForBox (cell, &grid[g].cells) {
      const PetscInt k     = BoxOffset(&grid[g].cells, cell);
      const Grid    *other = &grid[1 - g];
      Index          facing[3];

      if (!BoxContains(&own, cell) || state[g * n + k] != ACTIVE) continue;
      if (mesh->cuts && !(MeshTileCovers(mesh, faces->tile)[MeshPlace(mesh, cell)] >> grid[g].side & 1)) continue;
      FindFacing(faces->glue, &grid[g].cells, cell, &other->cells, facing);
      const State beyond = state[(1 - g) * n + BoxOffset(&other->cells, facing)];

      if (beyond != REFINED) *SquareOf(estimator, faces->tile, cell) += square[k];
      if (beyond == ABSENT) PetscCall(PostShare(estimator, other->patch, grid->level, facing, square[k]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the residuals of the second grid to those of the first, whose h becomes the weight of the jump. */
static void JoinResiduals(const Estimator *estimator, const Glue *glue, const Residuals parts[2])
{
  const Grid  *grid = estimator->grid;
  const Box    from = {{0, 0, 0}, {grid[0].n[0], grid[0].n[1], grid[0].n[2]}}, to = {{0, 0, 0}, {grid[1].n[0], grid[1].n[1], grid[1].n[2]}};
  const size_t size = grid->size;

  ForBox (point, &from) {
    Index facing[3];

    FindFacing(glue, &from, point, &to, facing);
    const PetscInt q = BoxOffset(&from, point), r = BoxOffset(&to, facing);

    for (PetscInt c = 0; c < estimator->problem->dof; c++) parts[0].residual[c * size + q] += parts[1].residual[c * size + r];
    parts[0].h[q] = Ratio(PetscMax(parts[0].h[q], parts[1].h[r]), 2 * PetscMax(parts[0].k[q], parts[1].k[r]));
  }
}

/* The grids have their sides already. */
static PetscErrorCode AddFaces(Estimator *estimator, const Faces *faces)
{
  Residuals  parts[2];
  PetscReal *square;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < 2; g++) {
    Grid *grid = &estimator->grid[g];

    PetscCall(GridSetCells(grid, faces->cells[g].patch, estimator->mesh->key[faces->tile].level, &faces->cells[g].box));
    PetscCall(GridMaskOutside(grid));
    PetscCall(StartResiduals(estimator, g, &parts[g]));
    PetscCall(PetscArrayzero(parts[g].residual, (size_t)grid->size * estimator->problem->dof));
    PetscCall(SubtractFlux(estimator, grid, &parts[g]));
  }
  JoinResiduals(estimator, faces->glue, parts);
  PetscCall(IntegrateSquares(estimator, estimator->grid, parts[0].h, parts[0].residual, &square));
  PetscCall(ShareFaces(estimator, faces, square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The faces of a part of the domain across direction d. Neighbouring breaks at which the flux can jump are taken together. */
static PetscErrorCode AddInnerFaces(Estimator *estimator, const Region *region, PetscInt d)
{
  const Index patch = estimator->mesh->key[region->tile].patch, level = estimator->mesh->key[region->tile].level;
  Box         above = region->cells;
  const Index last  = PetscMin(above.hi[d], KnotsCells(MeshTensor(estimator->mesh, patch)->knots[d], level) - 1);

  PetscFunctionBegin;
  GridSetSide(&estimator->grid[0], 2 * d + 1);
  GridSetSide(&estimator->grid[1], 2 * d);
  above.lo[d] = PetscMax(above.lo[d], 1);
  while (above.lo[d] <= last) {
    above.hi[d] = above.lo[d];
    while (above.hi[d] <= last && CanJump(estimator->problem, patch, level, d, above.hi[d])) above.hi[d]++;
    Box below = above;

    below.lo[d]--;
    below.hi[d]--;
    if (!BoxIsEmpty(&above)) PetscCall(AddFaces(estimator, &(Faces){region->tile, {{patch, below}, {patch, above}}, NULL}));
    above.lo[d] = above.hi[d] + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The faces of a part of a glued side. */
static PetscErrorCode AddInterfaceFaces(Estimator *estimator, const Region *region)
{
  const Multipatch *multipatch = estimator->mesh->multipatch;
  const TileKey    *key        = &estimator->mesh->key[region->tile];
  const Glue       *glue       = &multipatch->connectivity->glue[key->patch][region->side];
  const PatchBox    facing     = MultipatchCellsAcross(multipatch, key->patch, key->level, region->side, &region->cells);

  PetscFunctionBegin;
  GridSetSide(&estimator->grid[0], region->side);
  GridSetSide(&estimator->grid[1], glue->side);
  PetscCall(AddFaces(estimator, &(Faces){region->tile, {{key->patch, region->cells}, facing}, glue}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReceiveShares(Estimator *estimator)
{
  const Mesh *mesh = estimator->mesh;

  PetscFunctionBegin;
  PetscCall(PostDeliver(mesh->comm, &estimator->post));
  while (PostNext(&estimator->post)) {
    const Share *share = PostRead(&estimator->post, 1, Share);
    PetscInt     tile;

    PetscCall(PetscHMapTileGet(mesh->table, MeshTileOf(mesh, share->patch, share->level, share->cell), &tile));
    *SquareOf(estimator, tile, share->cell) += share->square;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddJumps(Estimator *estimator)
{
  const Mesh *mesh   = estimator->mesh;
  Grid       *grid   = estimator->grid;
  Region      domain = {.uncut = PETSC_TRUE}, interfaces = {.sides = mesh->multipatch->glued, .uncut = PETSC_TRUE};

  PetscFunctionBegin;
  for (PetscInt g = 0; g < 2; g++) PetscCall(GridBegin(&grid[g], mesh, estimator->problem->domain, 0));
  while (RegionNext(&domain, grid))
    for (PetscInt d = 0; d < mesh->dim; d++) PetscCall(AddInnerFaces(estimator, &domain, d));
  while (RegionNext(&interfaces, grid)) PetscCall(AddInterfaceFaces(estimator, &interfaces));
  if (!grid[0].fault.code) grid[0].fault = grid[1].fault;
  PetscCall(GridFree(&grid[1]));
  PetscCall(GridEnd(&grid[0]));
  PetscCall(ReceiveShares(estimator));
  PetscFunctionReturn(PETSC_SUCCESS);
}
