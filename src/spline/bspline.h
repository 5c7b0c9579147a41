/* The Cox-de Boor recurrence on one knot span. `knot` holds the 2p knots around it: the span is knot[p - 1] to knot[p]. */
#pragma once
#include "sys/sys.h"

/* The derivative of the given order of the p + 1 B-splines at u. */
void BSplineEvaluate(PetscInt p, const PetscReal knot[], PetscReal u, PetscInt order, PetscReal value[]);
/* Their blossoms at p arguments. */
void BSplineBlossom(PetscInt p, const PetscReal knot[], const PetscReal argument[], PetscReal value[]);
