/* The spectrum of the preconditioned matrix. */
#pragma once
#include "library.h"

/* Its ends, for a KSP that is set up. Unless they have settled, the true ones lie further out. */
PetscErrorCode EstimateSpectrum(KSP solver, PetscReal *smallest, PetscReal *largest, PetscBool *settled);
