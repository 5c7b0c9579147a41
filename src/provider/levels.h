/* The inside of SplineLevels. */
#pragma once
#include "provider/splines.h"

/* What the list of the functions has in place of a holder. */
enum { FUNCTION_REFINED, FUNCTION_WITHOUT_ROW, FUNCTION_WITH_ROW };

/* A point of the space-filling curve: a tile, and one of its quadrants or octants, in Morton order. One more is the end of the tile. */
typedef struct {
  TileKey tile;
  Index   quadrant;
} CurvePoint;

/* Which ranks hold a level. Its parts are stretches of the curve of the mesh, and go to successive ranks. */
typedef struct {
  PetscMPIInt parts; /* 0 if the level is not moved */
  PetscMPIInt firstRank;
  CurvePoint *splitter; /* where each part begins; the first is not read */
  PetscInt    share;    /* the mean number of rows of a holder */
} Layout;

/* Numbers of this rank for those of its rows that are functions of the levels. A zeroed one keeps the user's. */
typedef struct {
  PetscInt  count;
  PetscInt *given, *own; /* from the new numbers to the user's, and back or to -1 */
} Reordering;

struct SplineLevels {
  const Space     *space;
  const RankBoxes *boxes;
  SplinePlan       plan;
  Splines          splines;
  Space           *fetched; /* the space again with a wider halo, or NULL */
  PetscInt         lowest, finest;
  /*
    Each function of each level is listed by one rank: the owner of its slot, or below level 0 that of the tile of level 0 where it lies. The
    list is in natural order. A span has the last level of its functions for `level`, and the components of their slots for numbers.
  */
  Spans       functions;
  Spans       rows;  /* likewise those of the local rows of the user's matrix, in the order of their numbers */
  Reordering  order; /* which gives those */
  PetscLayout rowLayout;
  Layout      layout[MOST_LEVELS]; /* from the lowest level on */
  CurvePoint *splitters;
};

static inline PetscBool IsOnLevel(const Span *span, PetscInt level)
{
  return (PetscBool)(span->name[NAME_LEVEL] <= level && level <= span->level);
}

/* Whether a listed function is in the basis of the mesh cut off at a level. One without a row counts only as a coarse function. */
static inline PetscBool IsInWholeSpace(const Span *span, PetscInt level, PetscInt finest)
{
  const Index own = span->name[NAME_LEVEL];

  return (PetscBool)(span->holder == FUNCTION_WITH_ROW ? 0 <= own && own <= level : own == level && level < finest);
}

/* Whether only some functions of a level are smoothed. */
static inline PetscBool HasSubspace(const SplineLevels *levels, PetscInt level)
{
  const PCBPXTHBDecomposition decomposition = levels->plan.decomposition;

  return (PetscBool)(level > PetscMax(levels->lowest, 0) &&
                     (decomposition == PC_BPXTHB_DECOMPOSITION_NEW || decomposition == PC_BPXTHB_DECOMPOSITION_MOD));
}

/* functions.c */
/* Collective. Sets the patches, the lowest level and the list of the functions. */
PetscErrorCode ListFunctions(SplineLevels *levels, const SplineRows *rows, SplineSummary *summary);
/* The B-splines of a level below 0 that lie in a tile of level 0, and where any function lies. */
Box        ThinnedInTile(const SplineLevels *levels, PetscInt level, const TileKey *tile);
CurvePoint PointOfFunction(const SplineLevels *levels, Index level, Index patch, const Index i[3]);

/* layouts.c */
/* Collective. */
PetscErrorCode ChooseLayouts(SplineLevels *levels);
/* Makes a list name functions of a level: each under its last copy, and with its holder. */
PetscErrorCode NameOnLevel(const SplineLevels *levels, PetscInt level, Spans *spans);

/* rows.c */
/* Collective. Sets levels->rows. */
PetscErrorCode ListRows(SplineLevels *levels, const PetscInt row[]);
/* Appends those of some local rows that are not left out. */
PetscErrorCode SelectKeptRows(const Spans *rows, const SymmetricRows *matrix, Spans *selected);
/* Collective. Names the columns that are not left out, which makes them ready for ColumnsSetUp(). `copy` may get reordered blocks. */
PetscErrorCode FindColumns(const SplineLevels *levels, const SymmetricRows *matrix, Blocks *copy, Columns *columns);

/* reorder.c */
/* Numbers a list of some of `count` rows in its own order, if that joins most of its spans. */
PetscErrorCode ReorderRows(PetscInt count, Spans *rows, Reordering *order);
/* The caller frees the rows of the copy. */
PetscErrorCode ReorderBlocks(const Reordering *order, const Blocks *given, Blocks *copy);

/* prolongation.c */
/* Adds the rows of the listed functions of a level. Unless it is NULL, `parents` gets the names of the columns of the new ones. */
PetscErrorCode AddProlongation(const SplineLevels *levels, Nodes *nodes, PetscInt level, const Spans *members, Terms *terms,
                               Spans *parents);

/* couplings.c */
PetscErrorCode AddCouplings(const SplineLevels *levels, const Columns *columns, Hierarchy *hierarchy);
