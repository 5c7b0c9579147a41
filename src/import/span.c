#include "import/span.h"
#include "sparse/symmetry.h"

#define MOST_STEPS 200
#define VANISHED   1e-6  /* the largest entry of a y that counts as zero */
#define UNSEEN     1e-10 /* the largest |C^T C y| / |y| of a null vector */

typedef struct {
  Vec inside, outside; /* the parts of a vector in the subspace of a level, and beside it */
} Parts;

static PetscErrorCode ZeroSubspace(IS subspace, Vec v)
{
  return subspace ? VecISSet(v, subspace, 0) : VecZeroEntries(v);
}

/* Leaves C^T C y in `outside` of the finest level. */
static PetscErrorCode MultiplyNormal(const CallerLevels *levels, const Parts part[], Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(y, part[levels->count - 1].inside));
  for (PetscInt l = levels->count - 1; l > 0; l--) {
    PetscCall(VecCopy(part[l].inside, part[l].outside));
    PetscCall(ZeroSubspace(levels->subspace[l], part[l].outside));
    PetscCall(VecAXPY(part[l].inside, -1, part[l].outside));
    PetscCall(MatMultTranspose(levels->prolongation[l], part[l].outside, part[l - 1].inside));
  }
  PetscCall(VecCopy(part[0].inside, part[0].outside));
  for (PetscInt l = 1; l < levels->count; l++) {
    PetscCall(MatMult(levels->prolongation[l], part[l - 1].outside, part[l].outside));
    PetscCall(ZeroSubspace(levels->subspace[l], part[l].outside));
    PetscCall(VecAXPY(part[l].outside, 1, part[l].inside));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs CG until y vanishes or is a null vector. */
static PetscErrorCode SeekNullVector(const CallerLevels *levels, const Parts part[], Vec y, Vec r, Vec p, PetscBool *found,
                                     PetscBool *undecided)
{
  Vec       product = part[levels->count - 1].outside;
  PetscReal rho, next, energy, largest;

  PetscFunctionBegin;
  PetscCall(MultiplyNormal(levels, part, y));
  PetscCall(VecCopy(product, r));
  PetscCall(VecCopy(product, p));
  PetscCall(VecDot(r, r, &rho));
  for (PetscInt step = 0; step < MOST_STEPS; step++) {
    PetscCall(VecNorm(y, NORM_INFINITY, &largest));
    *found = (PetscBool)(largest > VANISHED && PetscSqrtReal(rho) < UNSEEN * largest);
    if (*found || largest <= VANISHED) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MultiplyNormal(levels, part, p));
    PetscCall(VecDot(p, product, &energy));
    if (!(energy > 0)) break;
    PetscCall(VecAXPY(y, -rho / energy, p));
    PetscCall(VecAXPY(r, -rho / energy, product));
    PetscCall(VecDot(r, r, &next));
    PetscCall(VecAYPX(p, next / rho, r));
    rho = next;
  }
  *undecided = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindUnspannedRow(const CallerLevels *levels, PetscInt *row, PetscBool *undecided)
{
  const PetscInt finest           = levels->count - 1;
  Parts          part[MAX_LEVELS] = {{0}};
  PetscBool      found            = PETSC_FALSE;
  PetscReal      largest;
  Vec           *v;

  PetscFunctionBegin;
  *row = -1;
  if (!levels->subspace[finest]) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l <= finest; l++) {
    PetscCall(MatCreateVecs(levels->prolongation[PetscMax(l, 1)], l ? NULL : &part[l].inside, l ? &part[l].inside : NULL));
    PetscCall(VecDuplicate(part[l].inside, &part[l].outside));
  }
  PetscCall(VecDuplicateVecs(part[finest].inside, 3, &v));
  /* No entry is near 0, so that a single row that is left out cannot hide. */
  PetscCall(VecSetPseudoRandom(v[0]));
  PetscCall(VecShift(v[0], 2));
  PetscCall(SeekNullVector(levels, part, v[0], v[1], v[2], &found, undecided));
  PetscCall(VecAbs(v[0]));
  if (found) PetscCall(VecMax(v[0], row, &largest));
  PetscCall(VecDestroyVecs(3, &v));
  for (PetscInt l = 0; l <= finest; l++) {
    PetscCall(VecDestroy(&part[l].inside));
    PetscCall(VecDestroy(&part[l].outside));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
