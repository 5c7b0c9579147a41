/* Doerfler's threshold without gathering or sorting. Numbers that are not negative have the order of their bits, so the threshold is
   found a byte at a time, each from one sum over the ranks. */
#include "adapt/adapt.h"

#define BINS 256

static uint64_t Bits(PetscReal number)
{
  uint64_t bits;

  memcpy(&bits, &number, sizeof(bits));
  return bits;
}

PetscErrorCode FindDoerflerThreshold(MPI_Comm comm, PetscInt n, const PetscReal indicator[], PetscReal largest, PetscReal theta,
                                     PetscReal *threshold)
{
  uint64_t  found = 0;
  PetscReal spare = 0; /* how much of the sum of squares may still be left out */

  PetscFunctionBegin;
  for (int shift = 56; shift >= 0; shift -= 8) {
    PetscReal sum[BINS] = {0};
    PetscInt  bin = 0, last = BINS - 1;

    for (PetscInt k = 0; k < n; k++)
      if (indicator[k] > 0 && (Bits(indicator[k]) ^ found) >> shift < BINS)
        sum[Bits(indicator[k]) >> shift & (BINS - 1)] += PetscSqr(indicator[k] / largest);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, BINS, MPIU_REAL, MPIU_SUM, comm));
    /* The slack decides an exact tie in the same way for every order of summation. */
    if (shift == 56)
      for (PetscInt b = 0; b < BINS; b++) spare += (1 - theta * theta) * (1 + 1e-12) * sum[b];
    while (last && sum[last] == 0) last--;
    while (bin < last && sum[bin] <= spare) spare -= sum[bin++];
    found |= (uint64_t)bin << shift;
  }
  memcpy(threshold, &found, sizeof(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}
