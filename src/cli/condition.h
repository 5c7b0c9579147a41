/* The spectrum of the preconditioned matrix. */
#pragma once
#include "library.h"

/* Its ends, for a KSP that is set up. It is an error if they do not settle. */
PetscErrorCode EstimateSpectrum(KSP solver, PetscReal *smallest, PetscReal *largest);
