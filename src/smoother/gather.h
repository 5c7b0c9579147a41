/* The coarsest solve: on one rank, whatever the number of ranks. */
#pragma once
#include "sys/sys.h"
#include <petscksp.h>

#define PCBPXTHBGATHER "bpxthbgather"

PetscErrorCode PCCreate_BPXTHBGather(PC pc);
/* Makes a PC on one rank a Cholesky solve, and one on several a PCBPXTHBGATHER around that. */
PetscErrorCode PCMakeDirect(PC pc);
/* A KSP that applies such a PC once, under the options of `parent` and a further prefix. */
PetscErrorCode KSPCreateDirect(MPI_Comm comm, PC parent, const char prefix[], KSP *ksp);
/* KSPSetOperators(ksp, A, A), but CHOLMOD gets a copy of the upper triangle as its preconditioning matrix. */
PetscErrorCode KSPSetOperatorForCholmod(KSP ksp, Mat A);
