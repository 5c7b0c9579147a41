/* Boxes of cells or functions of one level.

   Everything is three-dimensional. A direction beyond the dimension has degree 0, one cell and one function, on every
   level. Arrays over a box run with the first direction fastest. */
#pragma once
#include "sys/sys.h"

/* The indices lo <= i < hi. */
typedef struct {
  Index lo[3], hi[3];
} Box;

/* Declares Index i[3] and runs it over the box in array order. `break` leaves the whole loop. */
#define ForBox(i, box)                                                                                                                     \
  for (Index i[3] = {(box)->lo[0], (box)->lo[1], BoxIsEmpty(box) ? (box)->hi[2] : (box)->lo[2]}; (i)[2] < (box)->hi[2]; BoxNext(box, i))

/* The box to start from with BoxInclude. */
static const Box BOX_EMPTY = {{INT64_MAX, INT64_MAX, INT64_MAX}, {0, 0, 0}};

static inline PetscBool BoxIsEmpty(const Box *box)
{
  return (PetscBool)(box->lo[0] >= box->hi[0] || box->lo[1] >= box->hi[1] || box->lo[2] >= box->hi[2]);
}

static inline void BoxNext(const Box *box, Index i[3])
{
  if (++i[0] < box->hi[0]) return;
  i[0] = box->lo[0];
  if (++i[1] < box->hi[1]) return;
  i[1] = box->lo[1];
  i[2]++;
}

static inline PetscInt BoxWidth(const Box *box, PetscInt d)
{
  return (PetscInt)(box->hi[d] - box->lo[d]);
}

static inline PetscInt BoxSize(const Box *box)
{
  return BoxIsEmpty(box) ? 0 : BoxWidth(box, 0) * BoxWidth(box, 1) * BoxWidth(box, 2);
}

/* The size of a box that may be too large to count. */
static inline PetscReal BoxVolume(const Box *box)
{
  PetscReal volume = !BoxIsEmpty(box);

  for (PetscInt d = 0; d < 3; d++) volume *= (PetscReal)(box->hi[d] - box->lo[d]);
  return volume;
}

/* The place of i in an array over the box. */
static inline PetscInt BoxOffset(const Box *box, const Index i[3])
{
  return (PetscInt)(i[0] - box->lo[0] + BoxWidth(box, 0) * (i[1] - box->lo[1] + BoxWidth(box, 1) * (i[2] - box->lo[2])));
}

static inline PetscBool BoxContains(const Box *box, const Index i[3])
{
  for (PetscInt d = 0; d < 3; d++)
    if (i[d] < box->lo[d] || i[d] >= box->hi[d]) return PETSC_FALSE;
  return PETSC_TRUE;
}

static inline PetscBool BoxIncludes(const Box *box, const Box *part)
{
  for (PetscInt d = 0; d < 3; d++)
    if (part->lo[d] < box->lo[d] || part->hi[d] > box->hi[d]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The layer at the lower (e = 0) or upper end of direction d, which is side 2d + e. */
static inline Box BoxSide(Box box, PetscInt side)
{
  if (side % 2) box.lo[side / 2] = box.hi[side / 2] - 1;
  else box.hi[side / 2] = box.lo[side / 2] + 1;
  return box;
}

static inline Box BoxOf(const Index i[3])
{
  return (Box){{i[0], i[1], i[2]}, {i[0] + 1, i[1] + 1, i[2] + 1}};
}

/* The empty box that ends at i, on its line. */
static inline Box BoxBefore(const Index i[3])
{
  return (Box){{i[0], i[1], i[2]}, {i[0], i[1] + 1, i[2] + 1}};
}

static inline void BoxInclude(Box *box, const Index i[3])
{
  for (PetscInt d = 0; d < 3; d++) {
    box->lo[d] = PetscMin(box->lo[d], i[d]);
    box->hi[d] = PetscMax(box->hi[d], i[d] + 1);
  }
}

/* Includes the indices from `first` to `last` after i along its line, if there are any. */
static inline void BoxIncludeLine(Box *box, const Index i[3], PetscInt first, PetscInt last)
{
  if (first > last) return;
  BoxInclude(box, (Index[]){i[0] + first, i[1], i[2]});
  BoxInclude(box, (Index[]){i[0] + last, i[1], i[2]});
}

static inline Box BoxIntersect(Box a, const Box *b)
{
  for (PetscInt d = 0; d < 3; d++) {
    a.lo[d] = PetscMax(a.lo[d], b->lo[d]);
    a.hi[d] = PetscMin(a.hi[d], b->hi[d]);
  }
  return a;
}

/* The blocks of 2^bits indices that meet a box that is not empty: its ancestor cells, or its tiles. */
static inline Box BoxCoarsen(Box box, PetscInt bits)
{
  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] >>= bits;
    box.hi[d] = ((box.hi[d] - 1) >> bits) + 1;
  }
  return box;
}

/* The first index of every line of the box along the first direction. */
static inline Box BoxLines(Box box)
{
  box.hi[0] = PetscMin(box.hi[0], box.lo[0] + 1);
  return box;
}

/* Copies a part that is not empty from an array over one box to an array over another. An item has `size` bytes. */
static inline void BoxCopy(const Box *part, size_t size, const Box *fromBox, const void *from, const Box *toBox, void *to)
{
  const size_t   bytes = BoxWidth(part, 0) * size, fromStep = BoxWidth(fromBox, 0) * size, toStep = BoxWidth(toBox, 0) * size;
  const PetscInt lines = BoxWidth(part, 1);

  for (Index z = part->lo[2]; z < part->hi[2]; z++) {
    const Index corner[] = {part->lo[0], part->lo[1], z};
    const char *source   = (const char *)from + BoxOffset(fromBox, corner) * size;
    char       *target   = (char *)to + BoxOffset(toBox, corner) * size;

    for (PetscInt y = 0; y < lines; y++) memcpy(target + y * toStep, source + y * fromStep, bytes);
  }
}

/* A box of cells with its patch and its level. */
typedef struct {
  Index patch, level;
  Box   cells;
} LevelBox;

/* From the level, dim lower and dim upper indices. */
static inline LevelBox LevelBoxFromArray(PetscInt dim, Index patch, const Index array[])
{
  LevelBox box = {patch, array[0], {{0, 0, 0}, {1, 1, 1}}};

  for (PetscInt d = 0; d < dim; d++) {
    box.cells.lo[d] = array[1 + d];
    box.cells.hi[d] = array[1 + dim + d];
  }
  return box;
}
