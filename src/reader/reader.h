/* What the readers of spline files share.

   A reader turns bytes into a Spline, without communication. Bad input is not a PETSc error here but a Fault in the Reader, so
   that the caller can free everything and raise it on all ranks. */
#pragma once
#include "reader/splinefile.h"

#define MAX_FILE_BYTES     (1 << 28)
#define MAX_DERIVED_POINTS (1 << 21) /* of knots and control points that a file implies without listing them */
#define MAX_BOX_LEVEL      30

typedef struct {
  const char *name;
  PetscInt    choice;
  PetscBool   basis;     /* a basis is wanted, not a geometry */
  PetscBool   binary;    /* places are byte offsets, not lines */
  char        note[512]; /* sentences that tell the user what was decided for them */
  Fault       fault;
} Reader;

/* A place is a line, counted from 1, or a byte offset. */
#define NOWHERE (-1)
void ReaderRefuse(Reader *reader, PetscInt place, const char format[], ...) __attribute__((format(printf, 3, 4)));
void ReaderNote(Reader *reader, const char format[], ...) __attribute__((format(printf, 2, 3)));

/* Settles reader->choice among the `count` objects of the file. */
PetscErrorCode ReaderChoose(Reader *reader, PetscInt count);

/* The PetscCheck and PetscCall of readers: they return, with success, once the file has been refused. */
#define ReaderCheck(condition, reader, place, ...)                                                                                         \
  do {                                                                                                                                     \
    if (!(condition)) {                                                                                                                    \
      ReaderRefuse(reader, place, __VA_ARGS__);                                                                                            \
      PetscFunctionReturn(PETSC_SUCCESS);                                                                                                  \
    }                                                                                                                                      \
  } while (0)
#define ReaderCall(reader, call)                                                                                                           \
  do {                                                                                                                                     \
    PetscCall(call);                                                                                                                       \
    if ((reader)->fault.code) PetscFunctionReturn(PETSC_SUCCESS);                                                                          \
  } while (0)

typedef struct {
  PetscInt   degree, count, place;
  PetscReal *value;
} Knots;

/* A patch or a basis as it stands in a file. A zeroed Spline is empty. */
typedef struct {
  PetscInt dim, coordinates;
  Knots    knots[3];
  PetscInt points, place; /* of the control points */
  PetscReal (*point)[4];  /* w x, w y, w z and w; NULL for a bare basis */
  PetscBool truncated;
  PetscInt  boxes;
  LevelBox *box; /* as in BasisFile */
} Spline;

static inline PetscInt KnotsFunctions(const Knots *knots)
{
  return knots->count - knots->degree - 1;
}

PetscErrorCode KnotsCheckSize(Reader *reader, PetscInt place, Index degree, Index functions);
PetscErrorCode KnotsCheck(Reader *reader, const Knots *knots);
PetscBool      KnotsAreClamped(const Knots *knots);
PetscInt       KnotsCells(const Knots *knots);
/* The number of tensor-product functions, as a real so that it cannot overflow. */
PetscReal      SplineFunctions(const Spline *spline);
PetscErrorCode SplineCheckCoordinates(Reader *reader, PetscInt place, Index dim, Index coordinates);
/* The largest Cartesian coordinate c of a control point, for first <= c < last. */
PetscReal SplineReach(const Spline *spline, PetscInt first, PetscInt last);
/* The points start at the origin with weight 1. */
PetscErrorCode SplineAllocatePoints(Spline *spline, PetscInt points);
PetscErrorCode SplineSetWeight(Reader *reader, PetscInt place, Spline *spline, PetscInt i, PetscReal weight);
/* Clamps the knots and scales them to [0,1]. */
PetscErrorCode SplineNormalise(Spline *spline);
PetscErrorCode SplineFree(Spline *spline);

/* These take over `knots` for direction d, and keep the map. Removal is for patches without weights, and changes nothing if
   the new knots cannot express the map. */
PetscErrorCode SplineInsertKnots(Spline *spline, PetscInt d, Knots knots);
PetscErrorCode SplineRemoveKnots(Spline *spline, PetscInt d, Knots knots, PetscBool *removed);

/* The tensor-product patch with the same map as a normalised (T)HB geometry, on the coarsest knots that can express it. */
PetscErrorCode SplineFlatten(Reader *reader, const Spline *spline, Spline *flat);
PetscBool      SplineCanFlatten(const Spline *spline);

/* The patch if it is a domain, else the box of the knot ranges. Normalises the spline on the way. */
PetscErrorCode SplineCreateGeometry(Reader *reader, Spline *spline, Nurbs **nurbs);

/* The formats. Text is as TextDecode leaves it. */
PetscErrorCode ParseGeoPDEs(Reader *reader, const char text[], Spline *spline);
PetscErrorCode ParseGismo(Reader *reader, char text[], Spline *spline);
PetscErrorCode ParsePetIGA(Reader *reader, const unsigned char bytes[], size_t size, Spline *spline);
/* Whether the bytes start with a class id of PETSc's binary format. */
PetscBool IsPetscBinary(const unsigned char bytes[], size_t size);

/* All of ReadBasis that follows the broadcast. Unless reader->basis is set, only the geometry is of use. The caller frees `basis`. */
PetscErrorCode ParseSplineFile(Reader *reader, const unsigned char bytes[], size_t size, BasisFile *basis);
