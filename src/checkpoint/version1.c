/* Reading version 1 of the format: one patch, with a dataset for the knots of each direction. */
#include "checkpoint/layouts.h"
#include "reader/reader.h"

static const char *const SPACE_KNOTS[] = {"knots_x", "knots_y", "knots_z"};
static const char *const MAP_KNOTS[]   = {"geometry/knots_x", "geometry/knots_y", "geometry/knots_z"};

/* Of the space, or of the map. */
static PetscErrorCode ReadKnots(Archive *archive, const char *const path[], const Index degree[], Spline *spline)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < PetscMin(spline->dim, 3); d++) {
    PetscReal *value;
    Index      count;

    PetscCall(ReadReals(archive, path[d], 1, &count, &value));
    if (path == SPACE_KNOTS) PetscCall(TakeSpaceKnots(archive, path[d], ONLY_PATCH, degree[d], count, value, &spline->knots[d]));
    else PetscCall(TakeMapKnots(archive, path[d], ONLY_PATCH, degree[d], count, value, &spline->knots[d]));
    PetscCall(PetscFree(value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coordinates beyond the dimension may be given, but must be 0. */
static PetscErrorCode ReadMap(Archive *archive, Spline *map, Nurbs **nurbs)
{
  Index      degree[3] = {0}, shape[2];
  PetscReal *value;

  PetscFunctionBegin;
  ReadIntegers(archive, "geometry/degree", map->dim, 1, 1, MAX_GEOMETRY_DEGREE, degree);
  ReaderCall(archive, ReadKnots(archive, MAP_KNOTS, degree, map));
  ArchiveGetShape(archive, GEOMETRY_POINTS, PETSC_FALSE, shape);
  if ((PetscReal)shape[0] != SplineFunctions(map) || shape[1] <= map->dim || shape[1] > 4)
    ArchiveRefuse(archive, GEOMETRY_POINTS, "its shape is %" PetscInt64_FMT " x %" PetscInt64_FMT ", but the knots need %.15g x %d",
                  shape[0], shape[1], SplineFunctions(map), (int)map->dim + 1);
  PetscCall(ReadReals(archive, GEOMETRY_POINTS, shape[1], &shape[0], &value));
  if (!archive->fault.code) PetscCall(TakePoints(archive, ONLY_PATCH, shape[1], value, map));
  PetscCall(PetscFree(value));
  if (SplineLargestCoordinate(map, map->dim, 3) > 1e-12 * SplineLargestCoordinate(map, 0, map->dim))
    ArchiveRefuse(archive, GEOMETRY_POINTS, "this is a %s in space, which needs version 2 of the format",
                  map->dim == 1 ? "curve" : "surface");
  if (archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplineNormalise(map));
  PetscCall(SplineCreateNurbs(map, map->dim, nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadVersion1(Archive *archive, const Index degree[], Preamble *preamble)
{
  Spline map          = {.dim = preamble->dim, .place = NOWHERE};
  Nurbs *nurbs        = NULL;
  Index  dirichlet[6] = {0};

  PetscFunctionBegin;
  PetscCall(PreambleAllocate(preamble, 1));
  ReadIntegers(archive, "dirichlet", 2 * (Index)preamble->dim, 1, 0, 1, dirichlet);
  ReaderCall(archive, ReadKnots(archive, SPACE_KNOTS, degree, preamble->basis));
  for (int side = 0; side < 6; side++) preamble->dirichlet[0] |= dirichlet[side] << side;
  if (ArchiveHas(archive, "geometry")) PetscCall(ReadMap(archive, &map, &nurbs));
  else PetscCall(SplineCreateGeometry(&(Reader){.name = ""}, preamble->basis, &nurbs)); /* the box of the knots */
  if (nurbs) PetscCall(DomainCreate(1, &nurbs, &preamble->domain));
  PetscCall(NurbsDestroy(&nurbs));
  PetscCall(SplineFree(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
