/* The format from version 2 on: any number of patches, in a fixed number of datasets, since each costs HDF5 a collective step. A table has a
   row for each patch, and the knots and points of all patches follow each other in one. */
#include "checkpoint/layouts.h"
#include "geometry/parts.h"
#include "reader/reader.h"

/* Where the space or the maps keep their knot vectors, by patch and direction. */
typedef struct {
  const char *counts, *knots;
} KnotTables;

static const KnotTables SPACE = {"knot_counts", "knots"}, MAPS = {"geometry/knot_counts", "geometry/knots"};
static const char       DIRICHLET[] = "dirichlet", INTERFACES[] = "interfaces", PERIODIC[] = "periodic", MAP_DEGREES[] = "geometry/degree";
static const char       BOUNDARIES[] = "geometry/boundaries", BOUNDARY_COUNT[] = "geometry/boundary_count";

/* The columns of an interface. The dim directions are followed by the dim flags of those that are reversed. */
enum { FIRST_PATCH, FIRST_SIDE, SECOND_PATCH, SECOND_SIDE, DIRECTIONS };

/* `degree` is by patch and direction. */
static PetscErrorCode ReadKnots(Archive *archive, const KnotTables *tables, PetscInt patches, const Index degree[], Spline spline[])
{
  const PetscInt dim = spline->dim;
  Index         *count, length, first = 0;
  PetscReal     *value;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(patches * dim, &count));
  ReadIntegers(archive, tables->counts, patches, dim, 0, MAX_WHOLE_TABLE, count);
  PetscCall(ReadReals(archive, tables->knots, 1, &length, &value));
  if (!archive->fault.code) {
    Index sum = 0;

    for (PetscInt k = 0; k < patches * dim; k++) sum += count[k];
    if (sum != length)
      ArchiveRefuse(archive, tables->knots, "it has %" PetscInt64_FMT " numbers, but the counts add up to %" PetscInt64_FMT, length, sum);
  }
  for (PetscInt k = 0; k < patches * dim; k++) {
    KnotVector *knots = &spline[k / dim].knots[k % dim];

    if (archive->fault.code) break;
    if (tables == &SPACE) PetscCall(TakeSpaceKnots(archive, tables->knots, k / dim, degree[k], count[k], value + first, knots));
    else PetscCall(TakeMapKnots(archive, tables->knots, k / dim, degree[k], count[k], value + first, knots));
    first += count[k];
  }
  PetscCall(PetscFree(value));
  PetscCall(PetscFree(count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPoints(Archive *archive, PetscInt patches, Spline map[])
{
  PetscReal *value, points   = 0;
  Index      shape[2], first = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < patches; k++) points += SplineFunctions(&map[k]);
  ArchiveGetShape(archive, GEOMETRY_POINTS, PETSC_FALSE, shape);
  if ((PetscReal)shape[0] != points || shape[1] <= map->dim || shape[1] > 4)
    ArchiveRefuse(archive, GEOMETRY_POINTS,
                  "its shape is %" PetscInt64_FMT " x %" PetscInt64_FMT ", but the knots need %.15g rows, of %d to 4 columns", shape[0],
                  shape[1], points, (int)map->dim + 1);
  PetscCall(ReadReals(archive, GEOMETRY_POINTS, shape[1], &shape[0], &value));
  for (PetscInt k = 0; k < patches; k++) {
    if (archive->fault.code) break;
    PetscCall(TakePoints(archive, k, shape[1], value + first * shape[1], &map[k]));
    first += map[k].points;
  }
  PetscCall(PetscFree(value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes preamble->domain, with no side glued. `table` has room for a number for each patch and side. */
static PetscErrorCode ReadMaps(Archive *archive, Index table[], Preamble *preamble)
{
  const PetscInt patches = preamble->patches;
  Spline        *map;
  Nurbs        **nurbs;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(patches, &map, patches, &nurbs));
  for (PetscInt k = 0; k < patches; k++) map[k] = (Spline){.dim = preamble->dim, .place = NOWHERE};
  ReadIntegers(archive, MAP_DEGREES, patches, preamble->dim, 1, MAX_GEOMETRY_DEGREE, table);
  PetscCall(ReadKnots(archive, &MAPS, patches, table, map));
  if (!archive->fault.code) PetscCall(ReadPoints(archive, patches, map));
  if (!archive->fault.code) {
    for (PetscInt k = 0; k < patches; k++) {
      PetscCall(SplineNormalise(&map[k]));
      PetscCall(SplineCreateNurbs(&map[k], map[k].coordinates, &nurbs[k]));
    }
    PetscCall(DomainCreate(patches, nurbs, &preamble->domain));
  }
  for (PetscInt k = 0; k < patches; k++) {
    PetscCall(NurbsDestroy(&nurbs[k]));
    PetscCall(SplineFree(&map[k]));
  }
  PetscCall(PetscFree2(map, nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the sides in a row of the interfaces, whose numbers are not negative; or else says what is wrong with it. */
static const char *Join(Connectivity *connectivity, const Index row[])
{
  const PetscInt dim       = connectivity->dim;
  Interface      interface = {.patch = (PetscInt)row[FIRST_PATCH], .side = (PetscInt)row[FIRST_SIDE] - 1};

  for (int part = FIRST_PATCH; part <= SECOND_PATCH; part += 2) {
    const Index patch = row[part], side = row[part + 1];

    if (patch >= connectivity->patches) return "a patch that is not there; they count from 0";
    if (side < 1 || side > 2 * (Index)dim) return "a side that is not there; they count from 1";
    if (connectivity->glue[patch][side - 1].patch != OUTER_SIDE) return "a side that an earlier row has glued";
  }
  if (!IndexCompare(2, row + FIRST_PATCH, row + SECOND_PATCH)) return "the same side twice";
  interface.glue = (Glue){.patch = (PetscInt)row[SECOND_PATCH], .side = (PetscInt)row[SECOND_SIDE] - 1};
  for (PetscInt d = 0; d < dim; d++) {
    if (row[DIRECTIONS + dim + d] > 1) return "a flag that is neither 0 nor 1";
    interface.glue.direction[d] = (PetscInt)row[DIRECTIONS + d];
    interface.glue.reversed[d]  = (PetscBool)row[DIRECTIONS + dim + d];
  }
  if (!InterfaceIsValid(&interface, dim)) return "directions that do not map the first side onto the second";
  ConnectivityJoin(connectivity, interface.patch, interface.side, interface.glue);
  return NULL;
}

static void ReadPeriodic(Archive *archive, Connectivity *connectivity)
{
  Index periodic[3] = {0, 0, 0};

  if (!ArchiveHas(archive, PERIODIC)) return;
  ReadIntegers(archive, PERIODIC, connectivity->dim, 1, 0, 1, periodic);
  for (PetscInt d = 0; d < 3; d++) {
    if (!periodic[d] || archive->fault.code) continue;
    if (connectivity->patches > 1) ArchiveRefuse(archive, PERIODIC, "only a single patch can be periodic");
    else ConnectivityJoinPeriodic(connectivity, d);
  }
}

static PetscErrorCode ReadInterfaces(Archive *archive, Connectivity *connectivity)
{
  const PetscInt dim = connectivity->dim, columns = DIRECTIONS + 2 * dim;
  const Index    rows = ArchiveHas(archive, INTERFACES) ? ArchiveGetRows(archive, INTERFACES, columns) : 0;
  Index         *table;

  PetscFunctionBegin;
  if (rows > (Index)connectivity->patches * dim)
    ArchiveRefuse(archive, INTERFACES, "it has %" PetscInt64_FMT " rows, more than there are pairs of sides", rows);
  if (!rows || archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(rows * columns, &table));
  ReadIntegers(archive, INTERFACES, rows, columns, 0, INT32_MAX, table);
  for (Index r = 0; r < rows; r++) {
    if (archive->fault.code) break;
    const char *cause = Join(connectivity, table + r * columns);

    if (cause) ArchiveRefuse(archive, INTERFACES, "row %" PetscInt64_FMT " has %s", r, cause);
  }
  PetscCall(PetscFree(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The boundary of each side, and whether it is a Dirichlet side. */
static void ReadSides(Archive *archive, Index table[], Preamble *preamble)
{
  Domain        *domain = preamble->domain;
  const PetscInt sides  = 2 * domain->dim;
  Index          count  = 0;

  ReadIntegers(archive, BOUNDARY_COUNT, 1, 1, 0, MAX_WHOLE_TABLE, &count);
  ReadIntegers(archive, BOUNDARIES, domain->patches, sides, 0, count, table);
  if (archive->fault.code) return;
  domain->boundaries = (PetscInt)count;
  for (PetscInt k = 0; k < domain->patches * sides; k++) domain->boundary[k / sides][k % sides] = (PetscInt)table[k];
  ReadIntegers(archive, DIRICHLET, domain->patches, sides, 0, 1, table);
  for (PetscInt k = 0; k < domain->patches * sides; k++) {
    if (!table[k]) continue;
    preamble->dirichlet[k / sides] |= 1 << k % sides;
    if (domain->connectivity->glue[k / sides][k % sides].patch != OUTER_SIDE)
      ArchiveRefuse(archive, DIRICHLET, "side %d of patch %" PetscInt_FMT " is glued, and cannot be a Dirichlet side", (int)(k % sides) + 1,
                    k / sides);
  }
}

PetscErrorCode ReadPatches(Archive *archive, const Index degree[], Preamble *preamble)
{
  const PetscInt dim = preamble->dim, sides = 2 * dim;
  const Index    patches = ArchiveGetRows(archive, DIRICHLET, sides);
  Index         *table;

  PetscFunctionBegin;
  if (patches < 1 || patches > MAX_WHOLE_TABLE / 32)
    ArchiveRefuse(archive, DIRICHLET, "it has %" PetscInt64_FMT " rows, but there must be 1 to %d patches", patches, MAX_WHOLE_TABLE / 32);
  if (archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PreambleAllocate(preamble, (PetscInt)patches));
  PetscCall(PetscMalloc1(patches * sides, &table));
  for (Index k = 0; k < patches * dim; k++) table[k] = degree[k % dim];
  PetscCall(ReadKnots(archive, &SPACE, preamble->patches, table, preamble->basis));
  PetscCall(ReadMaps(archive, table, preamble));
  if (!archive->fault.code) ReadPeriodic(archive, preamble->domain->connectivity);
  if (!archive->fault.code) PetscCall(ReadInterfaces(archive, preamble->domain->connectivity));
  if (!archive->fault.code) ReadSides(archive, table, preamble);
  PetscCall(PetscFree(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Knot vector d of a patch, which stays that of the preamble. */
static KnotVector GetKnots(const Preamble *preamble, const KnotTables *tables, PetscInt patch, PetscInt d)
{
  const Nurbs *map = preamble->domain->patch[patch];

  if (tables == &SPACE) return preamble->basis[patch].knots[d];
  return (KnotVector){.degree = map->degree[d], .count = map->points[d] + map->degree[d] + 1, .value = map->knots[d]};
}

static PetscErrorCode WriteKnots(Archive *archive, const KnotTables *tables, const Preamble *preamble, Index count[])
{
  const PetscInt dim    = preamble->dim;
  Buffer         memory = {0};
  PetscReal     *value  = NULL;
  Index          length = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < preamble->patches * dim; k++) {
    const KnotVector knots = GetKnots(preamble, tables, k / dim, k % dim);

    PetscCall(BufferGet(&memory, length + knots.count, &value));
    PetscCall(PetscArraycpy(value + length, knots.value, knots.count));
    count[k] = knots.count;
    length += knots.count;
  }
  WriteWhole(archive, tables->counts, SMALL_INTEGERS, preamble->patches, dim, count);
  WriteWhole(archive, tables->knots, REALS, length, 1, value);
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WritePoints(Archive *archive, const Domain *domain)
{
  const PetscInt columns = domain->coordinates + 1;
  Index          rows    = 0;
  PetscReal     *value, *next;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < domain->patches; k++) rows += NurbsSize(domain->patch[k]);
  PetscCall(PetscMalloc1(rows * columns, &value));
  next = value;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt i = 0; i < NurbsSize(domain->patch[k]); i++)
      for (PetscInt c = 0; c < columns; c++) *next++ = domain->patch[k]->control[c < domain->coordinates ? c : WEIGHT][i];
  WriteWhole(archive, GEOMETRY_POINTS, REALS, rows, columns, value);
  PetscCall(PetscFree(value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteInterfaces(Archive *archive, const Connectivity *connectivity)
{
  const PetscInt dim = connectivity->dim, columns = DIRECTIONS + 2 * dim;
  Index         *table, *row;

  PetscFunctionBegin;
  if (!connectivity->interfaces) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)connectivity->interfaces * columns, &table));
  row = table;
  for (PetscInt patch = 0; patch < connectivity->patches; patch++)
    for (PetscInt side = 0; side < 2 * dim; side++) {
      const Glue *glue = &connectivity->glue[patch][side];

      if (glue->periodic || !ConnectivityStartsInterface(connectivity, patch, side)) continue;
      row[FIRST_PATCH]  = patch;
      row[FIRST_SIDE]   = side + 1;
      row[SECOND_PATCH] = glue->patch;
      row[SECOND_SIDE]  = glue->side + 1;
      for (PetscInt d = 0; d < dim; d++) {
        row[DIRECTIONS + d]       = glue->direction[d];
        row[DIRECTIONS + dim + d] = glue->reversed[d];
      }
      row += columns;
    }
  if (row > table) WriteWhole(archive, INTERFACES, SMALL_INTEGERS, (row - table) / columns, columns, table);
  PetscCall(PetscFree(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WritePatches(Archive *archive, const Preamble *preamble)
{
  const Domain  *domain  = preamble->domain;
  const PetscInt patches = domain->patches, dim = domain->dim, sides = 2 * dim;
  Index         *table;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(patches * sides, &table));
  PetscCall(WriteKnots(archive, &SPACE, preamble, table));
  PetscCall(WriteInterfaces(archive, domain->connectivity));
  for (PetscInt d = 0; d < dim; d++) table[d] = ConnectivityIsPeriodic(domain->connectivity, d);
  WriteWhole(archive, PERIODIC, SMALL_INTEGERS, dim, 1, table);
  for (PetscInt k = 0; k < patches * sides; k++) table[k] = preamble->dirichlet[k / sides] >> k % sides & 1;
  WriteWhole(archive, DIRICHLET, SMALL_INTEGERS, patches, sides, table);

  for (PetscInt k = 0; k < patches * dim; k++) table[k] = domain->patch[k / dim]->degree[k % dim];
  WriteWhole(archive, MAP_DEGREES, SMALL_INTEGERS, patches, dim, table);
  PetscCall(WriteKnots(archive, &MAPS, preamble, table));
  PetscCall(WritePoints(archive, domain));
  for (PetscInt k = 0; k < patches * sides; k++) table[k] = domain->boundary[k / sides][k % sides];
  WriteWhole(archive, BOUNDARIES, SMALL_INTEGERS, patches, sides, table);
  WriteWhole(archive, BOUNDARY_COUNT, SMALL_INTEGERS, 1, 1, &(Index){domain->boundaries});
  PetscCall(PetscFree(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}
