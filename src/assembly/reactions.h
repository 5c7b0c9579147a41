/* The forces that the supports put on a body; for diffusion, the integrals of k du/dn.

   The integral of the flux t of the solution would balance the loads only as well as the solution is accurate. What balances them is the
   residual r_i = a(u, N_i) - l(N_i) of the functions N_i on the supports, summed with the coefficients e_i of the constant 1. Where two
   boundaries meet they share such functions, so the flux tells them apart, and only the rest is spread evenly. Boundary k gets

     the integral over it of t + g,   g = sum_i e_i (r_i - integral of t N_i) / (integral of N_i) N_i,

   where the inner integrals are over all sides that hold the component. A spring adds the integral of -alpha u. The cut of a trimmed
   domain gets the sum of Nitsche's terms with the e_i. */
#pragma once
#include "assembly/assembly.h"

/* Collective. `one` is a local vector of one component with the e_i. The results are on all ranks: for each boundary
   whether it is a support, and the components of its force. */
PetscErrorCode ComputeReactions(const EllipticProblem *problem, const PetscScalar u[], const PetscScalar one[], PetscBool supported[],
                                PetscScalar force[]);
