#include "assembly/region.h"
#include "geometry/map.h"

PetscBool RegionHasCell(const Region *region, const Mesh *mesh, PetscInt place)
{
  const Cover cover = mesh->cuts ? MeshTileCovers(mesh, region->tile)[place] : COVER_WHOLE;

  if (MeshTileStates(mesh, region->tile)[place] != ACTIVE || !cover) return PETSC_FALSE;
  if (!(cover & COVER_CUT)) return (PetscBool)(region->side != CUT_SIDE);
  if (region->uncut) return (PetscBool)(region->side < 0 || (region->side != CUT_SIDE && cover >> region->side & 1));
  return (PetscBool)(region->cut != NULL);
}

/* Narrows the box of the current part to its cells. */
static PetscBool FindWholeCells(Region *region, const Mesh *mesh)
{
  const TileKey *key   = &mesh->key[region->tile];
  Box            cells = MeshActiveBox(mesh, region->tile);

  if (region->side == CUT_SIDE) return PETSC_FALSE;
  if (region->side >= 0) cells = BoxIntersect(BoxSide(TensorCells(MeshTensor(mesh, key->patch), key->level), region->side), &cells);
  region->cells = mesh->cuts ? BOX_EMPTY : cells;
  if (mesh->cuts)
    ForBox (c, &cells)
      if (RegionHasCell(region, mesh, MeshPlace(mesh, c))) BoxInclude(&region->cells, c);
  return (PetscBool)!BoxIsEmpty(&region->cells);
}

/* The next cut cell of the current tile that has points on the current side. */
static PetscBool FindCutCell(Region *region, const Mesh *mesh)
{
  Index cell[3];

  if (!mesh->cuts || region->uncut || !region->next) return PETSC_FALSE;
  while (region->nextCut < mesh->cuts->firstCell[region->tile + 1]) {
    region->cut = &mesh->cuts->cell[region->nextCut++];
    if (region->side != CUT_SIDE && region->cut->segment[region->side + 1] == region->cut->segment[region->side + 2]) continue;
    MeshCellAt(mesh, region->tile, region->cut->place, cell);
    region->cells = BoxOf(cell);
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscBool RegionNext(Region *region, const Grid *grid)
{
  const Mesh    *mesh    = grid->mesh;
  const PetscInt perTile = region->sides ? CUT_SIDE + 1 : 1;

  if (grid->fault.code) return PETSC_FALSE;
  while (!FindCutCell(region, mesh)) {
    if (region->next == mesh->owned * perTile) return PETSC_FALSE;
    region->tile = region->next / perTile;
    region->side = region->sides ? region->next % perTile : -1;
    region->cut  = NULL;
    region->next++;
    const PetscBool wanted = (PetscBool)(!region->sides || region->sides[mesh->key[region->tile].patch] >> region->side & 1);

    if (mesh->cuts) region->nextCut = mesh->cuts->firstCell[region->tile + !wanted];
    if (wanted && FindWholeCells(region, mesh)) break;
  }
  return PETSC_TRUE;
}

PetscErrorCode GridSetPart(Grid *grid, const Region *region)
{
  const Mesh    *mesh  = grid->mesh;
  const TileKey *key   = &mesh->key[region->tile];
  State         *state = MeshTileStates(mesh, region->tile);

  PetscFunctionBegin;
  grid->density = region->density;
  GridSetSide(grid, region->side);
  if (region->cut) {
    PetscCall(GridSetCutCell(grid, key->patch, key->level, &region->cells, region->cut));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (mesh->cuts) {
    PetscCall(BufferGet(&grid->stateMemory, mesh->volume, &state));
    for (PetscInt k = 0; k < mesh->volume; k++) state[k] = RegionHasCell(region, mesh, k) ? ACTIVE : ABSENT;
  }
  PetscCall(GridSetTileCells(grid, region->tile, &region->cells, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SideKind KindOfSide(const Space *space, const Domain *domain, PetscInt patch, PetscInt side)
{
  if (side == CUT_SIDE ? !space->mesh->cuts : side >= 2 * domain->dim || space->mesh->multipatch->glued[patch] >> side & 1)
    return NO_CONDITION;
  const PetscBool collapsed = (PetscBool)(side != CUT_SIDE && NurbsIsCollapsed(domain->patch[patch], side));

  if (space->dirichlet[patch] >> side & 1) return collapsed ? COLLAPSED_DIRICHLET_SIDES : DIRICHLET_SIDES;
  return collapsed ? NO_CONDITION : NEUMANN_SIDES;
}

PetscErrorCode FindSidesOfKinds(const Space *space, const Domain *domain, unsigned kinds, SideSet *sides[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(domain->patches, sides));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side <= CUT_SIDE; side++)
      if (KindOfSide(space, domain, k, side) & kinds) (*sides)[k] |= 1 << side;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindSidesOfBoundary(const Domain *domain, PetscInt boundary, SideSet *sides[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(domain->patches, sides));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side <= CUT_SIDE; side++)
      if (DomainBoundary(domain, k, side) == boundary) (*sides)[k] |= 1 << side;
  PetscFunctionReturn(PETSC_SUCCESS);
}
