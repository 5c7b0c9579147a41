/* The program of the benchmark. It makes one linear system and solves it once, as an application does. */
#pragma once
#include "sys/compat.h"
#include <bpxthb.h>

typedef struct {
  Mat A;
  Vec b;
  Vec coordinates; /* for elasticity, the coefficients of the map x -> x, from which the rivals get the rigid motions; else NULL */
  /* In another code's numbering, the arguments of PCBPXTHBSetRowFunctions(); else `level` is NULL. */
  PetscInt    dim, functions;
  PetscInt   *level;
  PetscInt64 *index;
  /* What it took to make the space, and to make the matrix and the load. The second is 0 if they came from the cache. */
  double   spaceSeconds, assemblySeconds;
  double   formSeconds; /* the part of the second that went into the entries of an elasticity matrix */
  PetscInt levels;
} System;

/* system.c */
PetscErrorCode SystemCreate(System *system);
PetscErrorCode SystemDestroy(System *system);

/* cache.c. The entries of the matrix and the vectors are kept in files that start with `stem`, one for each rank. */
PetscErrorCode CacheRead(const char stem[], System *system, PetscBool *found);
PetscErrorCode CacheWrite(const char stem[], System *system);

/* measure.c */
/* Collective. The time in seconds: on the wall, or with -cpu_time that of this process. */
PetscErrorCode Clock(double *time);
/* Ends the process once that clock has gone on by so many seconds, since a set-up cannot be interrupted. 0 lifts the limit. */
PetscErrorCode LimitTime(double seconds);
/* Gives freed memory back to the system, and starts the record of the peak anew. */
PetscErrorCode ResetPeakMemory(void);
/* Collective. The most resident bytes since then, summed over the ranks. */
PetscErrorCode GetPeakMemory(double *bytes);
