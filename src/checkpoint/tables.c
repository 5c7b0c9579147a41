/* The tables that every rank reads whole, and the checks of the knots and points in them. */
#include "checkpoint/layouts.h"
#include "reader/reader.h"

void ReadIntegers(Archive *archive, const char path[], Index rows, Index columns, Index low, Index high, Index value[])
{
  const Index found = ArchiveGetRows(archive, path, columns);

  if (found != rows)
    ArchiveRefuse(archive, path, "it has %" PetscInt64_FMT " %s, not %" PetscInt64_FMT, found, columns > 1 ? "rows" : "numbers", rows);
  ArchiveRead(archive, path, INTEGERS, columns, 0, rows, value);
  for (Index k = 0; k < rows * columns; k++) {
    if (archive->fault.code) return;
    if (value[k] < low || value[k] > high)
      ArchiveRefuse(archive, path, "%" PetscInt64_FMT " is not between %" PetscInt64_FMT " and %" PetscInt64_FMT, value[k], low, high);
  }
}

PetscErrorCode ReadReals(Archive *archive, const char path[], Index columns, Index *rows, PetscReal *value[])
{
  PetscFunctionBegin;
  *value = NULL;
  *rows  = ArchiveGetRows(archive, path, columns);
  if (*rows * columns > MAX_WHOLE_TABLE)
    ArchiveRefuse(archive, path, "it has %" PetscInt64_FMT " numbers; the limit is %d", *rows * columns, MAX_WHOLE_TABLE);
  if (archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(*rows * columns, value));
  ArchiveRead(archive, path, REALS, columns, 0, *rows, *value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void WriteWhole(Archive *archive, const char path[], Numbers numbers, Index rows, Index columns, const void *data)
{
  PetscMPIInt rank = 0;

  MPI_Comm_rank(archive->comm, &rank);
  ArchiveWrite(archive, path, numbers, (Index[]){rows, columns}, 0, rank ? 0 : rows, data);
}

PetscErrorCode PreambleAllocate(Preamble *preamble, PetscInt patches)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(patches, &preamble->basis));
  PetscCall(PetscCalloc1(patches, &preamble->dirichlet));
  preamble->patches = patches;
  for (PetscInt k = 0; k < patches; k++) preamble->basis[k] = (Spline){.dim = preamble->dim, .place = NOWHERE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The checks of the readers of spline files speak of a Reader, whose name is empty here. */
static void PassOn(Archive *archive, const char path[], PetscInt patch, const Reader *reader)
{
  const char *cause = reader->fault.message + strlen(": ");

  if (!reader->fault.code) return;
  if (patch == ONLY_PATCH) ArchiveRefuse(archive, path, "%s", cause);
  else ArchiveRefuse(archive, path, "in patch %" PetscInt_FMT ", %s", patch, cause);
}

PetscErrorCode TakeMapKnots(Archive *archive, const char path[], PetscInt patch, Index degree, Index count, const PetscReal value[],
                            KnotVector *knots)
{
  Reader reader = {.name = ""};

  PetscFunctionBegin;
  if (archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KnotVectorCheckSize(&reader, NOWHERE, degree, count - degree - 1));
  if (!reader.fault.code) {
    *knots = (KnotVector){.degree = (PetscInt)degree, .count = (PetscInt)count, .place = NOWHERE};
    PetscCall(PetscMalloc1(count, &knots->value));
    PetscCall(PetscArraycpy(knots->value, value, count));
    PetscCall(KnotVectorCheck(&reader, knots));
  }
  PassOn(archive, path, patch, &reader);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TakeSpaceKnots(Archive *archive, const char path[], PetscInt patch, Index degree, Index count, const PetscReal value[],
                              KnotVector *knots)
{
  Reader reader = {.name = ""};

  PetscFunctionBegin;
  ReaderCall(archive, TakeMapKnots(archive, path, patch, degree, count, value, knots));
  PetscCall(KnotVectorCheckSpans(&reader, knots, 0));
  if (!KnotVectorIsClamped(knots)) ReaderRefuse(&reader, NOWHERE, "the first and the last knot must each stand %d times", (int)degree + 1);
  if (KnotVectorCells(knots) > MAX_SPANS) ReaderRefuse(&reader, NOWHERE, "the knots have more than %d spans", MAX_SPANS);
  PassOn(archive, path, patch, &reader);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TakePoints(Archive *archive, PetscInt patch, Index columns, const PetscReal row[], Spline *map)
{
  Reader reader = {.name = ""};

  PetscFunctionBegin;
  map->coordinates = (PetscInt)columns - 1;
  PetscCall(SplineAllocatePoints(map, (PetscInt)SplineFunctions(map)));
  for (PetscInt i = 0; i < map->points; i++) {
    PetscCall(PetscArraycpy(map->point[i], row + i * columns, map->coordinates));
    PetscCall(SplineSetWeight(&reader, NOWHERE, map, i, row[i * columns + map->coordinates]));
    if (reader.fault.code) break;
  }
  if (!isfinite(SplineLargestCoordinate(map, 0, map->coordinates)))
    ReaderRefuse(&reader, NOWHERE, "a control point is beyond the range of floating-point numbers");
  PassOn(archive, GEOMETRY_POINTS, patch, &reader);
  PetscFunctionReturn(PETSC_SUCCESS);
}
