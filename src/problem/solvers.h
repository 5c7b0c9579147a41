/* The weak form of a DMTHB under SNES and TS. */
#pragma once
#include <petscts.h>

/* Collective. Fills a local vector with the unknowns u, and with the Dirichlet values that the TS has at that time. */
PetscErrorCode DMTHBGetWholeSolution(TS ts, DM dm, PetscReal time, Vec u, Vec local);
