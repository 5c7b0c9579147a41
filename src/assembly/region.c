#include "assembly/region.h"
#include "geometry/map.h"

PetscBool RegionNext(Region *region, const Grid *grid)
{
  const Mesh    *mesh    = grid->mesh;
  const PetscInt perTile = region->sides ? 2 * mesh->dim : 1;

  if (grid->fault.code) return PETSC_FALSE;
  while (region->next < mesh->owned * perTile) {
    const TileKey *key = &mesh->key[region->next / perTile];

    region->tile  = region->next / perTile;
    region->side  = region->sides ? region->next % perTile : -1;
    region->cells = MeshTileCells(mesh, key);
    region->next++;
    if (region->sides) {
      if (!(region->sides[key->patch] >> region->side & 1)) continue;
      region->cells = BoxIntersect(BoxSide(TensorCells(MeshTensor(mesh, key->patch), key->level), region->side), &region->cells);
      if (BoxIsEmpty(&region->cells)) continue;
    }
    region->cells = BoxIntersect(MeshActiveBox(mesh, region->tile), &region->cells);
    if (!BoxIsEmpty(&region->cells)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscErrorCode GridSetPart(Grid *grid, const Region *region)
{
  PetscFunctionBegin;
  grid->density = region->density;
  GridSetSide(grid, region->side);
  PetscCall(GridSetTileCells(grid, region->tile, &region->cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SideKind KindOfSide(const Space *space, const Domain *domain, PetscInt patch, PetscInt side)
{
  if (space->mesh->multipatch->glued[patch] >> side & 1) return NO_CONDITION;
  const PetscBool collapsed = NurbsIsCollapsed(domain->patch[patch], side);

  if (space->dirichlet[patch] >> side & 1) return collapsed ? COLLAPSED_DIRICHLET_SIDES : DIRICHLET_SIDES;
  return collapsed ? NO_CONDITION : NEUMANN_SIDES;
}

PetscErrorCode FindSidesOfKinds(const Space *space, const Domain *domain, unsigned kinds, SideSet *sides[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(domain->patches, sides));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++)
      if (KindOfSide(space, domain, k, side) & kinds) (*sides)[k] |= 1 << side;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindSidesOfBoundary(const Domain *domain, PetscInt boundary, SideSet *sides[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(domain->patches, sides));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++)
      if (domain->boundary[k][side] == boundary) (*sides)[k] |= 1 << side;
  PetscFunctionReturn(PETSC_SUCCESS);
}
