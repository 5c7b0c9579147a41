/* A random space on a box, with C0 lines, described twice: as one patch, and cut along those lines into patches that are turned, mirrored
   and shuffled at random. The two must be the same space. The box may be bent into a ring, whose first direction is glued to itself. */
#pragma once
#include "support/plainmesh.h"

#define MOST_PIECES 27

/* Direction e of the patch runs along direction along[e] of the box. */
typedef struct {
  Box       cells; /* of level 0 of the box */
  PetscInt  along[3];
  PetscBool mirrored[3];
} BoxPiece;

typedef struct {
  const Plain *plain;
  PetscBool    ring;
  PetscInt     pieces;
  BoxPiece     piece[MOST_PIECES];
} CutBox;

/* The cells of a piece on a level, or its B-splines, in the indices of the box. */
static inline Box PieceIndices(const CutBox *box, const BoxPiece *piece, Index level, PetscBool functions)
{
  Box range = piece->cells;

  for (PetscInt d = 0; d < box->plain->dim; d++) {
    const PlainAxis *axis = &box->plain->axis[level][d];

    range.lo[d] <<= level;
    range.hi[d] <<= level;
    if (!functions) continue;
    range.hi[d] = axis->span[range.hi[d] - 1] + 1;
    range.lo[d] = axis->span[range.lo[d]] - axis->degree;
  }
  return range;
}

/* From an index in a patch to that in the box. The copies of a B-spline get the same one. */
static inline void CutBoxIndex(const CutBox *box, PetscInt patch, Index level, PetscBool function, const Index inPatch[], Index index[3])
{
  const BoxPiece  *piece = &box->piece[patch];
  const Box        range = PieceIndices(box, piece, level, function);
  const PlainAxis *first = &box->plain->axis[level][0];

  index[0] = index[1] = index[2] = 0;
  for (PetscInt e = 0; e < box->plain->dim; e++) {
    const PetscInt d = piece->along[e];

    index[d] = piece->mirrored[e] ? range.hi[d] - 1 - inPatch[e] : range.lo[d] + inPatch[e];
  }
  if (box->ring && function) index[0] %= first->count - first->degree - 2;
}

/* The indices of the cells or the B-splines of a patch. */
static inline Box PieceRange(const CutBox *box, PetscInt patch, Index level, PetscBool functions)
{
  const Box range   = PieceIndices(box, &box->piece[patch], level, functions);
  Box       inPatch = {{0, 0, 0}, {1, 1, 1}};

  for (PetscInt e = 0; e < box->plain->dim; e++) inPatch.hi[e] = BoxWidth(&range, box->piece[patch].along[e]);
  return inPatch;
}

/* The control points are the Greville points, so the box is the unit cube. */
static inline void CutBoxControlPoint(const CutBox *box, const Index index[3], PetscReal x[])
{
  for (PetscInt d = 0; d < box->plain->dim; d++) {
    const PlainAxis *axis = &box->plain->axis[0][d];

    x[d] = 0;
    for (PetscInt k = 1; k <= axis->degree; k++) x[d] += axis->knot[index[d] + k] / (PetscReal)axis->degree;
  }
  if (!box->ring) return;
  const PetscReal angle = 2 * PETSC_PI * x[0], radius = 1 + x[1];

  x[0] = radius * PetscCosReal(angle);
  x[1] = radius * PetscSinReal(angle);
}

static inline PetscErrorCode CutBoxAddPatch(const CutBox *box, PetscInt patch, DM dm)
{
  const BoxPiece *piece = &box->piece[patch];
  const PetscInt  dim   = box->plain->dim;
  const Box       range = PieceIndices(box, piece, 0, PETSC_TRUE), net = PieceRange(box, patch, 0, PETSC_TRUE);
  PetscInt        degree[3], n[3], count = 0;
  PetscReal       knots[3 * PLAIN_KNOTS], *points;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < dim; e++) {
    const PetscInt   d    = piece->along[e];
    const PlainAxis *axis = &box->plain->axis[0][d];
    const PetscReal *knot = axis->knot + range.lo[d];

    degree[e] = axis->degree;
    n[e]      = BoxWidth(&net, e);
    for (PetscInt j = 0; j <= n[e] + degree[e]; j++) {
      const PetscInt k = PetscClipInterval(j, degree[e], n[e]);

      knots[count++] = piece->mirrored[e] ? 1 - knot[n[e] + degree[e] - k] : knot[k];
    }
  }
  PetscCall(PetscMalloc1(BoxSize(&net) * dim, &points));
  ForBox (i, &net) {
    Index index[3];

    CutBoxIndex(box, patch, 0, PETSC_TRUE, i, index);
    CutBoxControlPoint(box, index, points + BoxOffset(&net, i) * dim);
  }
  PetscCall(DMTHBAddPatch(dm, dim, dim, degree, n, knots, points, NULL));
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The side of a patch, from 0, that is the given side of its piece. */
static inline PetscInt PieceSide(const BoxPiece *piece, PetscInt side)
{
  PetscInt e = 0;

  while (piece->along[e] != side / 2) e++;
  return 2 * e + (side % 2 != (PetscInt)piece->mirrored[e]);
}

/* The patch that lies beyond the upper end of direction d of a piece, or -1. */
static inline PetscInt PieceAbove(const CutBox *box, const BoxPiece *piece, PetscInt d)
{
  Index cell[3] = {piece->cells.lo[0], piece->cells.lo[1], piece->cells.lo[2]};

  cell[d] = piece->cells.hi[d];
  if (box->ring && !d) cell[0] %= box->plain->axis[0][0].cells;
  for (PetscInt k = 0; k < box->pieces; k++)
    if (BoxContains(&box->piece[k].cells, cell)) return k;
  return -1;
}

static inline PetscErrorCode CutBoxAddInterfaces(const CutBox *box, PetscInt patch, DM dm)
{
  const BoxPiece *piece = &box->piece[patch];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < box->plain->dim; d++) {
    const PetscInt above = PieceAbove(box, piece, d);
    PetscInt       direction[3];
    PetscBool      reversed[3];

    if (above < 0) continue;
    const BoxPiece *other = &box->piece[above];

    for (PetscInt e = 0; e < box->plain->dim; e++) {
      direction[e] = PieceSide(other, 2 * piece->along[e]) / 2;
      reversed[e]  = (PetscBool)(piece->mirrored[e] != other->mirrored[direction[e]]);
    }
    PetscCall(DMTHBAddInterface(dm, patch, PieceSide(piece, 2 * d + 1) + 1, above, PieceSide(other, 2 * d) + 1, direction, reversed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One patch numbers its sides, and several their outer sides by patch and side. */
static inline PetscErrorCode CutBoxSetDirichlet(const CutBox *box, DM dm)
{
  const Box all = PlainCells(box->plain, 0);
  PetscInt  boundary[6 * MOST_PIECES], n = 0, outer = 0;

  PetscFunctionBegin;
  for (const BoxPiece *piece = box->piece; piece < box->piece + box->pieces; piece++)
    for (PetscInt side = 0; side < 2 * box->plain->dim; side++) {
      const PetscInt d = piece->along[side / 2], upper = side % 2 != (PetscInt)piece->mirrored[side / 2];

      if ((box->ring && !d) || (upper ? piece->cells.hi[d] < all.hi[d] : piece->cells.lo[d] > 0)) continue;
      outer++;
      if (box->plain->sides >> (2 * d + upper) & 1) boundary[n++] = box->pieces > 1 ? outer : side + 1;
    }
  PetscCall(DMTHBSetDirichletSides(dm, n, boundary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks take turns to give the refined cells as boxes. */
static inline PetscErrorCode CutBoxAddBoxes(const CutBox *box, PetscInt patch, DM dm)
{
  const PetscInt dim  = box->plain->dim;
  PetscInt       turn = 0;

  PetscFunctionBegin;
  for (PetscInt l = 0; l + 1 < box->plain->most; l++) {
    const Box cells = PieceRange(box, patch, l, PETSC_FALSE);

    ForBox (c, &cells) {
      PetscInt64 numbers[8] = {patch, l + 1};
      Index      cell[3];

      CutBoxIndex(box, patch, l, PETSC_FALSE, c, cell);
      if (PlainState(box->plain, l, cell) != REFINED || ++turn % PetscGlobalSize != PetscGlobalRank) continue;
      for (PetscInt e = 0; e < dim; e++) {
        numbers[2 + e]       = 2 * c[e];
        numbers[2 + dim + e] = 2 * c[e] + 2;
      }
      PetscCall(DMTHBAddPatchBoxes(dm, 1, numbers));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM is not yet set up. */
static inline PetscErrorCode CutBoxDescribe(const CutBox *box, DM *dm)
{
  const Plain *plain = box->plain;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetDimension(*dm, plain->dim));
  PetscCall(DMTHBSetDegree(*dm, plain->axis[0][0].degree, plain->axis[0][1].degree, plain->axis[0][2].degree));
  PetscCall(DMTHBSetCells(*dm, 1, 1, 1));
  PetscCall(DMTHBSetBasis(*dm, plain->basis));
  PetscCall(DMTHBSetDof(*dm, plain->dof));
  PetscCall(DMTHBSetTileSize(*dm, plain->tile));
  PetscCall(DMTHBSetAdmissibility(*dm, plain->grading, plain->m));
  for (PetscInt k = 0; k < box->pieces; k++) PetscCall(CutBoxAddPatch(box, k, *dm));
  for (PetscInt k = 0; k < box->pieces; k++) PetscCall(CutBoxAddInterfaces(box, k, *dm));
  for (PetscInt k = 0; k < box->pieces; k++) PetscCall(CutBoxAddBoxes(box, k, *dm));
  PetscCall(CutBoxSetDirichlet(box, *dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Uneven cells, with a C0 line at up to two breaks. cut[0] is 0, and the last cut is the number of cells. Returns the pieces. */
static inline PetscInt RandomCutKnots(Random *random, PetscInt cells, PlainAxis *axis, PetscInt cut[4])
{
  PetscInt pieces = 1;

  cut[0] = 0;
  PlainAddKnot(axis, 0, axis->degree + 1);
  for (PetscInt c = 1; c < cells; c++) {
    const PetscBool isCut = (PetscBool)(pieces < 3 && RandomInt(random, 0, cells) < 2);
    const PetscInt  times = isCut ? axis->degree : RandomInt(random, 0, 3) ? 1 : RandomInt(random, 1, axis->degree);

    PlainAddKnot(axis, ((PetscReal)c + 0.6 * (RandomReal(random) - 0.5)) / (PetscReal)cells, times);
    if (isCut) cut[pieces++] = c;
  }
  PlainAddKnot(axis, 1, axis->degree + 1);
  cut[pieces] = cells;
  return pieces;
}

/* Only directions of equal degree can change places. */
static inline void TurnAtRandom(Random *random, const Plain *plain, BoxPiece *piece)
{
  for (PetscInt e = 0; e < plain->dim; e++) {
    const PetscInt other = RandomInt(random, 0, e), along = piece->along[other];

    piece->mirrored[e] = (PetscBool)RandomInt(random, 0, 1);
    if (plain->axis[0][e].degree != plain->axis[0][other].degree) continue;
    piece->along[other] = piece->along[e];
    piece->along[e]     = along;
  }
}

/* Successive numbers go through the dimensions. The mesh of a ring is not graded across its seam. */
static inline void RandomCutBox(Random *random, PetscInt number, Plain *plain, CutBox *whole, CutBox *cut)
{
  const PetscInt  dim  = number % 5 ? 2 + (number % 5 > 2) : 1;
  const PetscBool ring = (PetscBool)(dim > 1 && number % 3 == 0), equal = (PetscBool)(RandomInt(random, 0, 3) > 0);
  PetscInt        at[3][4] = {{0, 1}, {0, 1}, {0, 1}};
  Box             pieces   = {{0, 0, 0}, {1, 1, 1}};

  RandomTraits(random, dim, dim == 3 ? 2 : 4, plain);
  for (PetscInt d = 0; d < dim; d++) {
    if (equal) plain->axis[0][d].degree = plain->axis[0][0].degree;
    pieces.hi[d] =
        RandomCutKnots(random, ring && !d ? RandomInt(random, 4, 5) : RandomInt(random, 1, dim == 3 ? 3 : 7), &plain->axis[0][d], at[d]);
  }
  PlainBisect(plain);
  RefineAtRandom(random, plain, plain->most - 1);
  plain->dof = RandomInt(random, 0, 3) ? 1 : 2;
  *whole     = (CutBox){.plain = plain, .ring = ring, .pieces = 1, .piece = {{.cells = PlainCells(plain, 0), .along = {0, 1, 2}}}};
  *cut       = (CutBox){.plain = plain, .ring = ring};
  ForBox (i, &pieces) {
    const PetscInt place = RandomInt(random, 0, cut->pieces);
    BoxPiece       piece = {.along = {0, 1, 2}};

    for (PetscInt d = 0; d < 3; d++) {
      piece.cells.lo[d] = at[d][i[d]];
      piece.cells.hi[d] = at[d][i[d] + 1];
    }
    TurnAtRandom(random, plain, &piece);
    cut->piece[cut->pieces++] = cut->piece[place];
    cut->piece[place]         = piece;
  }
}

/* A number in [0, 1) for a cell or a B-spline, which is the same in both descriptions. */
static inline PetscReal CutBoxNoise(const CutBox *box, PetscInt seed, PetscInt patch, Index level, PetscBool function,
                                    const Index inPatch[])
{
  Index index[3];

  CutBoxIndex(box, patch, level, function, inPatch, index);
  Random random = {(uint64_t)(seed + 64 * (level + 8 * (index[0] + 1024 * (index[1] + 1024 * index[2]))))};

  return RandomReal(&random);
}

/* Fills a global vector with such numbers, less one half. */
static inline PetscErrorCode CutBoxFill(const CutBox *box, PetscInt seed, DM dm, Vec x)
{
  const PetscInt dim = box->plain->dim, dof = box->plain->dof;
  PetscInt       n, *patch, *level;
  Index         *index;
  PetscScalar   *value;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumUnknowns(dm, &n, NULL));
  PetscCall(PetscMalloc3(n, &patch, n, &level, n * dim, &index));
  PetscCall(DMTHBGetUnknownPatches(dm, patch));
  PetscCall(DMTHBGetUnknownFunctions(dm, level, index));
  PetscCall(VecGetArrayWrite(x, &value));
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt c = 0; c < dof; c++)
      value[k * dof + c] = CutBoxNoise(box, 4 * seed + c, patch[k], level[k], PETSC_TRUE, index + k * dim) - 0.5;
  PetscCall(VecRestoreArrayWrite(x, &value));
  PetscCall(PetscFree3(patch, level, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}
