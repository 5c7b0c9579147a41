/* The weight function W = sum_i B_i w_i of each patch, by which the rational basis is divided. */
#pragma once
#include "geometry/domain.h"

/* Sets domain->rational, unless all weights are 1. A glued function is continuous only if the two weight functions agree along the
   interface, so the weights of each patch get a common factor, which leaves its map as it is. It is an error if no factors do. */
PetscErrorCode DomainMakeRational(MPI_Comm comm, Domain *domain);
/* Whether a coefficient has the same meaning on two domains with the same patches: they divide by the same weights, or by none. */
PetscBool DomainsDivideAlike(const Domain *a, const Domain *b);
