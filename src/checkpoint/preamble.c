#include "checkpoint/preamble.h"
#include "reader/reader.h"

#define FORMAT_VERSION   1
#define MAX_SPACE_DEGREE 8 /* in this version of the format */

/* Where the space and the geometry keep their degrees and knots. */
typedef struct {
  const char *degree, *knots[3];
  Index       most; /* degree */
} Places;

static const Places SPACE    = {"degree", {"knots_x", "knots_y", "knots_z"}, MAX_SPACE_DEGREE};
static const Places GEOMETRY = {"geometry/degree", {"geometry/knots_x", "geometry/knots_y", "geometry/knots_z"}, MAX_GEOMETRY_DEGREE};
static const char   POINTS[] = "geometry/points";

/* A list of n integers from low to high. */
static void ReadList(Archive *archive, const char path[], Index n, Index low, Index high, Index value[])
{
  const Index rows = ArchiveGetRows(archive, path, 1);

  if (rows != n) ArchiveRefuse(archive, path, "it has %" PetscInt64_FMT " numbers, not %" PetscInt64_FMT, rows, n);
  ArchiveRead(archive, path, INTEGERS, 1, 0, n, value);
  if (archive->fault.code) return;
  for (Index k = 0; k < n; k++)
    if (value[k] < low || value[k] > high)
      ArchiveRefuse(archive, path, "%" PetscInt64_FMT " is not between %" PetscInt64_FMT " and %" PetscInt64_FMT, value[k], low, high);
}

/* The checks of the readers of spline files speak of a Reader, whose name is empty here. */
static void PassOn(Archive *archive, const char path[], const Reader *reader)
{
  if (reader->fault.code) ArchiveRefuse(archive, path, "%s", reader->fault.message + strlen(": "));
}

static void CheckLength(Archive *archive, const char path[], Index numbers)
{
  if (numbers > MAX_FILE_BYTES / 8)
    ArchiveRefuse(archive, path, "it has %" PetscInt64_FMT " numbers; the limit is %d", numbers, MAX_FILE_BYTES / 8);
}

static PetscErrorCode ReadKnots(Archive *archive, const char path[], Index degree, KnotVector *knots)
{
  const Index count  = ArchiveGetRows(archive, path, 1);
  Reader      reader = {.name = ""};

  PetscFunctionBegin;
  CheckLength(archive, path, count);
  PetscCall(KnotVectorCheckSize(&reader, NOWHERE, degree, count - degree - 1));
  if (!archive->fault.code && !reader.fault.code) {
    *knots = (KnotVector){(PetscInt)degree, (PetscInt)count, NOWHERE, NULL};
    PetscCall(PetscMalloc1(count, &knots->value));
    ArchiveRead(archive, path, REALS, 1, 0, count, knots->value);
    if (!archive->fault.code) PetscCall(KnotVectorCheck(&reader, knots));
  }
  PassOn(archive, path, &reader);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTensor(Archive *archive, const Places *places, Spline *spline)
{
  Index degree[3] = {0};

  PetscFunctionBegin;
  ReadList(archive, places->degree, spline->dim, 1, places->most, degree);
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(archive, ReadKnots(archive, places->knots[d], degree[d], &spline->knots[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPoints(Archive *archive, Spline *spline)
{
  Reader     reader = {.name = ""};
  Index      shape[2];
  PetscReal *value;

  PetscFunctionBegin;
  ArchiveGetShape(archive, POINTS, PETSC_FALSE, shape);
  if ((PetscReal)shape[0] != SplineFunctions(spline) || shape[1] <= spline->dim || shape[1] > 4)
    ArchiveRefuse(archive, POINTS, "its shape is %" PetscInt64_FMT " x %" PetscInt64_FMT ", but the knots need %.15g x %d", shape[0],
                  shape[1], SplineFunctions(spline), (int)spline->dim + 1);
  CheckLength(archive, POINTS, shape[0] * shape[1]);
  if (archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  spline->coordinates = (PetscInt)shape[1] - 1;
  PetscCall(SplineAllocatePoints(spline, (PetscInt)shape[0]));
  PetscCall(PetscMalloc1(shape[0] * shape[1], &value));
  ArchiveRead(archive, POINTS, REALS, shape[1], 0, shape[0], value);
  for (PetscInt i = 0; i < spline->points; i++) {
    if (archive->fault.code) break;
    PetscCall(PetscArraycpy(spline->point[i], value + i * shape[1], spline->coordinates));
    PetscCall(SplineSetWeight(&reader, NOWHERE, spline, i, value[i * shape[1] + spline->coordinates]));
    PassOn(archive, POINTS, &reader);
  }
  PetscCall(PetscFree(value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a geometry, the domain is the box of the space's knots. */
static PetscErrorCode ReadSplines(Archive *archive, Spline *space, Spline *map, BasisFile *basis)
{
  const PetscBool mapped = ArchiveHas(archive, "geometry");
  Reader          reader = {.name = ""};

  PetscFunctionBegin;
  ReaderCall(archive, ReadTensor(archive, &SPACE, space));
  for (PetscInt d = 0; d < PetscMin(space->dim, 3); d++) {
    PetscCall(KnotVectorCheckSpans(&reader, &space->knots[d], 0));
    PassOn(archive, SPACE.knots[d], &reader);
    if (!KnotVectorIsClamped(&space->knots[d]))
      ArchiveRefuse(archive, SPACE.knots[d], "the first and the last knot must each stand %d times", (int)space->knots[d].degree + 1);
  }
  if (mapped) ReaderCall(archive, ReadTensor(archive, &GEOMETRY, map));
  if (mapped) PetscCall(ReadPoints(archive, map));
  if (archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SplineCreateGeometry(&reader, mapped ? map : space, &basis->geometry));
  PassOn(archive, POINTS, &reader);
  PetscCall(SplineNormalise(space));
  for (PetscInt d = 0; d < space->dim; d++) {
    basis->degree[d]      = space->knots[d].degree;
    basis->count[d]       = space->knots[d].count;
    basis->knots[d]       = space->knots[d].value;
    space->knots[d].value = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The version comes first: nothing else can be trusted to mean the same in a newer file. */
static void ReadSettings(Archive *archive, Preamble *preamble)
{
  Index version = 0, dim, truncated = 0, dirichlet[6] = {0}, dof = 1, admissibility[] = {1, 2};

  if (!ArchiveHas(archive, "")) ArchiveRefuse(archive, "", "this group is missing, so the file is no checkpoint of a DMTHB");
  ReadList(archive, "version", 1, 1, INT32_MAX, &version);
  if (version > FORMAT_VERSION)
    ArchiveRefuse(archive, "version", "the format has version %" PetscInt64_FMT ", but this bpxthb reads up to %d; use a newer release",
                  version, FORMAT_VERSION);
  dim = ArchiveGetRows(archive, SPACE.degree, 1);
  if (dim < 1 || dim > 3)
    ArchiveRefuse(archive, SPACE.degree, "it has %" PetscInt64_FMT " numbers, but the dimension must be 1, 2 or 3", dim);
  ReadList(archive, "truncated", 1, 0, 1, &truncated);
  ReadList(archive, "dirichlet", 2 * dim, 0, 1, dirichlet);
  if (ArchiveHas(archive, "components")) ReadList(archive, "components", 1, 1, INT32_MAX, &dof);
  if (ArchiveHas(archive, "admissibility")) ReadList(archive, "admissibility", 2, 0, INT32_MAX, admissibility);
  if (admissibility[0] > 2 || (admissibility[0] && admissibility[1] < 2))
    ArchiveRefuse(archive, "admissibility",
                  "it is %" PetscInt64_FMT ", %" PetscInt64_FMT "; the type must be 0 (none), 1 (T) or 2 (H), and the class at least 2",
                  admissibility[0], admissibility[1]);
  if (archive->fault.code) return;
  preamble->basis.dim        = (PetscInt)dim;
  preamble->basis.truncated  = (PetscBool)truncated;
  preamble->dof              = (PetscInt)dof;
  preamble->admissibility[0] = (PetscInt)admissibility[0];
  preamble->admissibility[1] = (PetscInt)PetscMax(admissibility[1], 2);
  for (int side = 0; side < 6; side++) preamble->sides |= (PetscInt)dirichlet[side] << side;
}

PetscErrorCode PreambleRead(Archive *archive, Preamble *preamble)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  *preamble = (Preamble){0};
  ReadSettings(archive, preamble);
  Spline space = {.dim = preamble->basis.dim, .place = NOWHERE}, map = space;

  if (!archive->fault.code) PetscCall(ReadSplines(archive, &space, &map, &preamble->basis));
  PetscCall(SplineFree(&space));
  PetscCall(SplineFree(&map));
  error = FaultRaise(archive->comm, &archive->fault);
  if (error) PetscCall(BasisFileFree(&preamble->basis));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 gives the numbers. */
static void WriteWhole(Archive *archive, const char path[], Numbers numbers, Index rows, Index columns, const void *data)
{
  PetscMPIInt rank = 0;

  MPI_Comm_rank(archive->comm, &rank);
  ArchiveWrite(archive, path, numbers, (Index[]){rows, columns}, 0, rank ? 0 : rows, data);
}

static void WriteList(Archive *archive, const char path[], PetscInt n, const PetscInt list[])
{
  Index value[6] = {0};

  for (PetscInt k = 0; k < n; k++) value[k] = PetscMin(list[k], INT32_MAX);
  WriteWhole(archive, path, SMALL_INTEGERS, n, 1, value);
}

static PetscErrorCode WriteGeometry(Archive *archive, const Nurbs *map)
{
  const PetscInt dim = map->dim, columns = map->coordinates + 1;
  PetscReal     *value;

  PetscFunctionBegin;
  WriteList(archive, GEOMETRY.degree, dim, map->degree);
  for (PetscInt d = 0; d < dim; d++) WriteWhole(archive, GEOMETRY.knots[d], REALS, map->points[d] + map->degree[d] + 1, 1, map->knots[d]);
  PetscCall(PetscMalloc1((size_t)NurbsSize(map) * columns, &value));
  for (PetscInt i = 0; i < NurbsSize(map); i++)
    for (PetscInt c = 0; c < columns; c++) value[i * columns + c] = map->control[c < map->coordinates ? c : WEIGHT][i];
  WriteWhole(archive, POINTS, REALS, NurbsSize(map), columns, value);
  PetscCall(PetscFree(value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreambleWrite(Archive *archive, const Preamble *preamble)
{
  const BasisFile *basis = &preamble->basis;
  PetscInt         dirichlet[6];

  PetscFunctionBegin;
  for (int side = 0; side < 6; side++) dirichlet[side] = preamble->sides >> side & 1;
  WriteList(archive, "version", 1, (PetscInt[]){FORMAT_VERSION});
  WriteList(archive, SPACE.degree, basis->dim, basis->degree);
  for (PetscInt d = 0; d < basis->dim; d++) WriteWhole(archive, SPACE.knots[d], REALS, basis->count[d], 1, basis->knots[d]);
  WriteList(archive, "truncated", 1, (PetscInt[]){basis->truncated});
  WriteList(archive, "dirichlet", 2 * basis->dim, dirichlet);
  WriteList(archive, "components", 1, &preamble->dof);
  WriteList(archive, "admissibility", 2, preamble->admissibility);
  PetscCall(WriteGeometry(archive, basis->geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
