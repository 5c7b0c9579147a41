#include "geometry/merge.h"
#include "geometry/breaks.h"
#include "geometry/classes.h"

/* Replaces the values of `copy`, which may be empty. */
static PetscErrorCode Copy(const KnotVector *vector, PetscBool mirrored, KnotVector *copy)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(copy->value));
  *copy = *vector;
  PetscCall(PetscMalloc1(vector->count, &copy->value));
  for (PetscInt j = 0; j < vector->count; j++) copy->value[j] = mirrored ? 1 - vector->value[vector->count - 1 - j] : vector->value[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a distance is negligible beside the spans on both sides of knot j, which is the first of its repetitions. */
static PetscBool IsNegligible(PetscReal distance, const KnotVector *vector, PetscInt j)
{
  const PetscReal *t = vector->value;

  if (t[j] == 0 || t[j] == 1) return (PetscBool)(distance == 0);
  return (PetscBool)(distance <= MIN_KNOT_SPAN / 4 ||
                     (distance <= NEAR_KNOTS && SpanIsThin(distance, t[j] - t[j - 1], t[KnotVectorNextDistinct(vector, j)] - t[j])));
}

/* Adds to `sum` the knots of another vector that it lacks. Both end with 1, so they run out together. */
static PetscErrorCode AddKnots(KnotVector *sum, const KnotVector *vector, PetscBool mirrored)
{
  KnotVector other = {0};
  PetscReal *value;
  PetscInt   i = 0, j = 0, count = 0;

  PetscFunctionBegin;
  PetscCall(Copy(vector, mirrored, &other));
  PetscCall(PetscMalloc1(sum->count + other.count, &value));
  while (i < sum->count && j < other.count) {
    const PetscReal a = sum->value[i], b = other.value[j], distance = PetscAbsReal(a - b);
    const PetscBool same    = (PetscBool)(IsNegligible(distance, sum, i) && IsNegligible(distance, &other, j));
    const PetscInt  ofSum   = same || a < b ? KnotVectorNextDistinct(sum, i) - i : 0;
    const PetscInt  ofOther = same || b < a ? KnotVectorNextDistinct(&other, j) - j : 0;

    for (PetscInt k = 0; k < PetscMax(ofSum, ofOther); k++) value[count++] = ofSum ? a : b;
    i += ofSum;
    j += ofOther;
  }
  PetscCall(PetscFree(other.value));
  PetscCall(PetscFree(sum->value));
  sum->value = value;
  sum->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a chain that comes back reversed, as across a Moebius strip. */
static PetscErrorCode Symmetrise(KnotVector *vector)
{
  PetscFunctionBegin;
  PetscCall(AddKnots(vector, vector, PETSC_TRUE));
  for (PetscInt j = 0; j <= (vector->count - 1) / 2; j++) {
    PetscReal *lower = &vector->value[j], *upper = &vector->value[vector->count - 1 - j];

    *lower = (*lower + (1 - *upper)) / 2;
    *upper = 1 - *lower;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Direction d of patch k has the number 2 (3 k + d), and its mirror image the next. So the least number of a class tells the first
   direction of the chain, and whether that runs the other way. */
static PetscErrorCode FindChains(const Connectivity *connectivity, PetscInt *chains[])
{
  PetscFunctionBegin;
  PetscCall(ClassesCreate(6 * connectivity->patches, chains));
  for (PetscInt k = 0; k < connectivity->patches; k++)
    for (PetscInt side = 0; side < 2 * connectivity->dim; side++) {
      const Glue *glue = &connectivity->glue[k][side];

      if (glue->patch == OUTER_SIDE) continue;
      for (PetscInt d = 0; d < connectivity->dim; d++) {
        const PetscInt here = 2 * (3 * k + d), there = 2 * (3 * glue->patch + glue->direction[d]) + (glue->reversed[d] ? 1 : 0);

        if (d == side / 2) continue;
        ClassesUnite(*chains, here, there);
        ClassesUnite(*chains, here ^ 1, there ^ 1);
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first direction of each chain gathers the knots of the others, and then hands them out. */
PetscErrorCode DivisionsMerge(const Connectivity *connectivity, Division division[][3])
{
  PetscInt *chains;

  PetscFunctionBegin;
  PetscCall(FindChains(connectivity, &chains));
  for (PetscInt i = 0; i < 3 * connectivity->patches; i++) {
    const PetscInt least = ClassesFind(chains, 2 * i);
    Division      *own = &division[i / 3][i % 3], *first = &division[least / 6][least / 2 % 3];

    if (own == first) continue;
    PetscCall(AddKnots(&first->vector, &own->vector, (PetscBool)(least % 2)));
    first->cells = PetscMax(first->cells, own->cells);
  }
  for (PetscInt i = 0; i < 3 * connectivity->patches; i++) {
    const PetscInt least = ClassesFind(chains, 2 * i);
    Division      *own = &division[i / 3][i % 3], *first = &division[least / 6][least / 2 % 3];

    if (own != first) PetscCall(Copy(&first->vector, (PetscBool)(least % 2), &own->vector));
    else if (ClassesFind(chains, 2 * i + 1) == least) PetscCall(Symmetrise(&own->vector));
    own->cells = first->cells;
  }
  PetscCall(PetscFree(chains));
  PetscFunctionReturn(PETSC_SUCCESS);
}
