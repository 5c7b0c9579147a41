/* Some versions of PETSc refuse MAT_SPD on a parallel BAIJ matrix. An application that sets it, as PetIGA's demo of elasticity does,
   would then stop on several ranks before it comes to its solver. */
#pragma once
#include "sys/compat.h"

/* Makes the MPIBAIJ matrices that are created from here on take that option, as they do in later versions. Call it only once. */
PetscErrorCode MatMPIBAIJAcceptSPD(void);
