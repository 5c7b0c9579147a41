/* Small hierarchical meshes, written from the definitions, for the tests to hold DMTHB against. Every rank has all of one:
   the knots of every level, and a flag for every cell of every level. */
#pragma once
#include "dm/thb.h"
#include "support/testing.h"

#define PLAIN_LEVELS 7
#define PLAIN_KNOTS  640
#define PLAIN_CELLS  (1 << 15)

/* One direction of one level. As in Box, a direction beyond the dimension has degree 0 and one cell. */
typedef struct {
  PetscInt  degree, count, cells;
  PetscReal knot[PLAIN_KNOTS];
  PetscInt  cellAt[PLAIN_KNOTS]; /* the cell that starts at each knot */
  PetscInt  span[PLAIN_KNOTS];   /* the last knot at the start of each cell */
} PlainAxis;

typedef unsigned char CellFlags[PLAIN_LEVELS][PLAIN_CELLS];

typedef struct {
  PetscInt           dim, tile, dof, m;
  PetscInt           most;  /* levels that there is room for */
  PetscInt           sides; /* bit s - 1 for the Dirichlet side s */
  DMTHBBasis         basis;
  DMTHBAdmissibility grading;
  PlainAxis          axis[PLAIN_LEVELS][3];
  CellFlags          refined;
} Plain;

static inline void PlainAddKnot(PlainAxis *axis, PetscReal knot, PetscInt times)
{
  if (axis->count) axis->span[axis->cells++] = axis->count - 1;
  for (PetscInt k = 0; k < times; k++) {
    axis->knot[axis->count]     = knot;
    axis->cellAt[axis->count++] = axis->cells;
  }
}

static inline Box PlainCells(const Plain *plain, Index l)
{
  const PlainAxis *axis = plain->axis[l];

  return (Box){{0, 0, 0}, {axis[0].cells, axis[1].cells, axis[2].cells}};
}

static inline PetscInt PlainPlace(const Plain *plain, Index l, const Index cell[3])
{
  const Box cells = PlainCells(plain, l);

  return BoxOffset(&cells, cell);
}

/* Completes a mesh whose level 0 has its knots: the directions beyond the dimension, and the knots of the finer levels. */
static inline void PlainBisect(Plain *plain)
{
  for (PetscInt d = plain->dim; d < 3; d++)
    for (PetscInt end = 0; end < 2; end++) PlainAddKnot(&plain->axis[0][d], (PetscReal)end, 1);
  for (PetscInt l = 1; l < plain->most; l++)
    for (PetscInt d = 0; d < 3; d++) {
      const PlainAxis *coarse = &plain->axis[l - 1][d];
      PlainAxis       *fine   = &plain->axis[l][d];

      fine->degree = coarse->degree;
      for (PetscInt j = 0, end = 0; j < coarse->count; j = end) {
        while (end < coarse->count && coarse->knot[end] == coarse->knot[j]) end++;
        if (j && d < plain->dim) PlainAddKnot(fine, (coarse->knot[j - 1] + coarse->knot[j]) / 2, 1);
        PlainAddKnot(fine, coarse->knot[j], end - j);
      }
    }
}

/* Whether a cell lies in the subdomain of its level. */
static inline PetscBool PlainExists(const Plain *plain, Index l, const Index cell[3])
{
  return (PetscBool)(!l || plain->refined[l - 1][PlainPlace(plain, l - 1, (Index[]){cell[0] / 2, cell[1] / 2, cell[2] / 2})]);
}

static inline State PlainState(const Plain *plain, Index l, const Index cell[3])
{
  return !PlainExists(plain, l, cell) ? ABSENT : plain->refined[l][PlainPlace(plain, l, cell)] ? REFINED : ACTIVE;
}

/* How many cells of a box are in the given state, or further refined. */
static inline PetscInt PlainCount(const Plain *plain, Index l, Box cells, State least)
{
  PetscInt count = 0;

  ForBox (c, &cells) count += PlainState(plain, l, c) >= least;
  return count;
}

static inline PetscInt PlainCountActive(const Plain *plain, Index l)
{
  return PlainCount(plain, l, PlainCells(plain, l), ACTIVE) - PlainCount(plain, l, PlainCells(plain, l), REFINED);
}

static inline PetscInt PlainLevels(const Plain *plain)
{
  PetscInt levels = 1;

  while (PlainCount(plain, levels - 1, PlainCells(plain, levels - 1), REFINED)) levels++;
  return levels;
}

/* The multilevel support extension S(Q, k) of a cell of level l, in cells of level k. */
static inline Box PlainExtension(const Plain *plain, Index l, const Index cell[3], Index k)
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    const PlainAxis *axis = &plain->axis[k][d];
    const PetscInt   span = axis->span[cell[d] >> (l - k)];

    box.lo[d] = axis->cellAt[span - axis->degree];
    box.hi[d] = axis->cellAt[span + axis->degree + 1];
  }
  return box;
}

/* Refines a cell if it is active, after the neighbours that the grading asks for. */
static inline void PlainRefine(Plain *plain, Index l, const Index cell[3])
{
  const Index k = l - plain->m + 1, finer = plain->grading == DMTHB_ADMISSIBLE_T;

  if (PlainState(plain, l, cell) != ACTIVE) return;
  if (plain->grading != DMTHB_ADMISSIBLE_NONE && k >= 0) {
    const Box extension = PlainExtension(plain, l, cell, k + finer);

    ForBox (c, &extension) PlainRefine(plain, k, (Index[]){c[0] >> finer, c[1] >> finer, c[2] >> finer});
  }
  plain->refined[l][PlainPlace(plain, l, cell)] = 1;
}

/* A box of cells around a random one of the subdomain; now and then the whole level. */
static inline Box RandomCells(Random *random, const Plain *plain, Index l)
{
  const Box      cells = PlainCells(plain, l);
  const PetscInt count = PlainCount(plain, l, cells, ACTIVE);
  PetscInt       pick  = count > 0 ? RandomInt(random, 1, count) : 0;
  Box            box   = cells;

  if (!RandomInt(random, 0, 11)) return cells;
  ForBox (c, &cells)
    if (PlainExists(plain, l, c) && !--pick) box = BoxOf(c);
  if (!RandomInt(random, 0, 3)) return BoxIntersect(box, &cells);
  for (PetscInt d = 0; d < plain->dim; d++) {
    box.lo[d] -= RandomInt(random, 0, plain->axis[0][d].degree / 2 + 1);
    box.hi[d] += RandomInt(random, 0, plain->axis[0][d].degree / 2 + 1);
  }
  return BoxIntersect(box, &cells);
}

static inline void RefineAtRandom(Random *random, Plain *plain, PetscInt levels)
{
  for (PetscInt l = 0; l + 1 < levels; l++)
    for (PetscInt n = RandomInt(random, 1, 3); n > 0; n--) {
      const Box box = RandomCells(random, plain, l);

      ForBox (c, &box) PlainRefine(plain, l, c);
    }
}

/* Even or uneven cells, with simple or repeated knots. */
static inline void RandomKnots(Random *random, PetscInt cells, PlainAxis *axis)
{
  const PetscReal uneven = RandomInt(random, 0, 2) ? 0.8 : 0;
  const PetscInt  most   = RandomInt(random, 0, 1) ? axis->degree : 1;

  PlainAddKnot(axis, 0, axis->degree + 1);
  for (PetscInt c = 1; c < cells; c++) {
    const PetscReal knot = ((PetscReal)c + uneven * (RandomReal(random) - 0.5)) / (PetscReal)cells;

    PlainAddKnot(axis, knot, RandomInt(random, 0, 1) ? RandomInt(random, 1, most) : 1);
  }
  PlainAddKnot(axis, 1, axis->degree + 1);
}

/* Everything but the knots and the refinement. The degrees are mixed, up to `highest`. */
static inline void RandomTraits(Random *random, PetscInt dim, PetscInt highest, Plain *plain)
{
  memset(plain, 0, sizeof(*plain));
  plain->dim     = dim;
  plain->most    = dim == 1 ? PLAIN_LEVELS : 7 - dim;
  plain->dof     = 1;
  plain->tile    = RandomInt(random, 0, 5) ? 2 * RandomInt(random, 1, 2) : PETSC_DECIDE;
  plain->sides   = RandomInt(random, 0, 3) ? RandomInt(random, 0, (1 << 2 * dim) - 1) : 0;
  plain->basis   = RandomInt(random, 0, 2) ? DMTHB_BASIS_THB : DMTHB_BASIS_HB;
  plain->grading = RandomInt(random, 0, 1) ? DMTHB_ADMISSIBLE_NONE : RandomInt(random, 0, 1) ? DMTHB_ADMISSIBLE_T : DMTHB_ADMISSIBLE_H;
  plain->m       = RandomInt(random, 2, 4);
  for (PetscInt d = 0; d < dim; d++) plain->axis[0][d].degree = RandomInt(random, 1, highest);
}

/* Level 0 alone. */
static inline void RandomLevelZero(Random *random, Plain *plain)
{
  for (PetscInt d = 0; d < plain->dim; d++) RandomKnots(random, RandomInt(random, 1, plain->dim == 3 ? 4 : 9), &plain->axis[0][d]);
  PlainBisect(plain);
}

/* A refined space of moderate size. Successive numbers go through the dimensions; one in seven has a high degree. */
static inline void RandomSpace(Random *random, PetscInt number, Plain *plain)
{
  const PetscInt dim = 1 + number % 3, high = number % 7 == 6;

  RandomTraits(random, dim, dim == 3 ? 2 + high : high ? MAX_DEGREE : 4, plain);
  RandomLevelZero(random, plain);
  RefineAtRandom(random, plain, plain->most - (dim > 1 && high) - (dim == 3 && plain->grading) - RandomInt(random, 0, 1));
  plain->dof = RandomInt(random, 0, 3) ? 1 : RandomInt(random, 2, 3);
}

/* The seeds differ between rank counts, so that each run covers other cases. */
static inline Random RandomCase(PetscInt number)
{
  return (Random){(uint64_t)number * 1000 + (uint64_t)PetscGlobalSize};
}

/* Runs the cases from 0 to count, or -cases of them, or only the one that -case names. */
static inline PetscErrorCode RunCases(PetscInt count, PetscErrorCode (*run)(PetscInt number))
{
  PetscInt  first = 0;
  PetscBool only;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &count, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-case", &first, &only));
  if (only) count = first + 1;
  for (PetscInt number = first; number < count; number++) {
    const PetscErrorCode error = run(number);

    if (error) (void)fprintf(stderr, "To repeat the failure, give -case %d\n", (int)number);
    PetscCall(error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM with all but the knots, not yet set up. The ranks take turns to give the refined cells as boxes. */
static inline PetscErrorCode PlainDescribe(const Plain *plain, DM *dm)
{
  const PlainAxis *axis = plain->axis[0];
  PetscInt         sides[6], n = 0, turn = 0;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetDimension(*dm, plain->dim));
  PetscCall(DMTHBSetDegree(*dm, axis[0].degree, axis[1].degree, axis[2].degree));
  PetscCall(DMTHBSetBasis(*dm, plain->basis));
  PetscCall(DMTHBSetDof(*dm, plain->dof));
  PetscCall(DMTHBSetTileSize(*dm, plain->tile));
  PetscCall(DMTHBSetAdmissibility(*dm, plain->grading, plain->m));
  for (PetscInt side = 0; side < 6; side++)
    if (plain->sides >> side & 1) sides[n++] = side + 1;
  PetscCall(DMTHBSetDirichletSides(*dm, n, sides));
  for (PetscInt l = 0; l < plain->most; l++) {
    const Box cells = PlainCells(plain, l);

    ForBox (c, &cells) {
      PetscInt64 box[7] = {l + 1};

      if (PlainState(plain, l, c) != REFINED || ++turn % PetscGlobalSize != PetscGlobalRank) continue;
      for (PetscInt d = 0; d < plain->dim; d++) {
        box[1 + d]              = 2 * c[d];
        box[1 + plain->dim + d] = 2 * c[d] + 2;
      }
      PetscCall(DMTHBAddBoxes(*dm, 1, box));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PlainSetKnots(const Plain *plain, DM dm)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < plain->dim; d++) PetscCall(DMTHBSetKnots(dm, d, plain->axis[0][d].count, plain->axis[0][d].knot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PlainCreateDM(const Plain *plain, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(PlainDescribe(plain, dm));
  PetscCall(PlainSetKnots(plain, *dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
