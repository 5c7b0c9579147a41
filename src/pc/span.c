/* Whether the subspaces of a hierarchy that the application has given span the whole space. If they do not, the preconditioner is
   singular, and CG converges to something other than the solution.

   A residual y that no subspace sees is zero on V_L, its restriction is zero on V_(L-1), and so on. Let C y be those parts, where
   each is removed before the next restriction. The subspaces span the space if and only if C has no null vector. CG on
   C^T C y = 0 takes a random y to its part in the null space. Where each function that is not smoothed keeps its coefficient from the
   level below, as in every hierarchical basis, C^T C is the identity, and one step is enough. */
#include "pc/hierarchy.h"
#include "sparse/symmetry.h"

#define MOST_STEPS 200
#define VANISHED   1e-6  /* the largest entry of a y that counts as zero */
#define UNSEEN     1e-10 /* the largest |C^T C y| / |y| of a null vector */

/* Zeroes the entries of the subspace of a level. */
static PetscErrorCode ZeroSubspace(const Level *level, Vec v)
{
  PetscFunctionBegin;
  if (level->subspace) PetscCall(VecISSet(v, level->subspace, 0));
  else PetscCall(VecZeroEntries(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes C^T C y in the correction of the finest level. On the way down, each residual is left with its part in the subspace. */
static PetscErrorCode MultiplyNormal(const Hierarchy *h, Vec y)
{
  Level *level = h->level;

  PetscFunctionBegin;
  PetscCall(VecCopy(y, level[h->count - 1].residual));
  for (PetscInt l = h->count - 1; l > 0; l--) {
    PetscCall(VecCopy(level[l].residual, level[l].correction));
    PetscCall(ZeroSubspace(&level[l], level[l].correction));
    PetscCall(VecAXPY(level[l].residual, -1, level[l].correction));
    PetscCall(MatMultTranspose(level[l].prolongation, level[l].correction, level[l - 1].residual));
  }
  PetscCall(VecCopy(level[0].residual, level[0].correction));
  for (PetscInt l = 1; l < h->count; l++) {
    PetscCall(MatMult(level[l].prolongation, level[l - 1].correction, level[l].correction));
    PetscCall(ZeroSubspace(&level[l], level[l].correction));
    PetscCall(VecAXPY(level[l].correction, 1, level[l].residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No entry is near 0, so that a single row that is left out cannot hide. */
static PetscErrorCode FillAwayFromZero(Vec y)
{
  PetscScalar *entry;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(y, &first, &end));
  PetscCall(VecGetArrayWrite(y, &entry));
  for (PetscInt i = first; i < end; i++) entry[i - first] = PseudoRandom(i) + copysign(1, PseudoRandom(i));
  PetscCall(VecRestoreArrayWrite(y, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs CG until y vanishes or is a null vector. If it comes to neither, the hierarchy may be singular. */
static PetscErrorCode SeekNullVector(Hierarchy *h, Vec y, Vec r, Vec p, PetscBool *found)
{
  Vec       product = h->level[h->count - 1].correction;
  PetscReal rho, next, energy, largest;

  PetscFunctionBegin;
  PetscCall(MultiplyNormal(h, y));
  PetscCall(VecCopy(product, r));
  PetscCall(VecCopy(product, p));
  PetscCall(VecDot(r, r, &rho));
  for (PetscInt step = 0; step < MOST_STEPS; step++) {
    PetscCall(VecNorm(y, NORM_INFINITY, &largest));
    *found = (PetscBool)(largest > VANISHED && PetscSqrtReal(rho) < UNSEEN * largest);
    if (*found || largest <= VANISHED) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MultiplyNormal(h, p));
    PetscCall(VecDot(p, product, &energy));
    if (!(energy > 0)) break;
    PetscCall(VecAXPY(y, -rho / energy, p));
    PetscCall(VecAXPY(r, -rho / energy, product));
    PetscCall(VecDot(r, r, &next));
    PetscCall(VecAYPX(p, next / rho, r));
    rho = next;
  }
  h->mayBeSingular = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyFindUnspannedRow(Hierarchy *h, PetscInt *row)
{
  const Level *finest = &h->level[h->count - 1];
  PetscBool    found  = PETSC_FALSE;
  PetscReal    largest;
  Vec          y, r, p;

  PetscFunctionBegin;
  *row = -1;
  if (finest->dimension == finest->size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(finest->residual, &y));
  PetscCall(VecDuplicate(y, &r));
  PetscCall(VecDuplicate(y, &p));
  PetscCall(FillAwayFromZero(y));
  PetscCall(SeekNullVector(h, y, r, p, &found));
  PetscCall(VecAbs(y));
  if (found) PetscCall(VecMax(y, row, &largest));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}
