#include "geometry/nurbs.h"

PetscErrorCode NurbsCreate(PetscInt dim, PetscInt coordinates, const PetscInt degree[], const PetscInt points[], Nurbs **nurbs)
{
  Nurbs *map;

  PetscFunctionBegin;
  PetscCall(PetscNew(&map));
  map->references  = 1;
  map->dim         = dim;
  map->coordinates = coordinates;
  for (PetscInt d = 0; d < 3; d++) {
    map->degree[d] = d < dim ? degree[d] : 0;
    map->points[d] = d < dim ? points[d] : 1;
    PetscCall(PetscCalloc1(map->points[d] + map->degree[d] + 1, &map->knots[d]));
    if (d >= dim) map->knots[d][1] = 1;
  }
  for (PetscInt c = 0; c < 4; c++) PetscCall(PetscCalloc1(NurbsSize(map), &map->control[c]));
  for (PetscInt i = 0; i < NurbsSize(map); i++) map->control[WEIGHT][i] = 1;
  *nurbs = map;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NurbsCreateBox(PetscInt dim, const PetscReal lower[], const PetscReal upper[], Nurbs **nurbs)
{
  const PetscInt degree[] = {1, 1, 1}, points[] = {2, 2, 2};

  PetscFunctionBegin;
  PetscCall(NurbsCreate(dim, dim, degree, points, nurbs));
  for (PetscInt d = 0; d < dim; d++) {
    const PetscReal end[] = {lower ? lower[d] : 0, upper ? upper[d] : 1};

    (*nurbs)->knots[d][2] = (*nurbs)->knots[d][3] = 1;
    for (PetscInt i = 0; i < NurbsSize(*nurbs); i++) (*nurbs)->control[d][i] = end[i >> d & 1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NurbsDestroy(Nurbs **nurbs)
{
  PetscFunctionBegin;
  if (*nurbs && !--(*nurbs)->references) {
    for (PetscInt d = 0; d < 3; d++) PetscCall(PetscFree((*nurbs)->knots[d]));
    for (PetscInt c = 0; c < 4; c++) PetscCall(PetscFree((*nurbs)->control[c]));
    PetscCall(PetscFree(*nurbs));
  }
  *nurbs = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool NurbsIsRational(const Nurbs *nurbs)
{
  for (PetscInt i = 0; i < NurbsSize(nurbs); i++)
    if (nurbs->control[WEIGHT][i] != 1) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscInt NurbsFirst(const Nurbs *nurbs, PetscInt d, PetscReal u)
{
  const PetscReal *start = nurbs->knots[d] + nurbs->degree[d];
  PetscInt         lo = 0, hi = nurbs->points[d] - nurbs->degree[d];

  while (hi - lo > 1) {
    const PetscInt middle = (lo + hi) / 2;

    if (start[middle] <= u) lo = middle;
    else hi = middle;
  }
  return lo;
}

PetscReal NurbsGreville(const Nurbs *nurbs, PetscInt d, Index i)
{
  PetscReal mean = 0;

  for (PetscInt k = 1; k <= nurbs->degree[d]; k++) mean += nurbs->knots[d][i + k] / (PetscReal)nurbs->degree[d];
  return mean;
}
