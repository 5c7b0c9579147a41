/* The coarsest solve: on one rank, whatever the number of ranks. */
#pragma once
#include "sys/sys.h"
#include <petscksp.h>

#define PCBPXTHBGATHER "bpxthbgather"

PetscErrorCode PCCreate_BPXTHBGather(PC pc);
/* Makes a PC on one rank a Cholesky solve, and one on several a PCBPXTHBGATHER around that. */
PetscErrorCode PCMakeDirect(PC pc);
