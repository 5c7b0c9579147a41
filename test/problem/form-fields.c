/* What a weak form has beside its solution: integrals for each cell, the state of its points, and the field of another DM. */
/* ranks: 1 3 */
#include "support/shapes.h"

/* The box [0, 2] x [0, 1]^(dim - 1) as two unit patches, with 4 cells along each direction of each. It awaits DMSetUp(). */
static PetscErrorCode DescribeBox(PetscInt dim, PetscInt degree, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(StartShape(degree, 4, dm));
  PetscCall(DMTHBSetTileSize(*dm, 2));
  for (PetscInt patch = 0; patch < 2; patch++) {
    PetscReal corners[24];

    for (PetscInt k = 0; k < dim << dim; k++) corners[k] = (PetscReal)((k / dim >> k % dim & 1) + (k % dim ? 0 : patch));
    PetscCall(AddCorners(*dm, dim, dim, corners));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Large near the origin. */
static PetscErrorCode Bump(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  *f = PetscExpReal(-8 * Dot3(p->x, p->x)) / PetscPowRealInt(p->h, p->dim);
  return PETSC_SUCCESS;
}

/* Replaces the DM by one that is refined near the origin, or coarsened wherever it can be. */
static PetscErrorCode Adapt(DM *dm, PetscBool refine)
{
  DM  next;
  Vec indicators;
  IS  cells;

  PetscFunctionBegin;
  PetscCall(DMTHBIntegrateOnCells(*dm, DMTHB_DOMAIN, 0, NULL, NULL, 1, Bump, NULL, &indicators));
  PetscCall(DMTHBMark(*dm, indicators, DMTHB_MARK_MAXIMUM, 0.3, &cells));
  PetscCall(refine ? DMTHBRefine(*dm, cells, &next) : DMTHBCoarsen(*dm, NULL, &next, NULL));
  PetscCall(ISDestroy(&cells));
  PetscCall(VecDestroy(&indicators));
  PetscCall(DMDestroy(dm));
  *dm = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Moments(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  f[0] = 1;
  for (PetscInt c = 0; c < p->dim; c++) f[1 + c] = p->x[c];
  return PETSC_SUCCESS;
}

/* A cell is a cube, whose moments are its volume times its centre. Boundary 1 is x = 0. */
static PetscErrorCode CheckCellIntegrals(DM dm, PetscInt dim)
{
  const PetscScalar *inside, *onSide;
  PetscInt           cells;
  Vec                domain, side;

  PetscFunctionBegin;
  PetscCall(DMTHBIntegrateOnCells(dm, DMTHB_DOMAIN, 0, NULL, NULL, 1 + dim, Moments, NULL, &domain));
  PetscCall(DMTHBIntegrateOnCells(dm, 1, 0, NULL, NULL, 1 + dim, Moments, NULL, &side));
  PetscCall(DMTHBGetNumCells(dm, &cells, NULL));
  PetscCall(VecGetArrayRead(domain, &inside));
  PetscCall(VecGetArrayRead(side, &onSide));
  for (PetscInt k = 0; k < cells; k++) {
    PetscInt   patch, level;
    PetscInt64 index[3];

    PetscCall(DMTHBGetCell(dm, k, &level, index, NULL, NULL));
    PetscCall(DMTHBGetCellPatch(dm, k, &patch));
    const PetscReal h = ldexp(0.25, -(int)level), volume = PetscPowRealInt(h, dim);

    CheckClose(inside[k * (1 + dim)], volume, 1e-14);
    for (PetscInt c = 0; c < dim; c++)
      CheckClose(inside[k * (1 + dim) + 1 + c] / volume, ((PetscReal)index[c] + 0.5) * h + (c ? 0 : patch), 1e-13);
    CheckClose(onSide[k * (1 + dim)], patch || index[0] ? 0 : volume / h, 1e-14);
  }
  PetscCall(VecRestoreArrayRead(domain, &inside));
  PetscCall(VecRestoreArrayRead(side, &onSide));
  PetscCall(VecDestroy(&domain));
  PetscCall(VecDestroy(&side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state is where it was written, and the size of the cell there. */
static PetscErrorCode Remember(const DMTHBFormPoint *p, PetscScalar next[], void *ctx)
{
  for (int c = 0; c < 3; c++) next[c] = p->x[c];
  next[3] = p->h;
  return PETSC_SUCCESS;
}

/* Fails unless the state is from a Gauss point that is at most *reach times the size of its cell away. */
static PetscErrorCode IsNear(const DMTHBFormPoint *p, PetscScalar f[], void *reach)
{
  for (int c = 0; c < 3; c++)
    if (PetscAbsScalar(p->state[c] - p->x[c]) > *(PetscReal *)reach * p->state[3] + 1e-14) return PETSC_ERR_PLIB;
  *f = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckState(DM dm, PetscInt side, PetscReal reach)
{
  Mat A;
  Vec F;

  PetscFunctionBegin;
  PetscCall(DMTHBSetResidual(dm, side, 0, IsNear, &reach));
  PetscCall(DMTHBSetJacobian(dm, side, 0, 0, IsNear, &reach));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &F));
  PetscCall(DMTHBAssembleResidual(dm, 0, NULL, NULL, F));
  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, A));
  PetscCall(DMTHBSetResidual(dm, side, 0, NULL, NULL));
  PetscCall(DMTHBSetJacobian(dm, side, 0, 0, NULL, NULL));
  PetscCall(VecDestroy(&F));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The three Gauss points of a cell lie 0.113 of it from its ends, and 0.387 from each other. */
static PetscErrorCode TestState(PetscInt dim)
{
  const PetscReal toEnd = 0.5 - PetscSqrtReal(0.15), toNearest = PetscSqrtReal(0.15) / 2;
  DM              dm, clone;

  PetscFunctionBegin;
  PetscCall(DescribeBox(dim, 2, &dm));
  PetscCall(DMTHBSetDirichletSides(dm, 0, NULL));
  PetscCall(DMTHBSetStateSize(dm, 4));
  PetscCall(DMSetUp(dm));
  PetscCall(Adapt(&dm, PETSC_TRUE));
  PetscCall(CheckCellIntegrals(dm, dim));
  PetscCall(DMTHBUpdateState(dm, 0, NULL, NULL, Remember, NULL));
  PetscCall(CheckState(dm, DMTHB_NEUMANN_SIDES, toEnd));
  CheckFails(DMTHBUpdateState(dm, 0, NULL, NULL, IsNear, &(PetscReal){-1}), "The new state failed");
  CheckFails(DMTHBSetFormPoints(dm, PETSC_DECIDE, 5), "have a state already");
  PetscCall(DMClone(dm, &clone));
  PetscCall(CheckState(clone, DMTHB_DOMAIN, 0));
  PetscCall(DMDestroy(&clone));
  for (int step = 0; step < 3; step++) {
    PetscCall(Adapt(&dm, (PetscBool)(step < 2)));
    PetscCall(CheckState(dm, DMTHB_DOMAIN, toNearest));
    PetscCall(DMTHBUpdateState(dm, 0, NULL, NULL, Remember, NULL));
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The example of the manual. */
static PetscErrorCode Peak(const DMTHBFormPoint *p, PetscScalar next[], void *ctx)
{
  next[0] = PetscMax(p->state[0], p->u.value[0]);
  return 0;
}

static PetscErrorCode TestHistory(void)
{
  const PetscReal load[] = {-1, 2, 1, 3}, peak[] = {0, 2, 2, 3};
  PetscReal       least, most;
  DM              dm;
  Vec             local, state;

  PetscFunctionBegin;
  PetscCall(DescribeBox(2, 2, &dm));
  PetscCall(DMSetUp(dm));
  CheckFails(DMTHBGetState(dm, &state), "no state");
  PetscCall(DMTHBSetStateSize(dm, 1));
  for (int step = 0; step < 4; step++) {
    PetscCall(DMCreateLocalVector(dm, &local));
    PetscCall(VecSet(local, load[step]));
    PetscCall(DMTHBUpdateState(dm, 0, local, NULL, Peak, NULL));
    PetscCall(VecDestroy(&local));
    PetscCall(Adapt(&dm, PETSC_TRUE));
    PetscCall(DMTHBGetState(dm, &state));
    PetscCall(VecMin(state, NULL, &least));
    PetscCall(VecMax(state, NULL, &most));
    CheckClose(least, peak[step], 1e-14);
    CheckClose(most, peak[step], 1e-14);
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the second component of the auxiliary field if there is one, and else of the solution. */
static PetscErrorCode Squares(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  const DMTHBFieldValues *field = p->aux.value ? &p->aux : &p->u;

  f[0] = (1 + p->x[0]) * PetscSqr(field->value[1]);
  for (PetscInt c = 0; c < p->dim; c++) f[1] += (1 + c) * PetscSqr(field->gradient[p->dim + c]);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckAuxiliary(DM dm, Vec field, const PetscScalar expected[2][2])
{
  PetscScalar found[2];

  PetscFunctionBegin;
  PetscCall(DMSetAuxiliaryVec(dm, NULL, 0, 0, field));
  for (PetscInt side = 0; side < 2; side++) {
    PetscCall(DMTHBIntegrate(dm, side, 0, NULL, 2, Squares, NULL, found));
    for (int k = 0; k < 2; k++) CheckClose(found[k] / expected[side][k], 1, 1e-12);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Five Gauss points integrate the squares of a random spline exactly, on its own mesh and on any finer one. */
static PetscErrorCode TestAuxiliary(PetscInt dim, PetscInt degree, DMTHBBasis basis)
{
  PetscScalar expected[2][2];
  PetscInt    cells[2];
  DM          dm, other;
  Vec         global, field;

  PetscFunctionBegin;
  PetscCall(DescribeBox(dim, 2, &dm));
  PetscCall(DMTHBSetFormPoints(dm, PETSC_DECIDE, 5));
  PetscCall(DMSetUp(dm));
  for (int k = 0; k < 2; k++) PetscCall(Adapt(&dm, PETSC_TRUE));
  PetscCall(DescribeBox(dim, degree, &other));
  PetscCall(DMTHBSetTileSize(other, 4));
  PetscCall(DMTHBSetBasis(other, basis));
  PetscCall(DMTHBSetDof(other, 2));
  PetscCall(DMTHBSetDirichletSides(other, 0, NULL));
  PetscCall(DMTHBSetFormPoints(other, PETSC_DECIDE, 5));
  PetscCall(DMTHBAddBoxesOfMesh(other, dm));
  PetscCall(DMSetUp(other));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells[0]));
  PetscCall(DMTHBGetNumCells(other, NULL, &cells[1]));
  Check(cells[0] == cells[1], "The copy of a mesh of %d cells has %d", (int)cells[0], (int)cells[1]);
  PetscCall(DMCreateGlobalVector(other, &global));
  PetscCall(DMCreateLocalVector(other, &field));
  PetscCall(VecSetRandom(global, NULL));
  PetscCall(DMGlobalToLocal(other, global, INSERT_VALUES, field));
  for (PetscInt side = 0; side < 2; side++) PetscCall(DMTHBIntegrate(other, side, 0, field, 2, Squares, NULL, expected[side]));
  PetscCall(CheckAuxiliary(dm, field, expected));
  PetscCall(Adapt(&dm, PETSC_TRUE));
  PetscCall(CheckAuxiliary(dm, field, expected));
  for (int k = 0; k < 2; k++) PetscCall(Adapt(&dm, PETSC_FALSE));
  CheckFails(CheckAuxiliary(dm, field, expected), "is finer than that of the form");
  PetscCall(VecDestroy(&global));
  PetscCall(VecDestroy(&field));
  PetscCall(DMDestroy(&other));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The line x + y = 1.3, below which the box [0, 2] x [0, 1] has the area 0.8. */
static PetscErrorCode Slope(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal value[], void *ctx)
{
  for (PetscInt k = 0; k < n; k++) value[k] = x[3 * k] + x[3 * k + 1] - 1.3;
  return PETSC_SUCCESS;
}

static PetscErrorCode AuxiliaryValue(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  *f = p->aux.value[0];
  return PETSC_SUCCESS;
}

/* The integrals of the auxiliary field 1 over the cells of a trimmed domain, or over its cut, add up to their measure. */
static PetscErrorCode TestTrimmed(void)
{
  PetscScalar sum;
  PetscInt    cut;
  DM          dm[2];
  Vec         one, integrals;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(DescribeBox(2, 3 - 2 * k, &dm[k]));
    PetscCall(DMTHBSetLevelSet(dm[k], Slope, NULL));
    PetscCall(DMTHBSetDirichletSides(dm[k], 0, NULL));
    PetscCall(DMSetUp(dm[k]));
  }
  for (int k = 0; k < 2; k++) PetscCall(Adapt(&dm[0], PETSC_TRUE));
  PetscCall(DMCreateLocalVector(dm[1], &one));
  PetscCall(VecSet(one, 1));
  PetscCall(DMSetAuxiliaryVec(dm[0], NULL, 0, 0, one));
  PetscCall(DMTHBGetNumBoundaries(dm[0], &cut));
  for (int onCut = 0; onCut < 2; onCut++) {
    PetscCall(DMTHBIntegrateOnCells(dm[0], onCut ? cut : DMTHB_DOMAIN, 0, NULL, NULL, 1, AuxiliaryValue, NULL, &integrals));
    PetscCall(VecSum(integrals, &sum));
    CheckClose(sum, onCut ? PetscSqrtReal(2) : 0.8, 1e-12);
    PetscCall(VecDestroy(&integrals));
  }
  PetscCall(DMTHBSetStateSize(dm[0], 1));
  CheckFails(DMTHBGetState(dm[0], &integrals), "A trimmed domain cannot have a state");
  PetscCall(VecDestroy(&one));
  for (int k = 0; k < 2; k++) PetscCall(DMDestroy(&dm[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(TestHistory());
  PetscCall(TestTrimmed());
  for (PetscInt dim = 1; dim <= 3; dim++) {
    PetscCall(TestState(dim));
    PetscCall(TestAuxiliary(dim, 1, DMTHB_BASIS_THB));
    PetscCall(TestAuxiliary(dim, dim < 3 ? 4 : 2, DMTHB_BASIS_HB));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
