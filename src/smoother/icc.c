/*MC
  PCBPXTHBICC - "bpxthbicc", the level smoother of the preset fast of `PCBPXTHB`

  Incomplete Cholesky without fill is exact for a Kronecker product of banded matrices, which is what makes B-spline matrices of high
  degree ill-conditioned. Each rank factors its rows and those that they are coupled to in natural order, and contributes its own rows of
  the inverse factor to a triangular matrix G. The smoother is G^T G (Kaporin's block incomplete inverse Cholesky). It is positive definite,
  and unlike a weighted sum of local solves it does not overshoot where a cut meets the oscillating modes of a high degree.
  `PCBPXTHB` chooses the precision, the compensation for dropped entries and the fill, and raises them if it must.

.seealso: `PCBPXTHB`, `PCICC`
M*/
#include "smoother/icc.h"
#include "smoother/cholesky.h"
#include "smoother/packed.h"
#include <petsc/private/pcimpl.h>

/* Added to the diagonal of a packed matrix, relative to it, so that its rounding errors do not make it indefinite. */
#define ROUNDING_SHIFT 1e-6

typedef struct {
  ICCVariant      variant;
  PetscReal       shift;
  const PetscInt *order;

  Mat          matrix;       /* the one that was factored, if it is packed */
  Packed      *packed;       /* its inside */
  Overlap      overlap;      /* of any other matrix */
  PackedFactor packedFactor; /* the factor is either this */
  Rows         U;            /* or this */
} PC_ICC;

static Overlap *GetOverlap(PC_ICC *icc)
{
  return icc->packed ? &icc->packed->overlap : &icc->overlap;
}

static PetscBool HasPackedFactor(const PC_ICC *icc)
{
  return (PetscBool)(icc->packed && !icc->variant.fill);
}

static PetscErrorCode PCReset_BPXTHBICC(PC pc)
{
  PC_ICC *icc = pc->data;

  PetscFunctionBegin;
  PetscCall(PackedFactorFree(&icc->packedFactor));
  PetscCall(RowsFree(&icc->U));
  PetscCall(OverlapFree(&icc->overlap));
  PetscCall(MatDestroy(&icc->matrix));
  icc->packed = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets icc->matrix and icc->packed, if A is packed, or if the variant wants it packed and it can be. */
static PetscErrorCode FindPackedMatrix(PC_ICC *icc, Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatGetPacked(A, &icc->packed));
  if (icc->packed) {
    PetscCall(PetscObjectReference((PetscObject)A));
    icc->matrix = A;
  } else if (icc->variant.single && !icc->variant.fill) {
    PetscCall(MatCreatePacked(A, icc->order, &icc->matrix));
    if (icc->matrix) PetscCall(MatGetPacked(icc->matrix, &icc->packed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the overlap of a matrix that is not packed, and gives the lower triangle on it. A missing diagonal entry becomes a zero. */
static PetscErrorCode ReadLowerTriangle(PC_ICC *icc, Mat A, Rows *lower)
{
  Submatrix     base;
  LowerMatrix   matrix;
  OverlapReader reader;
  SparseRow     row;

  PetscFunctionBegin;
  PetscCall(LowerMatrixCreateWhole(A, &base, &matrix));
  PetscCall(OverlapCreate(&matrix, icc->order, &icc->overlap, &reader));
  PetscCall(RowsCreate(icc->overlap.size, base.blocks.own.entries, lower));
  for (PetscInt i = 0; i < icc->overlap.size; i++) {
    if (OverlapNextIsOther(&reader)) {
      PetscCall(OverlapReadOtherRow(&reader, &row));
    } else {
      PetscCall(LowerMatrixGetRow(&matrix, reader.nextOwn, &row));
      PetscCall(OverlapReadOwnRow(&reader, row, &row));
    }
    PetscCall(RowsReserve(lower, row.length + 1));
    for (PetscInt k = 0; k < row.length; k++) RowsPut(lower, row.column[k], row.value[k]);
    if (!row.length || row.column[row.length - 1] != i) RowsPut(lower, i, 0);
    RowsEnd(lower);
  }
  PetscCall(OverlapReaderFree(&reader));
  PetscCall(LowerMatrixFree(&matrix));
  PetscCall(SubmatrixFree(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every variant but plain IC(0) of a packed matrix, which has a kernel of its own. */
static PetscErrorCode FactorInDoublePrecision(PC_ICC *icc, Mat A, PetscBool *positive)
{
  const PetscReal shift = icc->packed ? ROUNDING_SHIFT : icc->shift;
  Rows            lower;

  PetscFunctionBegin;
  if (icc->packed) PetscCall(PackedGetLowerTriangle(icc->packed, &lower));
  else PetscCall(ReadLowerTriangle(icc, A, &lower));
  for (PetscInt i = 0; i < lower.count; i++) lower.value[lower.start[i + 1] - 1] *= 1 + shift;
  for (PetscInt level = 0; level < icc->variant.fill; level++) PetscCall(CholeskyAddFill(&lower));
  PetscCall(CholeskyFactor(&lower, icc->variant.compensation, &icc->U, positive));
  PetscCall(RowsFree(&lower));
  if (*positive && HasPackedFactor(icc)) {
    PetscCall(PackedFactorCreateFromRows(icc->packed, &icc->U, &icc->packedFactor));
    PetscCall(RowsFree(&icc->U));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_BPXTHBICC(PC pc)
{
  PC_ICC   *icc      = pc->data;
  PetscBool positive = PETSC_FALSE;
  int       all;

  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHBICC(pc));
  PetscCall(FindPackedMatrix(icc, pc->pmat));
  if (HasPackedFactor(icc) && icc->variant.compensation == 0) PetscCall(PackedFactorCreate(icc->packed, &icc->packedFactor, &positive));
  else PetscCall(FactorInDoublePrecision(icc, pc->pmat, &positive));
  all = positive;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)pc)));
  pc->failedreason = all ? PC_NOERROR : PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveInDoublePrecision(void *context, const PetscScalar in[], PetscScalar out[])
{
  PC_ICC *icc = context;

  PetscFunctionBegin;
  CholeskyForward(&icc->U, in, out);
  OverlapKeepOwn(GetOverlap(icc), out);
  CholeskyBackward(&icc->U, out);
  PetscCall(PetscLogFlops(4.0 * icc->U.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_BPXTHBICC(PC pc, Vec b, Vec x)
{
  PC_ICC *icc = pc->data;

  PetscFunctionBegin;
  if (pc->failedreason) {
    PetscCall(VecSet(x, PETSC_INFINITY));
  } else if (icc->packedFactor.packed) {
    PetscCall(OverlapSolve(GetOverlap(icc), PackedSolve, &icc->packedFactor, b, x));
    PetscCall(PetscLogFlops(2 * icc->packed->nonzeros));
  } else PetscCall(OverlapSolve(GetOverlap(icc), SolveInDoublePrecision, icc, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ICCGetOperators(PC pc, Mat A, LocalOperators *operators)
{
  PC_ICC *icc = pc->data;

  *operators = (LocalOperators){0};
  if (pc->failedreason || icc->matrix != A || !HasPackedFactor(icc) || !icc->packed->overlap.sf) return;
  *operators =
      (LocalOperators){&icc->packed->overlap, PackedMultiply, PackedSolve, icc->packed, &icc->packedFactor, 4 * icc->packed->nonzeros};
}

PetscErrorCode ICCDescribe(PC pc, char text[], size_t size)
{
  const PC_ICC *icc = pc->data;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, size, "IC(%" PetscInt_FMT ")%s", icc->variant.fill, HasPackedFactor(icc) ? " in single precision" : ""));
  if (icc->variant.compensation > 0)
    PetscCall(PetscSNPrintf(text + strlen(text), size - strlen(text), ", compensation %.2f", (double)icc->variant.compensation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_BPXTHBICC(PC pc, PetscViewer viewer)
{
  PetscBool ascii;
  char      name[64];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCall(ICCDescribe(pc, name, sizeof(name)));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s, with overlap between the ranks\n", name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_BPXTHBICC(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHBICC(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ICCConfigure(PC pc, ICCVariant variant, PetscReal shift, const PetscInt order[])
{
  PC_ICC *icc = pc->data;

  PetscFunctionBegin;
  icc->variant     = variant;
  icc->shift       = shift;
  icc->order       = order;
  pc->setupcalled  = PETSC_FALSE;
  pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_BPXTHBICC(PC pc)
{
  PC_ICC *icc;

  PetscFunctionBegin;
  PetscCall(PetscNew(&icc));
  pc->data                = icc;
  pc->ops->setup          = PCSetUp_BPXTHBICC;
  pc->ops->apply          = PCApply_BPXTHBICC;
  pc->ops->applytranspose = PCApply_BPXTHBICC;
  pc->ops->view           = PCView_BPXTHBICC;
  pc->ops->reset          = PCReset_BPXTHBICC;
  pc->ops->destroy        = PCDestroy_BPXTHBICC;
  PetscFunctionReturn(PETSC_SUCCESS);
}
