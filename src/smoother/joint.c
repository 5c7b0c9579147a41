#include "smoother/joint.h"
#include "smoother/shared.h"
#include "sparse/split.h"

struct JointStep {
  LocalOperators local;
  Split         *coupling;
  Rows           received; /* the entries of the coupling in this rank's columns, from the rows of other ranks */
  SharedRows     shared;   /* for a sum on the rows of the overlap, and then on those */
};

/* Sends each entry of the coupling that lies in a column of another rank to that rank, with its row and its column as they are numbered
   at their owners. Those of one row and one rank are neighbours. */
static PetscErrorCode PostGhostEntries(const Split *coupling, PetscLayout columns, Post *post)
{
  const GhostEntry *entry = coupling->ghost.entry;
  Rows              part;

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, coupling->ghosts, &part));
  for (PetscInt k = 0; k < coupling->ghost.count; k += part.entries) {
    PetscMPIInt owner;

    PetscCall(PetscLayoutFindOwner(columns, coupling->global[entry[k].column], &owner));
    part.entries = 0;
    for (PetscInt e = k; e < coupling->ghost.count && entry[e].row == entry[k].row; e++) {
      if (coupling->global[entry[e].column] >= columns->range[owner + 1]) break;
      RowsPut(&part, coupling->global[entry[e].column] - columns->range[owner], entry[e].value);
    }
    PetscCall(PostRow(post, owner, entry[k].row, RowsAsOne(&part)));
  }
  PetscCall(RowsFree(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills step->received, and asks for a copy of each of its rows. */
static PetscErrorCode ReceiveCoupling(JointStep *step, Mat coupling, Post *requests)
{
  Post        post = {0};
  PetscLayout columns;

  PetscFunctionBegin;
  PetscCall(MatGetSplit(coupling, &step->coupling));
  PetscCheck(step->coupling, PetscObjectComm((PetscObject)coupling), PETSC_ERR_PLIB,
             "The coupling of a packed level is not a split matrix");
  PetscCall(MatGetLayouts(coupling, NULL, &columns));
  PetscCall(PostGhostEntries(step->coupling, columns, &post));
  PetscCall(PostDeliver(PetscObjectComm((PetscObject)coupling), &post));
  while (PostNext(&post)) {
    RowRequest request = {.position = step->local.overlap->size + step->received.count};

    PetscCall(PostReadRow(&post, &request.member, &step->received));
    PetscCall(PostWrite(requests, PostSender(&post), 1, &request));
  }
  PetscCall(PostFree(&post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JointStepCreate(const LocalOperators *operators, Mat coupling, JointStep **result)
{
  const Overlap     *overlap  = operators->overlap;
  MPI_Comm           comm     = PetscObjectComm((PetscObject)overlap->sf);
  Post               requests = {0};
  const PetscSFNode *owner;
  JointStep         *step;

  PetscFunctionBegin;
  PetscCall(PetscNew(&step));
  *step   = (JointStep){.local = *operators};
  *result = step;
  PetscCall(PetscSFGetGraph(overlap->sf, NULL, NULL, NULL, &owner));
  for (PetscInt m = 0; m < overlap->size - overlap->owned; m++)
    PetscCall(PostWrite(&requests, (PetscMPIInt)owner[m].rank, 1, (&(RowRequest){owner[m].index, overlap->foreign[m]})));
  PetscCall(RowsCreate(0, 0, &step->received));
  if (coupling) PetscCall(ReceiveCoupling(step, coupling, &requests));
  PetscCall(PostDeliver(comm, &requests));
  PetscCall(SharedRowsCreate(comm, overlap->size + step->received.count, overlap->position, &requests, &step->shared));
  PetscCall(PostFree(&requests));
  PetscCall(OverlapFreeWork(operators->overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JointStepDestroy(JointStep **step)
{
  PetscFunctionBegin;
  if (!*step) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsFree(&(*step)->received));
  PetscCall(SharedRowsFree(&(*step)->shared));
  PetscCall(PetscFree(*step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An array on the overlap, and then the one for the sum. */
size_t JointStepWorkSize(const JointStep *step)
{
  return 2 * (size_t)step->local.overlap->size + step->received.count;
}

/* y += a M x, or a M^T x. */
static void AddProduct(const Rows *M, PetscBool transpose, PetscScalar a, const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt i = 0; i < M->count; i++) {
    const SparseRow row = RowsGet(M, i);
    PetscScalar     sum = 0;

    if (transpose) {
      for (PetscInt k = 0; k < row.length; k++) y[row.column[k]] += a * x[i] * row.value[k];
    } else {
      for (PetscInt k = 0; k < row.length; k++) sum += row.value[k] * x[row.column[k]];
      y[i] += a * sum;
    }
  }
}

/* u += C^T x, where x is given on the own rows, and is `weight` times `sum` on the others. */
static PetscErrorCode CoupleDown(const JointStep *step, const PetscScalar x[], PetscReal weight, const PetscScalar sum[], Vec u)
{
  const OwnBlock *own = &step->coupling->own;
  PetscScalar    *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArray(u, &entry));
  own->addProduct(own->data, PETSC_TRUE, x, entry);
  AddProduct(&step->received, PETSC_TRUE, weight, sum + step->local.overlap->size, entry);
  PetscCall(PetscLogFlops(2 * (own->entries + (PetscLogDouble)step->received.entries)));
  PetscCall(VecRestoreArray(u, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's columns of C times u: added to b on the own rows, and subtracted in `sum` on the others. */
static PetscErrorCode CoupleUp(const JointStep *step, Vec u, PetscScalar b[], PetscScalar sum[])
{
  const OwnBlock    *own = &step->coupling->own;
  const PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(u, &entry));
  own->addProduct(own->data, PETSC_FALSE, entry, b);
  AddProduct(&step->received, PETSC_FALSE, -1, entry, sum + step->local.overlap->size);
  PetscCall(PetscLogFlops(2 * (own->entries + (PetscLogDouble)step->received.entries)));
  PetscCall(VecRestoreArrayRead(u, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = x + a z, where y may be x. */
static void AddMultiple(PetscInt n, const PetscScalar x[], PetscScalar a, const PetscScalar z[], PetscScalar y[])
{
  for (PetscInt k = 0; k < n; k++) y[k] = x[k] + a * z[k];
}

PetscErrorCode JointStepDown(JointStep *step, PetscReal weight, Vec b, Vec x, Vec r, Vec u, PetscScalar work[])
{
  const LocalOperators *local   = &step->local;
  const Overlap        *overlap = local->overlap;
  const PetscScalar    *given;
  PetscScalar          *sum = work + overlap->size, *correction, *residual;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &given));
  PetscCall(VecGetArrayWrite(x, &correction));
  PetscCall(VecGetArrayWrite(r, &residual));
  PetscCall(OverlapSpread(overlap, given, work));
  PetscCall(local->solve(local->factor, work, sum));
  PetscCall(PetscArrayzero(sum + overlap->size, step->received.count));
  PetscCall(SharedRowsSum(&step->shared, sum));
  PetscCall(local->multiply(local->matrix, sum, work));
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++) {
    for (PetscInt k = 0; k < s->length; k++) correction[s->member + k] = weight * sum[s->position + k];
    AddMultiple(s->length, given + s->member, -weight, work + s->position, residual + s->member);
  }
  if (step->coupling) PetscCall(CoupleDown(step, correction, weight, sum, u));
  PetscCall(VecRestoreArrayWrite(r, &residual));
  PetscCall(VecRestoreArrayWrite(x, &correction));
  PetscCall(VecRestoreArrayRead(b, &given));
  PetscCall(PetscLogFlops(local->flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum is A x - b - C u, which is minus the residual. */
PetscErrorCode JointStepUp(JointStep *step, PetscReal weight, Vec b, Vec u, Vec x, PetscScalar work[])
{
  const LocalOperators *local   = &step->local;
  const Overlap        *overlap = local->overlap;
  PetscScalar          *sum     = work + overlap->size, *given, *correction;

  PetscFunctionBegin;
  PetscCall(VecGetArray(b, &given));
  PetscCall(VecGetArray(x, &correction));
  OverlapPutOwn(overlap, correction, work);
  OverlapKeepOwn(overlap, work);
  PetscCall(local->multiply(local->matrix, work, sum));
  PetscCall(PetscArrayzero(sum + overlap->size, step->received.count));
  if (step->coupling) PetscCall(CoupleUp(step, u, given, sum));
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++)
    AddMultiple(s->length, sum + s->position, -1, given + s->member, sum + s->position);
  PetscCall(SharedRowsSum(&step->shared, sum));
  PetscCall(local->solve(local->factor, sum, work));
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++)
    AddMultiple(s->length, correction + s->member, -weight, work + s->position, correction + s->member);
  for (PetscInt m = 0; m < overlap->size - overlap->owned; m++) work[overlap->foreign[m]] *= -weight;
  PetscCall(OverlapAddToOwners(overlap, work, correction));
  PetscCall(VecRestoreArray(x, &correction));
  PetscCall(VecRestoreArray(b, &given));
  PetscCall(PetscLogFlops(local->flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}
