#include "adapt/parts.h"
#include "geometry/map.h"
#include <petscdt.h>

/* The domain gets so many points, shared evenly among the patches, but no direction more than a line. They take some 60 ms. */
#define DOMAIN_POINTS 0x1p18
#define LINE_POINTS   4096
/* The most Gauss points along a part, unless the degree needs more. */
#define PART_POINTS 8

PetscErrorCode CellPartsChoose(const Grid *grid, const Region *region, CellParts *parts)
{
  const TileKey  *key     = &grid->mesh->key[region->tile];
  const PetscReal density = PetscMin(PetscPowReal(DOMAIN_POINTS / grid->domain->patches, 1.0 / grid->dim), LINE_POINTS);
  PetscBool       denser  = PETSC_FALSE;

  PetscFunctionBegin;
  parts->all = (Box){{0, 0, 0}, {1, 1, 1}};
  for (PetscInt d = 0; d < grid->dim; d++) {
    const Knots *knots  = MeshTensor(grid->mesh, key->patch)->knots[d];
    Rule        *rule   = &parts->rule[d];
    PetscReal    widest = 0;

    if (region->sides && region->side / 2 == d) continue;
    for (Index c = region->cells.lo[d]; c < region->cells.hi[d]; c++) widest = PetscMax(widest, KnotsDistance(knots, key->level, c, c + 1));
    const PetscInt usual = knots->degree + 1, needed = PetscMax((PetscInt)round(density * widest), usual);
    const PetscInt count = PetscMax(PetscMin(needed, PART_POINTS), usual);

    if (needed > usual) denser = PETSC_TRUE;
    parts->all.hi[d] = PetscCeilInt(needed, count);
    if (count != rule->count) PetscCall(PetscDTGaussQuadrature(count, 0, 1, rule->point, rule->weight));
    rule->count = count;
  }
  if (!denser || region->side == CUT_SIDE) parts->all.hi[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second derivatives of a spline are not square integrable at a collapsed side, however good the spline is. So the points that are
   nearer to it than the usual ones lose their weight with the cube of the distance. */
static void FadeTowards(Grid *grid, PetscInt side)
{
  const PetscInt  d = side / 2, count = grid->rule[d].count;
  const PetscReal usual  = 1 / (PetscReal)PetscSqr(grid->tensor->knots[d]->degree + 1);
  const Box       points = {{0, 0, 0}, {grid->n[0], grid->n[1], grid->n[2]}};
  Box             layer  = points;

  layer.lo[d] = side % 2 ? grid->n[d] - count : 0;
  layer.hi[d] = layer.lo[d] + count;
  ForBox (q, &layer) {
    const PetscReal distance = PetscAbsReal(grid->rule[d].point[q[d] % count] - (PetscReal)(side % 2));

    grid->measure[BoxOffset(&points, q)] *= PetscPowRealInt(PetscMin(distance / usual, 1), 3);
  }
}

PetscErrorCode GridSetPartOfCells(Grid *grid, const Region *region, const CellParts *parts, const Index part[3])
{
  PetscFunctionBegin;
  GridSetSide(grid, -1);
  for (PetscInt d = 0; d < grid->dim; d++) {
    const Rule     *rule  = &parts->rule[d];
    const PetscReal width = 1 / (PetscReal)parts->all.hi[d];

    grid->rule[d].count = rule->count;
    for (PetscInt q = 0; q < rule->count; q++) {
      grid->rule[d].point[q]  = width * ((PetscReal)part[d] + rule->point[q]);
      grid->rule[d].weight[q] = width * rule->weight[q];
    }
  }
  Region whole = *region;

  whole.uncut = (PetscBool)(region->cut != NULL);
  whole.cut   = NULL;
  PetscCall(GridSetPart(grid, &whole));
  if (region->cut) PetscCall(GridMaskOutside(grid));
  if (region->sides) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt side = 0; side < 2 * grid->dim; side++) {
    const Box layer = BoxIntersect(BoxSide(TensorCells(grid->tensor, grid->level), side), &grid->cells);

    if (!BoxIsEmpty(&layer) && NurbsIsCollapsed(grid->geometry, side)) FadeTowards(grid, side);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
