#include "pc/substitutes.h"
#include <petsc/private/petscimpl.h>

static PetscErrorCode CreateInner(PC parent, const char prefix[], PCType type, Mat A, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)parent), pc));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*pc, (PetscObject)parent, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*pc, ((PetscObject)parent)->options));
  PetscCall(PCSetOptionsPrefix(*pc, ((PetscObject)parent)->prefix));
  PetscCall(PCAppendOptionsPrefix(*pc, prefix));
  PetscCall(PCSetType(*pc, type));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsParallel(PetscObject object, PetscBool *parallel)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(object), &size));
  *parallel = (PetscBool)(size > 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubstituteSetUp(PC pc, Mat A, PetscBool *failed)
{
  PCFailedReason reason;
  PetscBool      blocks;
  KSP           *block;
  int            any;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &blocks));
  if (blocks) PetscCall(PCBJacobiGetSubKSP(pc, NULL, NULL, &block));
  if (blocks) PetscCall(KSPSetReusePreconditioner(block[0], PETSC_FALSE));
  PetscCall(PCSetReusePreconditioner(pc, PETSC_FALSE));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(PCSetUp(pc));
  PetscCall(PCSetUpOnBlocks(pc));
  PetscCall(PCSetReusePreconditioner(pc, PETSC_TRUE));
  PetscCall(PCGetFailedReason(pc, &reason));
  any = reason != PC_NOERROR;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)pc)));
  *failed = (PetscBool)any;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateILU(PC parent, Mat A, PetscBool positive, PC *ilu)
{
  PetscBool parallel;
  KSP      *block;
  PC        factor;

  PetscFunctionBegin;
  PetscCall(IsParallel((PetscObject)A, &parallel));
  PetscCall(CreateInner(parent, "bpxthb_ilu_", parallel ? PCBJACOBI : PCILU, A, ilu));
  factor = *ilu;
  if (parallel) {
    PetscCall(PCSetUp(*ilu));
    PetscCall(PCBJacobiGetSubKSP(*ilu, NULL, NULL, &block));
    PetscCall(KSPGetPC(block[0], &factor));
    PetscCall(PCSetType(factor, PCILU));
  }
  /* The tolerance for a zero pivot is absolute without the shift, and would refuse a matrix for its scale. */
  PetscCall(positive ? PCFactorSetShiftType(factor, MAT_SHIFT_POSITIVE_DEFINITE) : PCFactorSetZeroPivot(factor, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateLU(PC parent, Mat A, PC *lu)
{
  PetscBool parallel;
  KSP       redundant;
  PC        factor;

  PetscFunctionBegin;
  PetscCall(IsParallel((PetscObject)A, &parallel));
  PetscCall(CreateInner(parent, "bpxthb_lu_", parallel ? PCREDUNDANT : PCLU, A, lu));
  factor = *lu;
  if (parallel) {
    PetscCall(PCRedundantGetKSP(*lu, &redundant));
    PetscCall(KSPGetPC(redundant, &factor));
    PetscCall(PCSetType(factor, PCLU));
  }
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(PCFactorSetMatSolverType(factor, MATSOLVERUMFPACK));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of A and a diagonal matrix. Inserting the missing entries one by one would take quadratic time. */
static PetscErrorCode AddDiagonal(Mat A, Vec diagonal, Mat *sum)
{
  const PetscScalar *entry;
  PetscInt           first, end;
  Rows               rows;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(diagonal, &first, &end));
  PetscCall(RowsCreate(end - first, end - first, &rows));
  PetscCall(VecGetArrayRead(diagonal, &entry));
  for (PetscInt i = first; i < end; i++) {
    RowsPut(&rows, i, entry[i - first]);
    RowsEnd(&rows);
  }
  PetscCall(VecRestoreArrayRead(diagonal, &entry));
  PetscCall(MatCreateFromRows(PetscObjectComm((PetscObject)A), first, end - first, &rows, sum));
  PetscCall(MatAXPY(*sum, 1, A, DIFFERENT_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateWithDiagonal(Mat A, const ConstrainedRows *constrained, Mat *copy)
{
  PetscScalar *entry;
  Vec          added;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, &added));
  PetscCall(VecZeroEntries(added));
  PetscCall(VecGetArray(added, &entry));
  for (PetscInt k = 0; k < constrained->owned; k++) entry[constrained->row[k]] = constrained->inverse[k] == 0;
  PetscCall(VecRestoreArray(added, &entry));
  PetscCall(AddDiagonal(A, added, copy));
  PetscCall(VecDestroy(&added));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P^T A P, with 1 on the diagonal of a function that has no part in any free row. */
static PetscErrorCode CreateGalerkin(Mat A, Mat P, PetscReal shift, Mat *coarse)
{
  PetscScalar *entry;
  PetscInt     n;
  Mat          product;
  Vec          added;

  PetscFunctionBegin;
  PetscCall(MatPtAP(A, P, MAT_INITIAL_MATRIX, 1, &product));
  PetscCall(MatCreateVecs(product, NULL, &added));
  PetscCall(MatGetDiagonal(product, added));
  PetscCall(VecGetLocalSize(added, &n));
  PetscCall(VecGetArray(added, &entry));
  for (PetscInt i = 0; i < n; i++) entry[i] = entry[i] == 0 ? 1 : shift * entry[i];
  PetscCall(VecRestoreArray(added, &entry));
  PetscCall(AddDiagonal(product, added, coarse));
  PetscCall(VecDestroy(&added));
  PetscCall(MatDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The prolongation to the rows of the matrix, which is zero in the constrained ones. */
static PetscErrorCode CreateLastProlongation(const Prolongations *P, const ConstrainedRows *constrained, Mat *last)
{
  Vec free;

  PetscFunctionBegin;
  if (P->embedding) PetscCall(MatMatMult(P->embedding, P->matrix[P->count - 1], MAT_INITIAL_MATRIX, 1, last));
  else PetscCall(MatDuplicate(P->matrix[P->count - 1], MAT_COPY_VALUES, last));
  PetscCall(MatCreateVecs(*last, NULL, &free));
  PetscCall(VecSet(free, 1));
  PetscCall(ConstrainedRowsSolve(constrained, NULL, free));
  PetscCall(MatDiagonalScale(*last, free, NULL));
  PetscCall(VecDestroy(&free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSmoother(KSP smoother)
{
  PetscBool parallel;
  PC        inner;

  PetscFunctionBegin;
  PetscCall(IsParallel((PetscObject)smoother, &parallel));
  PetscCall(KSPSetType(smoother, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPSetNormType(smoother, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(smoother, KSPConvergedSkip, NULL, NULL));
  PetscCall(KSPSetReusePreconditioner(smoother, PETSC_TRUE));
  PetscCall(KSPGetPC(smoother, &inner));
  PetscCall(PCSetType(inner, parallel ? PCASM : PCILU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateMultigrid(PC parent, Mat A, const ConstrainedRows *constrained, const Prolongations *P, PetscReal shift, PC *multigrid)
{
  Mat last, coarse;
  KSP solver;

  PetscFunctionBegin;
  PetscCall(CreateInner(parent, "bpxthb_unsymmetric_", PCMG, A, multigrid));
  PetscCall(PCMGSetLevels(*multigrid, P->count, NULL));
  PetscCall(CreateLastProlongation(P, constrained, &last));
  for (PetscInt l = P->count - 1; l > 0; l--) {
    Mat prolongation = l == P->count - 1 ? last : P->matrix[l];

    PetscCall(PCMGGetSmoother(*multigrid, l, &solver));
    PetscCall(SetSmoother(solver));
    PetscCall(PCMGSetInterpolation(*multigrid, l, prolongation));
    PetscCall(CreateGalerkin(A, prolongation, l == 1 ? shift : 0, &coarse));
    PetscCall(PCMGGetSmoother(*multigrid, l - 1, &solver));
    PetscCall(KSPSetOperators(solver, coarse, coarse));
    A = coarse;
    PetscCall(MatDestroy(&coarse));
  }
  PetscCall(MatDestroy(&last));
  PetscFunctionReturn(PETSC_SUCCESS);
}
