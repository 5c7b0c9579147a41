#include "spline/bspline.h"

/* From the k functions of degree k - 1 to the k + 1 of degree k, or to their derivatives. */
static inline void Raise(PetscInt p, const PetscReal knot[], PetscInt k, PetscReal u, PetscBool differentiate, PetscReal value[])
{
  PetscReal carried = 0;

  for (PetscInt j = 0; j < k; j++) {
    const PetscReal left = knot[p - k + j], right = knot[p + j], share = value[j] / (right - left);

    value[j] = carried + share * (differentiate ? (PetscReal)-k : right - u);
    carried  = share * (differentiate ? (PetscReal)k : u - left);
  }
  value[k] = carried;
}

void BSplineEvaluate(PetscInt p, const PetscReal knot[], PetscReal u, PetscInt order, PetscReal value[])
{
  value[0] = order <= p;
  for (PetscInt k = 1; k <= p; k++) Raise(p, knot, k, u, (PetscBool)(k > p - order), value);
}

void BSplineBlossom(PetscInt p, const PetscReal knot[], const PetscReal argument[], PetscReal value[])
{
  value[0] = 1;
  for (PetscInt k = 1; k <= p; k++) Raise(p, knot, k, argument[k - 1], PETSC_FALSE, value);
}
