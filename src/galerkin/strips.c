#include "galerkin/strips.h"

PetscErrorCode StripsLoad(Strips *strips, const Knots *knots, Index level, Index lo, Index hi)
{
  const PetscInt zeros = 4 * MostQuads(knots->degree), stride = knots->degree + 1 + zeros, n = (PetscInt)(hi - lo);

  PetscFunctionBeginHot;
  if (strips->knots == knots && strips->level == level && strips->lo == lo && strips->hi == hi) PetscFunctionReturn(PETSC_SUCCESS);
  strips->knots = knots;
  strips->level = level;
  strips->lo    = lo;
  strips->hi    = hi;
  strips->base  = KnotsParents(knots, level, lo)->first;
  PetscCall(BufferGet(&strips->stripMemory, n, &strips->strip));
  PetscCall(BufferGet(&strips->weightMemory, zeros + n * stride, &strips->weight));
  memset(strips->weight, 0, (zeros + (size_t)n * stride) * sizeof(PetscReal));
  for (PetscInt k = 0; k < n; k++) {
    const Parents *parents = KnotsParents(knots, level, lo + k);
    const PetscInt first = (PetscInt)(parents->first - strips->base), start = zeros + k * stride;

    strips->strip[k] = (struct Strip){first, first + parents->count, start - first};
    for (PetscInt m = 0; m < parents->count; m++) strips->weight[start + m] = parents->weight[m];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StripsFree(Strips *strips)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&strips->stripMemory));
  PetscCall(BufferFree(&strips->weightMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CoarseningSet(const Reach *reach, PetscInt fine, Coarsening *coarsening)
{
  PetscInt lo = 0, hi = 0; /* the children of J */

  coarsening->fine   = fine;
  coarsening->coarse = reach->neighbour[fine - 1].end - reach->first;
  for (PetscInt J = 0; J < reach->span; J++) {
    struct Children *children = &coarsening->of[J];

    while (lo < fine && reach->neighbour[lo].end <= reach->first + J) lo++;
    while (hi < fine && reach->neighbour[hi].first <= reach->first + J) hi++;
    children->first = lo;
    children->count = hi - lo;
    for (PetscInt j = lo; j < hi; j++) children->weight[j - lo] = reach->weight[reach->neighbour[j].origin + J];
  }
}
