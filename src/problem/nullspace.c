/* The constants, which the stiffness matrix maps to zero on each piece of the domain that has no Dirichlet side. A piece is a largest set
   of patches that interfaces connect. */
#include "problem/nullspace.h"
#include "adapt/adapt.h"
#include "geometry/classes.h"
#include "problem/equation.h"

/* For each patch, the number of its piece among the `count` that have no Dirichlet side, or -1. */
static PetscErrorCode FindFreePieces(const Space *space, PetscInt *count, PetscInt piece[])
{
  const Connectivity *connectivity = space->mesh->multipatch->connectivity;
  PetscInt           *classes; /* of the ground, which is 0, and then of the patches */

  PetscFunctionBegin;
  PetscCall(ClassesCreate(connectivity->patches + 1, &classes));
  for (PetscInt k = 0; k < connectivity->patches; k++) {
    if (space->dirichlet[k]) ClassesUnite(classes, k + 1, 0);
    for (PetscInt side = 0; side < 2 * connectivity->dim; side++)
      if (connectivity->glue[k][side].patch != OUTER_SIDE) ClassesUnite(classes, k + 1, connectivity->glue[k][side].patch + 1);
  }
  *count = 0;
  for (PetscInt k = 0; k < connectivity->patches; k++) {
    const PetscInt first = ClassesFind(classes, k + 1) - 1;

    if (first == k) piece[k] = (*count)++;
    else piece[k] = first < 0 ? -1 : piece[first];
  }
  PetscCall(PetscFree(classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rational basis holds 1 only if the splines hold the weight function. A file may have given the weights with six digits. */
static PetscErrorCode IsOne(const DM_THB *thb, const PetscScalar one[], PetscBool *exact)
{
  const EllipticProblem problem = {.space = thb->space, .domain = thb->traits.domain, .dof = 1};
  PetscReal             error, measure;

  PetscFunctionBegin;
  *exact = (PetscBool)(!problem.domain->rational || SpaceHoldsGeometry(problem.space, problem.domain));
  if (*exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ComputeErrors(&problem, one, &(Function){.constant = 1}, NULL, &error, NULL));
  PetscCall(MeasureDomain(problem.space->mesh, problem.domain, &measure));
  *exact = (PetscBool)(error <= 1e-6 * PetscSqrtReal(measure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients of the function 1, or an error if the space does not hold it. */
static PetscErrorCode CreateOne(const DM_THB *thb, PetscScalar *one[])
{
  const Space   *space = thb->space;
  PetscBool      exact = PETSC_FALSE;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(FindCoefficientsOfOne(space, thb->traits.domain, one));
  error = IsOne(thb, *one, &exact);
  if (error || !exact) PetscCall(PetscFree(*one));
  PetscCall(error);
  PetscCheck(exact, space->mesh->comm, PETSC_ERR_ARG_WRONGSTATE,
             "This rational basis holds no constants, since its splines lack the degree or the knots of %s; raise -dm_thb_degree, or leave "
             "out -dm_thb_rational",
             thb->traits.domain->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCreateFreeConstants(DM dm, PetscInt pieces, const PetscInt piece[], Vec *constants[])
{
  EllipticProblem problem;
  PetscScalar    *one, *array;
  PetscBool      *fixed;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  const Space   *space = problem.space;
  const PetscInt dof   = problem.dof;

  PetscCall(CreateOne(dm->data, &one));
  PetscCall(PetscMalloc1(dof, constants));
  PetscCall(PetscMalloc1(pieces, &fixed));
  for (PetscInt c = 0; c < dof; c++) {
    PetscCall(PetscArrayzero(fixed, pieces));
    for (PetscInt k = 0; k < problem.domain->patches; k++)
      for (PetscInt side = 0; side <= CUT_SIDE; side++)
        if (piece[k] >= 0 && ComponentIsFixed(&problem, k, side, c)) fixed[piece[k]] = PETSC_TRUE;
    PetscCall(DMCreateGlobalVector(dm, &(*constants)[c]));
    PetscCall(VecGetArray((*constants)[c], &array));
    for (const Run *run = space->run; run < space->run + space->runs; run++) {
      if (piece[run->patch] < 0 || fixed[piece[run->patch]]) continue;
      for (PetscInt s = run->slot; s < run->slot + run->length; s++)
        if (space->unknowns.of[s] >= 0) array[(size_t)(space->unknowns.of[s] - space->unknowns.first) * dof + c] = one[space->local[s]];
    }
    PetscCall(VecRestoreArray((*constants)[c], &array));
  }
  PetscCall(PetscFree(fixed));
  PetscCall(PetscFree(one));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of a global vector on one piece, and 0 elsewhere. `patch` has the patch of each unknown. */
static PetscErrorCode CopyPiece(Vec v, const PetscInt patch[], const PetscInt piece[], PetscInt wanted, Vec *copy)
{
  PetscScalar *array;
  PetscInt     rows, dof;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v, copy));
  PetscCall(VecCopy(v, *copy));
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetBlockSize(v, &dof));
  PetscCall(VecGetArray(*copy, &array));
  for (PetscInt i = 0; i < rows; i++)
    if (piece[patch[i / dof]] != wanted) array[i] = 0;
  PetscCall(VecRestoreArray(*copy, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the last of n vectors orthonormal to the others. One that depends on them, or is tiny beside the `largest` so far, is destroyed. */
static PetscErrorCode OrthonormaliseLast(PetscInt n, Vec vector[], PetscReal *largest)
{
  Vec      *last = &vector[n - 1];
  PetscReal along, norm;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n - 1; k++) {
    PetscCall(VecDot(*last, vector[k], &along));
    PetscCall(VecAXPY(*last, -along, vector[k]));
  }
  PetscCall(VecNorm(*last, NORM_2, &norm));
  *largest = PetscMax(*largest, norm);
  PetscCall(norm > 1e-8 * *largest ? VecScale(*last, 1 / norm) : VecDestroy(last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBSplitMotions(DM dm, PetscInt pieces, const PetscInt piece[], PetscInt n, Vec *motions[], MatNullSpace *null)
{
  PetscInt count = 0, *patch;
  Vec     *vector;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(((DM_THB *)dm->data)->space->unknowns.owned, &patch, (size_t)pieces * n, &vector));
  PetscCall(DMTHBGetUnknownPatches(dm, patch));
  for (PetscInt k = 0; k < pieces; k++) {
    const PetscInt first   = count;
    PetscReal      largest = 0;

    for (PetscInt m = 0; m < n; m++) {
      PetscCall(CopyPiece((*motions)[m], patch, piece, k, &vector[count]));
      PetscCall(OrthonormaliseLast(count + 1 - first, vector + first, &largest));
      if (vector[count]) count++;
    }
  }
  *null = NULL;
  if (count) PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)dm), PETSC_FALSE, count, vector, null));
  while (count) PetscCall(VecDestroy(&vector[--count]));
  PetscCall(PetscFree2(patch, vector));
  PetscCall(VecDestroyVecs(n, motions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBGetFreePieces - Finds the pieces of the domain that have no Dirichlet side

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameters:
+ pieces - how many there are; or NULL
- piece  - the caller's array, which gets for each patch the number of its piece among those, from 0, or else -1; or NULL

  Level: advanced

  Notes:
  A piece is a largest set of patches that interfaces connect. Without a reaction, a solution is free up to a constant on each of these
  pieces. They are in the order of DMTHBCreateNullSpace(), which needs at least one.

.seealso: `DMTHB`, `DMTHBCreateNullSpace()`, `DMTHBSetDirichletSides()`
@*/
PetscErrorCode DMTHBGetFreePieces(DM dm, PetscInt *pieces, PetscInt piece[])
{
  DM_THB  *thb;
  PetscInt count = 0, *found;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(PetscMalloc1(thb->traits.domain->patches, &found));
  PetscCall(FindFreePieces(thb->space, &count, found));
  if (pieces) *pieces = count;
  if (piece) PetscCall(PetscArraycpy(piece, found, thb->traits.domain->patches));
  PetscCall(PetscFree(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBCreateNullSpace - Makes the null space of a problem without Dirichlet sides and reaction

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp() and without Dirichlet sides, at least on one piece of its domain

  Output Parameter:
. constants - the new null space, which the caller destroys; NULL if all components are fixed

  Level: intermediate

  Notes:
  Give it to MatSetNullSpace(). It has a constant for each component that is not fixed. If no interface connects some patches, it has
  those of each piece without a Dirichlet side, in the order of their first patches. In the HB and the rational basis the coefficients of a
  constant are not all equal. A rational basis whose degree is below that of the weights holds no constants, which is an error.

.seealso: `DMTHB`, `DMTHBGetFreePieces()`, `DMTHBCreateRigidMotions()`, `DMTHBSetDirichletSides()`, `MatSetNullSpace()`
@*/
PetscErrorCode DMTHBCreateNullSpace(DM dm, MatNullSpace *constants)
{
  DM_THB        *thb;
  PetscInt       pieces = 0, *piece;
  Vec           *constant;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscAssertPointer(constants, 2);
  PetscCall(DMTHBGetFreePieces(dm, &pieces, NULL));
  PetscCheck(pieces, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "A space with Dirichlet sides holds no constants; use -dm_thb_dirichlet none");
  PetscCall(PetscMalloc1(thb->traits.domain->patches, &piece));
  PetscCall(DMTHBGetFreePieces(dm, NULL, piece));
  error = DMTHBCreateFreeConstants(dm, pieces, piece, &constant);
  if (!error) error = DMTHBSplitMotions(dm, pieces, piece, thb->traits.dof, &constant, constants);
  PetscCall(PetscFree(piece));
  PetscFunctionReturn(error);
}
