/* The term alpha u of a Robin condition, which holds on the Neumann sides. All is collective, and does nothing without an alpha. */
#pragma once
#include "assembly/assembly.h"

/* Adds the integrals of alpha u . v to a matrix over the unknowns, and assembles it. */
PetscErrorCode AddSprings(const EllipticProblem *problem, Mat A);
/* Subtracts those between a spline and each basis function from a local vector. */
PetscErrorCode SubtractSprings(const EllipticProblem *problem, const PetscScalar spline[], PetscScalar local[]);
