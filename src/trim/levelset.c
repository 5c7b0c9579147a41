/* Calling the user's level set. */
#include "geometry/map.h"
#include "trim/trim.h"

/* A cut cell takes about so many times the work of a whole one, from its rules to the solution. */
#define CUT_CELL_WORK 4

void LevelSetEvaluate(const Domain *domain, PetscInt n, const PetscReal x[], PetscReal value[], Fault *fault)
{
  const int depth = StackDepth();

  if (n && !fault->code) {
    const PetscErrorCode error = domain->levelSet.call(domain->coordinates, n, x, value, domain->levelSet.context);

    StackRestore(depth);
    if (error) FaultSet(fault, error, "The level set failed near (%g, %g, %g)", (double)x[0], (double)x[1], (double)x[2]);
  }
  for (size_t k = 0; k < (size_t)n && !fault->code; k++)
    if (!isfinite(value[k]))
      FaultSet(fault, PETSC_ERR_USER_INPUT, "The level set is %g at (%g, %g, %g); it must be a finite number, also outside the domain",
               isnan(value[k]) ? (double)NAN : (double)value[k], (double)x[3 * k], (double)x[3 * k + 1], (double)x[3 * k + 2]);
  if (fault->code)
    for (PetscInt k = 0; k < n; k++) value[k] = 1;
}

/* A point is on the cut if it is as near to it as one that was typed with six digits. */
PetscErrorCode ExcludeTrimmedPoints(const Domain *domain, PetscInt n, const PetscReal x[], PetscBool inside[])
{
  const PetscReal near  = 1e-6 * NurbsDiameter(domain->patch[0]);
  const Box       steps = {{-1, -1, domain->coordinates > 2 ? -1 : 0}, {2, 2, domain->coordinates > 2 ? 2 : 1}};

  PetscFunctionBegin;
  for (size_t k = 0; k < (size_t)n; k++) {
    PetscReal around[27][3] = {{0}}, value[27], least = 1;

    if (!inside[k]) continue;
    ForBox (step, &steps)
      for (PetscInt c = 0; c < PetscMin(domain->coordinates, 3); c++)
        around[BoxOffset(&steps, step)][c] = x[k * domain->coordinates + c] + near * (PetscReal)step[c];
    PetscCall(domain->levelSet.call(domain->coordinates, BoxSize(&steps), *around, value, domain->levelSet.context));
    for (PetscInt j = 0; j < BoxSize(&steps); j++) least = fmin(least, value[j]);
    inside[k] = (PetscBool)(least <= 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a patch is a parallelepiped with its corners for control points, as the box around a trimmed domain mostly is. */
static PetscBool IsAffine(const Nurbs *map)
{
  if (NurbsSize(map) != 1 << map->dim || NurbsIsRational(map)) return PETSC_FALSE;
  for (PetscInt c = 0; c < map->coordinates; c++)
    for (PetscInt corner = 3; corner < NurbsSize(map); corner++) {
      const PetscReal *x    = map->control[c];
      const PetscInt   edge = corner & -corner;

      if (x[corner] - x[corner - edge] != x[edge] - x[0]) return PETSC_FALSE;
    }
  return PETSC_TRUE;
}

void CellLevelSetMove(CellLevelSet *levelSet, Index patch, Index level, const Index cell[3])
{
  PetscReal middle[3];

  if (levelSet->map != levelSet->domain->patch[patch]) {
    levelSet->map    = levelSet->domain->patch[patch];
    levelSet->affine = IsAffine(levelSet->map);
  }
  for (PetscInt d = 0; d < 3; d++) {
    const Knots *knots = MeshTensor(levelSet->mesh, patch)->knots[d];

    levelSet->lower[d] = d < levelSet->mesh->dim ? KnotsPosition(knots, level, cell[d]) : 0;
    levelSet->width[d] = d < levelSet->mesh->dim ? KnotsDistance(knots, level, cell[d], cell[d] + 1) : 0;
    middle[d]          = levelSet->lower[d] + levelSet->width[d] / 2;
  }
  NurbsEvaluate(levelSet->map, middle, levelSet->centre, levelSet->jacobian);
}

/* Both the parameters and the coordinates are rounded. */
void CellLevelSetGetRounding(const CellLevelSet *levelSet, PetscReal rounding[3])
{
  const PetscReal origin[] = {0, 0, 0}, size = PointDistance(levelSet->centre, origin);

  for (PetscInt d = 0; d < levelSet->mesh->dim; d++) {
    const PetscReal tangent[] = {levelSet->jacobian[0][d], levelSet->jacobian[1][d], levelSet->jacobian[2][d]};
    const PetscReal speed     = PointDistance(tangent, origin);

    rounding[d] = PetscMin(PETSC_MACHINE_EPSILON * (size > speed && speed > 0 ? size / speed : 1) / levelSet->width[d], 1e-3);
  }
}

PetscErrorCode CellLevelSetEvaluate(void *context, PetscInt n, PetscReal u[][3], PetscReal value[])
{
  CellLevelSet *levelSet = context;
  PetscReal(*x)[3], edge[3][3];

  PetscFunctionBeginHot;
  PetscCall(BufferGet(&levelSet->points, n, &x));
  if (levelSet->affine) {
    for (PetscInt c = 0; c < 3; c++)
      for (PetscInt d = 0; d < 3; d++) edge[c][d] = d < levelSet->mesh->dim ? levelSet->jacobian[c][d] * levelSet->width[d] : 0;
    for (PetscInt k = 0; k < n; k++)
      for (PetscInt c = 0; c < 3; c++)
        x[k][c] = levelSet->centre[c] + (edge[c][0] * (u[k][0] - 0.5) + edge[c][1] * (u[k][1] - 0.5) + edge[c][2] * (u[k][2] - 0.5));
  } else {
    for (PetscInt k = 0; k < n; k++) {
      PetscReal parameter[3];

      for (PetscInt d = 0; d < 3; d++) parameter[d] = levelSet->lower[d] + levelSet->width[d] * u[k][d];
      NurbsEvaluate(levelSet->map, parameter, x[k], NULL);
    }
  }
  LevelSetEvaluate(levelSet->domain, n, *x, value, &levelSet->fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh has no Cuts yet, so the signs at the vertices of the cells must do. A fault will be met again when they are made. */
PetscErrorCode WeighTrimmedTile(const void *domain, const Mesh *mesh, PetscInt tile, PetscInt64 *work)
{
  const TileKey *key   = &mesh->key[tile];
  const Box      cells = MeshTileCells(mesh, key), corners = {{0, 0, 0}, {2, 2, mesh->dim > 2 ? 2 : 1}};
  CellLevelSet   levelSet = {.mesh = mesh, .domain = domain};
  PetscReal      u[8][3], value[8];
  PetscInt       count = 0, weight = 0;

  PetscFunctionBegin;
  ForBox (corner, &corners)
    for (PetscInt d = 0; d < 3; d++) u[BoxOffset(&corners, corner)][d] = (PetscReal)corner[d];
  ForBox (cell, &cells) {
    const State state  = MeshTileStates(mesh, tile)[MeshPlace(mesh, cell)];
    PetscInt    inside = 0;

    if (state == ABSENT) continue;
    CellLevelSetMove(&levelSet, key->patch, key->level, cell);
    PetscCall(CellLevelSetEvaluate(&levelSet, BoxSize(&corners), u, value));
    for (PetscInt k = 0; k < BoxSize(&corners); k++) inside += value[k] < 0;
    if (inside) weight += inside < BoxSize(&corners) && state == ACTIVE ? CUT_CELL_WORK : 1;
    count++;
  }
  PetscCall(BufferFree(&levelSet.points));
  *work = count + *work * weight / PetscMax(count, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
