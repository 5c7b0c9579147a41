/* Where the versions of the format keep the patches of a Preamble, and what they share. What is wrong with a file is a fault of
   the Archive, after which reading does nothing. */
#pragma once
#include "checkpoint/preamble.h"

#define MAX_SPACE_DEGREE 8         /* in all versions */
#define MAX_WHOLE_TABLE  (1 << 25) /* numbers in a table that every rank reads whole */
/* In place of the number of a patch, for messages about version 1. */
#define ONLY_PATCH (-1)

#define GEOMETRY_POINTS "geometry/points"

/* preamble.c. Sets archive->version. This comes first: nothing else can be trusted to mean the same in a newer file. */
void ReadVersion(Archive *archive);

/* version1.c and patches.c. Reading starts from a preamble with its dimension, and from the degrees of the space. */
PetscErrorCode ReadVersion1(Archive *archive, const Index degree[], Preamble *preamble);
PetscErrorCode ReadPatches(Archive *archive, const Index degree[], Preamble *preamble);
PetscErrorCode WritePatches(Archive *archive, const Preamble *preamble);

/* tables.c */
/* Reads a table of that shape, whose integers are from low to high. */
void ReadIntegers(Archive *archive, const char path[], Index rows, Index columns, Index low, Index high, Index value[]);
/* Reads a table of any length. The caller frees the values, which are NULL after a fault that came before them. */
PetscErrorCode ReadReals(Archive *archive, const char path[], Index columns, Index *rows, PetscReal *value[]);
/* Collective; rank 0 gives the numbers. */
void WriteWhole(Archive *archive, const char path[], Numbers numbers, Index rows, Index columns, const void *data);
/* Gives a preamble room for its patches. */
PetscErrorCode PreambleAllocate(Preamble *preamble, PetscInt patches);
/* Copies and checks knots of a map, or of the space. */
PetscErrorCode TakeMapKnots(Archive *archive, const char path[], PetscInt patch, Index degree, Index count, const PetscReal value[],
                            KnotVector *knots);
PetscErrorCode TakeSpaceKnots(Archive *archive, const char path[], PetscInt patch, Index degree, Index count, const PetscReal value[],
                              KnotVector *knots);
/* Copies and checks the control points of a map that has its knots. Each row has the weighted coordinates, and then the weight. */
PetscErrorCode TakePoints(Archive *archive, PetscInt patch, Index columns, const PetscReal row[], Spline *map);
