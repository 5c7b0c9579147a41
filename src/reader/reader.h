/* What the readers of spline files share.

   A reader turns bytes into a Spline for each patch, without communication. Bad input is not a PETSc error here but a Fault in the Reader, so
   that the caller can free everything and raise it on all ranks. */
#pragma once
#include "reader/splinefile.h"

#define MAX_FILE_BYTES     (1 << 28)
#define MAX_DERIVED_POINTS (1 << 21) /* of knots and control points that a file implies without listing them */
#define MAX_BOX_LEVEL      30

typedef struct {
  const char *name;
  PetscInt    choice;
  PetscBool   basis;      /* a basis is wanted, not a geometry */
  PetscBool   binary;     /* places are byte offsets, not lines */
  PetscBool   shortKnots; /* the knot vectors of this patch lack their outermost knots, as its number of control points shows */
  PetscReal   flattened;  /* the control points that its hierarchical patches have had as tensor-product ones */
  Fault       fault;
} Reader;

#define FORMATS_READ  "GeoPDEs text, G+Smo XML, GoTools .g2 or a PetIGA binary file"
#define SEVERAL_BASES "the file has several patches, but a basis is loaded from a single one; give the file to -dm_thb_geometry"

/* A place is a line, counted from 1, or a byte offset. */
#define NOWHERE (-1)
void ReaderRefuse(Reader *reader, PetscInt place, const char format[], ...) __attribute__((format(printf, 3, 4)));

/* Settles reader->choice among the `count` objects of the file. Without a choice there must be only one. */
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

/* checks.c */
PetscErrorCode KnotVectorCheckSize(Reader *reader, PetscInt place, Index degree, Index functions);
/* The order, the range and the multiplicities. */
PetscErrorCode KnotVectorCheck(Reader *reader, const KnotVector *knots);
/* For knots whose spans become cells: bisected `level` times, each must be longer than rounding. A map alone needs no such check. */
PetscErrorCode KnotVectorCheckSpans(Reader *reader, const KnotVector *knots, PetscInt level);
PetscErrorCode SplineCheckCoordinates(Reader *reader, PetscInt place, Index dim, Index coordinates);
PetscErrorCode SplineSetWeight(Reader *reader, PetscInt place, Spline *spline, PetscInt i, PetscReal weight);

/* splinefile.c */
/* The patch, but the box of the knot ranges if there are no control points. Normalises the spline on the way. */
PetscErrorCode SplineCreateGeometry(Reader *reader, Spline *spline, Nurbs **nurbs);
/* Adds the geometry of contents->spline to the parts. */
PetscErrorCode ReaderAddPatch(Reader *reader, FileContents *contents);

/* gzip.c */
PetscBool IsGzip(const unsigned char bytes[], size_t size);
/* The caller frees the buffer, which gets `length` bytes. */
PetscErrorCode Gunzip(Reader *reader, const unsigned char bytes[], size_t size, Buffer *unpacked, size_t *length);

/* The formats. Text is as TextDecode leaves it. */
PetscErrorCode ParseGeoPDEs(Reader *reader, const char text[], FileContents *contents);
PetscErrorCode ParseGismo(Reader *reader, char text[], FileContents *contents);
PetscErrorCode ParseGoTools(Reader *reader, const char text[], FileContents *contents);
PetscErrorCode ParsePetIGA(Reader *reader, const unsigned char bytes[], size_t size, FileContents *contents);
PetscBool      IsGoTools(const char text[]);
/* Whether the bytes start with a class id of PETSc's binary format. */
PetscBool IsPetscBinary(const unsigned char bytes[], size_t size);

/* All of ReadGeometry and ReadBasis that follows the broadcast. The caller frees the contents, which start empty. */
PetscErrorCode ParseSplineFile(Reader *reader, const unsigned char bytes[], size_t size, FileContents *contents);
