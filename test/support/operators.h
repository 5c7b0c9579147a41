/* Matrices inside and outside of what the preconditioner is made for, and a solve that is judged by its true residual. */
#pragma once
#include "support/models.h"

/* -div grad u + velocity (2 u_x + u_y) / sqrt(5) + reaction u, on each component. On the unit square the velocity is the Peclet number. */
typedef struct {
  PetscReal velocity, reaction;
  PetscReal nitsche;    /* if not 0, the penalty, times the width of a cell, of Nitsche's method on all sides */
  PetscReal zeroedRows; /* if not 0, the diagonal entry that MatZeroRows() gives to the functions of side 1 */
  PetscBool scaledRows; /* whether each row is divided by the integral of its function, much as in collocation */
} Operator;

static inline void AddToComponents(const DMTHBCell *cell, PetscInt i, PetscInt j, PetscScalar value, PetscScalar matrix[])
{
  const PetscInt dof = cell->dof, n = cell->functions * dof;

  for (PetscInt c = 0; c < dof; c++) matrix[(i * dof + c) * n + j * dof + c] += value;
}

static inline PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline PetscErrorCode OperatorCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  const Operator *op      = (const Operator *)context;
  const PetscReal wind[3] = {2 * op->velocity / sqrt(5), op->velocity / sqrt(5), 0};

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < cell->functions; i++)
      for (PetscInt j = 0; j < cell->functions; j++) {
        const PetscReal lower = Dot(wind, p->gradient[j]) + op->reaction * p->value[j];

        AddToComponents(cell, i, j, p->weight * (Dot(p->gradient[i], p->gradient[j]) + lower * p->value[i]), matrix);
      }
  return PETSC_SUCCESS;
}

static inline PetscErrorCode NitscheCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  PetscReal width = 0;

  for (PetscInt k = 0; k < cell->points; k++) width += cell->point[k].weight;
  const PetscReal penalty = ((const Operator *)context)->nitsche / width;

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < cell->functions; i++)
      for (PetscInt j = 0; j < cell->functions; j++) {
        const PetscReal fluxes = Dot(p->normal, p->gradient[i]) * p->value[j] + Dot(p->normal, p->gradient[j]) * p->value[i];

        AddToComponents(cell, i, j, p->weight * (penalty * p->value[i] * p->value[j] - fluxes), matrix);
      }
  return PETSC_SUCCESS;
}

static inline PetscErrorCode ZeroRowsOfFirstSide(DM dm, PetscScalar diagonal, Mat A)
{
  PetscInt    dim, dof, owned, first, n = 0, *level, *row;
  PetscInt64 *index;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, NULL));
  PetscCall(MatGetOwnershipRange(A, &first, NULL));
  PetscCall(PetscMalloc3(owned, &level, owned * dim, &index, owned * dof, &row));
  PetscCall(DMTHBGetUnknownFunctions(dm, level, index));
  for (PetscInt k = 0; k < owned * dof; k++)
    if (!index[(size_t)(k / dof) * dim]) row[n++] = first + k;
  PetscCall(MatZeroRows(A, n, row, diagonal, NULL, NULL));
  PetscCall(PetscFree3(level, index, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DivideRowsByIntegrals(DM dm, Mat A)
{
  Vec integral;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &integral));
  PetscCall(DMTHBAssembleLoad(dm, NULL, integral));
  PetscCall(VecReciprocal(integral));
  PetscCall(MatDiagonalScale(A, integral, NULL));
  PetscCall(VecDestroy(&integral));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateOperator(DM dm, Operator op, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(dm, A));
  if (op.velocity == 0 && op.reaction == 0) PetscCall(DMTHBAssembleStiffness(dm, *A));
  else PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, OperatorCell, &op, *A, NULL));
  if (op.nitsche != 0)
    for (PetscInt side = 1; side <= 4; side++) PetscCall(DMTHBLoopCells(dm, side, 1, PETSC_DECIDE, NitscheCell, &op, *A, NULL));
  if (op.zeroedRows != 0) PetscCall(ZeroRowsOfFirstSide(dm, op.zeroedRows, *A));
  if (op.scaledRows) PetscCall(DivideRowsByIntegrals(dm, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh `front` with that many levels, on the space of the options. */
static inline PetscErrorCode CreateFront(const char options[], PetscInt levels, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(CreateFromOptions(options, dm));
  PetscCall(ModelRefine(MESH_FRONT, levels, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscReal          residual; /* the true one, relative to b */
} Outcome;

/* Solves with the default norm and side of a method, to the tolerance 1e-8. */
static inline PetscErrorCode SolveAndMeasure(PC pc, KSPType method, PetscInt most, Vec b, Outcome *outcome)
{
  PetscReal norm;
  KSP       ksp;
  Mat       A;
  Vec       x, r;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &r));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetType(ksp, method));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, most));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &outcome->residual));
  PetscCall(VecNorm(b, NORM_2, &norm));
  outcome->residual /= norm;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
