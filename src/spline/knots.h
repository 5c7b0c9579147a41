/* The knots of one direction on all levels.

   Level l has the level-0 spans bisected l times; new knots are simple and old ones keep their multiplicity. Only level 0 is
   stored. Cell c lies between the breaks c and c + 1. Degree 0 marks a direction beyond the dimension, which is never bisected.

   The knots are clamped: each end stands degree + 1 times. Periodic knots instead go on beyond each end as they begin at the other, and
   the ends are simple knots. The B-splines that do not vanish on [0,1] are then as many, and have the same supports there, so only their
   values differ. The first `degree` of them are copies of the last (see multipatch.h). */
#pragma once
#include "spline/box.h"

#define MAX_DEGREE 8
/* With these two, an index of any level fits in 62 bits. */
#define MAX_LEVELS 40
#define MAX_SPANS  (1 << 22)

/* The functions of the level below that hold a function in their two-scale relation. All weights are positive. */
typedef struct {
  Index     level, child, first;
  PetscInt  count;
  PetscReal weight[MAX_DEGREE + 1];
} Parents;

#define KNOWN_PARENTS 2048

typedef struct Knots {
  PetscInt       references, degree, spans;
  PetscBool      periodic; /* may be set after KnotsCreate, before any use */
  PetscInt       delay;    /* likewise: how many thinnings leave the knots as they are */
  PetscReal     *breaks;   /* spans + 1, from 0 to 1 */
  PetscInt      *surplus;  /* for each span, the repetitions of the interior knots before it */
  Parents       *known;    /* remembers KnotsParents */
  unsigned char *isKnown;  /* for each entry of that; clearing them all would take longer than most uses */
  Parents       *model;    /* remembers what KnotsFindParents has computed */
  struct Knots  *thinned;  /* the level below level 0, once KnotsThin has made it */
} Knots;

/* `multiplicity` has one entry for each break, and those of the ends are ignored; NULL means simple knots. */
PetscErrorCode KnotsCreate(PetscInt degree, PetscInt spans, const PetscReal breaks[], const PetscInt multiplicity[], Knots **knots);
/* Divides each span of the clamped knot vector of a spline of degree `from` into equal cells, keeping its continuity where
   that is below degree - 1. */
PetscErrorCode KnotsCreateFromVector(PetscInt from, PetscInt count, const PetscReal vector[], PetscInt degree, PetscInt cells,
                                     Knots **knots);
/* A copy that so many thinnings leave as it is. */
PetscErrorCode KnotsCreateDelayed(const Knots *knots, PetscInt delay, Knots **copy);
/* The clamped knot vector of level 0, which the caller frees. */
PetscErrorCode KnotsGetVector(const Knots *knots, PetscInt *count, PetscReal *vector[]);
/* Sets knots->thinned, which keeps the breaks that are an even number of spans from the nearer end. So its middle span may hold one or
   three of these. The rule is the same from both ends, so patches that meet with reversed knots stay matched. */
PetscErrorCode KnotsThin(Knots *knots);
/* An order in which equal knots are neighbours. */
int            KnotsCompare(const Knots *a, const Knots *b);
PetscErrorCode KnotsDestroy(Knots **knots);

static inline Index KnotsCells(const Knots *knots, Index level)
{
  return knots->degree ? (Index)knots->spans << level : 1;
}

/* The first of the degree + 1 functions that do not vanish on a cell. */
static inline Index KnotsFirst(const Knots *knots, Index level, Index cell)
{
  return cell + knots->surplus[cell >> level];
}

static inline Index KnotsFunctions(const Knots *knots, Index level)
{
  return KnotsCells(knots, level) + knots->surplus[knots->spans - 1] + knots->degree;
}

/* How many B-splines do not vanish at an end. */
static inline Index KnotsAtEnd(const Knots *knots)
{
  return knots->periodic ? knots->degree : 1;
}

Index KnotsBreakSearch(const Knots *knots, Index level, Index j);

/* The break at which knot j lies, or the end beyond which it does. Function i lives between the knots i and i + degree + 1. */
static inline Index KnotsBreak(const Knots *knots, Index level, Index j)
{
  const Index inner = j - knots->degree;

  if (!knots->surplus[knots->spans - 1]) return PetscClipInterval(inner, 0, KnotsCells(knots, level));
  /* Unless the repeated knots before it outnumber its place there, the knot lies in the span that it would have without them. */
  const Index span = PetscMin(PetscMax(inner, 0) >> level, knots->spans - 1), b = inner - knots->surplus[span];

  return b >= span << level ? PetscMin(b, (span + 1) << level) : KnotsBreakSearch(knots, level, j);
}

PetscReal KnotsPosition(const Knots *knots, Index level, Index b);
/* The position of break b less that of break a, to full relative accuracy on any level. */
PetscReal KnotsDistance(const Knots *knots, Index level, Index a, Index b);
/* The 2 degree knots around a cell, measured from its lower end. */
void KnotsAround(const Knots *knots, Index level, Index cell, PetscReal knot[]);

static inline PetscBool ParentsAreOf(const Parents *parents, Index level, Index child)
{
  return (PetscBool)(parents->child == child && parents->level == level && parents->count);
}

void KnotsFindParents(const Knots *knots, Index level, Index child, Parents *parents);

/* The parents of level 0 are in knots->thinned. The result lives until a call for another level or a far-away child. */
static inline const Parents *KnotsParents(const Knots *knots, Index level, Index child)
{
  const size_t k       = (size_t)(child + 331 * level) % KNOWN_PARENTS;
  Parents     *parents = &knots->known[k];

  if (PetscLikely(knots->isKnown[k] && ParentsAreOf(parents, level, child))) return parents;
  KnotsFindParents(knots, level, child, parents);
  knots->isKnown[k] = 1;
  return parents;
}
