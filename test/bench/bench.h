/* The program of the benchmark. It makes one linear system and solves it once, as an application does. */
#pragma once
#include "sys/compat.h"
#include <bpxthb.h>

typedef struct {
  Mat A;
  Vec b;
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
/* Collective. The time in seconds once all ranks have come here: on the wall, or on the clock of test/rankclock. */
PetscErrorCode Clock(double *time);
double         WallTime(void);
/* Ends the process once it has used so many more seconds of processor time, since a set-up cannot be interrupted. 0 lifts the limit. */
PetscErrorCode LimitTime(double seconds);
/* Collective. Takes memory from the system and gives it back. A virtual machine may need milliseconds for each megabyte that its host has
   not seen in use lately. This keeps that noise out of the solve, which still pays for its own page faults. */
PetscErrorCode TouchMemory(double bytes);
/* Gives freed memory back to the system, and starts the record of the peak anew. */
PetscErrorCode ResetPeakMemory(void);
/* The most resident bytes of this rank since then. Code, and the buffers that MPI shares between ranks, do not count. */
PetscErrorCode GetPeakMemory(double *bytes);
