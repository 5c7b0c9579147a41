/*MC
  PCBPXTHBICC - "bpxthbicc", the level smoother of the preset fast of `PCBPXTHB`

  Incomplete Cholesky without fill is exact for a Kronecker product of banded matrices, which is what makes B-spline matrices of high
  degree ill-conditioned. Each rank factors its rows and one layer of overlap in natural order, and contributes its own rows of the
  inverse factor to a triangular matrix G. The smoother is G^T G (Kaporin's block incomplete inverse Cholesky). It is positive definite,
  and unlike a weighted sum of local solves it does not overshoot where a cut meets the oscillating modes of a high degree.
  `PCBPXTHB` chooses the precision and the fill, and raises them if it must.

.seealso: `PCBPXTHB`, `PCICC`
M*/
#include "smoother/icc.h"
#include "smoother/packed.h"
#include <petsc/private/pcimpl.h>

const char *const ICCStrengths[] = {"IC(0) in single precision", "IC(0)", "IC(1)", "IC(2)", "Cholesky"};

typedef struct {
  ICCStrength     strength;
  PetscReal       shift;
  const PetscInt *order;

  Mat          packed;
  PackedFactor factor;

  Overlap overlap;
  Mat     plain;
  Vec     around, between; /* around an array of the overlap, and between the two triangular solves */
} PC_ICC;

static PetscErrorCode PCReset_BPXTHBICC(PC pc)
{
  PC_ICC *icc = pc->data;

  PetscFunctionBegin;
  PetscCall(PackedFactorFree(&icc->factor));
  PetscCall(MatDestroy(&icc->packed));
  PetscCall(OverlapFree(&icc->overlap));
  PetscCall(MatDestroy(&icc->plain));
  PetscCall(VecDestroy(&icc->around));
  PetscCall(VecDestroy(&icc->between));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The upper triangle on the overlap, which is all that a factorisation in natural order reads. */
static PetscErrorCode ReadLocalMatrix(PC_ICC *icc, const Submatrix *submatrix, Mat *local)
{
  OverlapReader reader;
  Rows          lower, upper;

  PetscFunctionBegin;
  PetscCall(OverlapCreate(submatrix, icc->order, &icc->overlap, &reader));
  PetscCall(RowsCreate(icc->overlap.size, submatrix->blocks.own.entries, &lower));
  for (PetscInt i = 0; i < icc->overlap.size; i++) {
    const Rows *row = &reader.row;

    PetscCall(OverlapReadRow(&reader));
    PetscCall(RowsReserve(&lower, row->entries));
    for (PetscInt k = 0; k < row->entries; k++) RowsPut(&lower, row->column[k], row->value[k] * (row->column[k] == i ? 1 + icc->shift : 1));
    RowsEnd(&lower);
  }
  PetscCall(OverlapReaderFree(&reader));
  PetscCall(RowsTranspose(&lower, lower.count, &upper));
  PetscCall(RowsFree(&lower));
  PetscCall(MatCreateFromRows(PETSC_COMM_SELF, 0, upper.count, &upper, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorPlain(PC_ICC *icc, const Submatrix *submatrix, PetscBool *positive)
{
  Mat            local;
  IS             natural;
  MatFactorInfo  info;
  MatFactorError error;
  PetscInt       pivots = 0;

  PetscFunctionBegin;
  PetscCall(ReadLocalMatrix(icc, submatrix, &local));
  const PetscInt n = icc->overlap.size;

  if (n) {
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, NULL, &icc->around));
    PetscCall(VecCreateSeq(PETSC_COMM_SELF, n, &icc->between));
    PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 0, 1, &natural));
    PetscCall(MatFactorInfoInitialize(&info));
    info.levels = icc->strength == ICC_EXACT ? (PetscReal)n : (PetscReal)icc->strength - ICC_PLAIN;
    info.fill   = icc->strength == ICC_PLAIN ? 1 : 2;
    PetscCall(MatGetFactor(local, MATSOLVERPETSC, MAT_FACTOR_ICC, &icc->plain));
    PetscCall(MatICCFactorSymbolic(icc->plain, local, natural, &info));
    PetscCall(MatCholeskyFactorNumeric(icc->plain, local, &info));
    PetscCall(MatFactorGetError(icc->plain, &error));
    if (!error) PetscCall(MatGetInertia(icc->plain, NULL, NULL, &pivots));
    PetscCall(ISDestroy(&natural));
  }
  *positive = (PetscBool)(pivots == n);
  PetscCall(MatDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_BPXTHBICC(PC pc)
{
  PC_ICC   *icc = pc->data;
  Packed   *packed;
  Submatrix submatrix = {0};
  PetscBool positive  = PETSC_FALSE;
  int       all;

  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHBICC(pc));
  PetscCall(MatGetPacked(pc->pmat, &packed));
  if (packed) {
    PetscCall(PetscObjectReference((PetscObject)pc->pmat));
    icc->packed = pc->pmat;
  } else {
    Mat aij;

    PetscCall(MatGetAIJ(pc->pmat, &aij));
    PetscCall(SubmatrixCreate(aij, &submatrix));
    PetscCall(SubmatrixSelect(&submatrix, submatrix.blocks.columns, NULL));
    PetscCall(MatDestroy(&aij));
    if (icc->strength == ICC_PACKED) PetscCall(MatCreatePacked(&submatrix, icc->order, &icc->packed));
  }
  if (icc->packed) PetscCall(MatGetPacked(icc->packed, &packed));
  if (packed) PetscCall(PackedFactorCreate(packed, &icc->factor, &positive));
  else PetscCall(FactorPlain(icc, &submatrix, &positive));
  PetscCall(SubmatrixFree(&submatrix));
  all = positive;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)pc)));
  pc->failedreason = all ? PC_NOERROR : PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvePlain(void *context, const PetscScalar in[], PetscScalar out[])
{
  const PC_ICC *icc = context;
  PetscScalar  *between;

  PetscFunctionBegin;
  if (!icc->plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPlaceArray(icc->around, in));
  PetscCall(MatForwardSolve(icc->plain, icc->around, icc->between));
  PetscCall(VecResetArray(icc->around));
  PetscCall(VecGetArray(icc->between, &between));
  OverlapKeepOwn(&icc->overlap, between);
  PetscCall(VecRestoreArray(icc->between, &between));
  PetscCall(VecPlaceArray(icc->around, out));
  PetscCall(MatBackwardSolve(icc->plain, icc->between, icc->around));
  PetscCall(VecResetArray(icc->around));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_BPXTHBICC(PC pc, Vec b, Vec x)
{
  PC_ICC *icc = pc->data;
  Packed *packed;

  PetscFunctionBegin;
  if (pc->failedreason) {
    PetscCall(VecSet(x, PETSC_INFINITY));
  } else if (icc->packed) {
    PetscCall(MatShellGetContext(icc->packed, &packed));
    PetscCall(OverlapSolve(&packed->overlap, PackedSolve, &icc->factor, b, x));
    PetscCall(PetscLogFlops(2 * packed->nonzeros));
  } else PetscCall(OverlapSolve(&icc->overlap, SolvePlain, icc, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_BPXTHBICC(PC pc, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s with one layer of overlap\n", ICCStrengths[((PC_ICC *)pc->data)->strength]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_BPXTHBICC(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHBICC(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ICCConfigure(PC pc, ICCStrength strength, PetscReal shift, const PetscInt order[])
{
  PC_ICC *icc = pc->data;

  PetscFunctionBegin;
  icc->strength = strength;
  icc->shift    = shift;
  icc->order    = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_BPXTHBICC(PC pc)
{
  PC_ICC *icc;

  PetscFunctionBegin;
  PetscCall(PetscNew(&icc));
  icc->strength           = ICC_PLAIN;
  pc->data                = icc;
  pc->ops->setup          = PCSetUp_BPXTHBICC;
  pc->ops->apply          = PCApply_BPXTHBICC;
  pc->ops->applytranspose = PCApply_BPXTHBICC;
  pc->ops->view           = PCView_BPXTHBICC;
  pc->ops->reset          = PCReset_BPXTHBICC;
  pc->ops->destroy        = PCDestroy_BPXTHBICC;
  PetscFunctionReturn(PETSC_SUCCESS);
}
