#include "smoother/joint.h"
#include "smoother/shared.h"

struct JointStep {
  LocalOperators local;
  Mat            coupling;
  Rows           received; /* the entries of the coupling in this rank's columns, from the rows of other ranks */
  PetscScalar   *sum;      /* on the rows of the overlap, and then on those */
  SharedRows     shared;
};

/* Sends each entry of the coupling that lies in a column of another rank to that rank, with its row and its column as they are numbered
   at their owners. The ghost columns ascend, so those of one rank are neighbours. */
static PetscErrorCode PostGhostEntries(Mat coupling, Post *post)
{
  PetscLayout columns;
  Blocks      blocks;
  Rows        part;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(coupling, NULL, &columns));
  PetscCall(MatGetBlocks(coupling, &blocks));
  PetscCall(RowsCreate(1, blocks.ghosts, &part));
  for (PetscInt i = 0; i < blocks.ghost.count; i++) {
    const SparseRow row = RowsGet(&blocks.ghost, i);

    for (PetscInt k = 0; k < row.length; k += part.entries) {
      PetscMPIInt owner;

      PetscCall(PetscLayoutFindOwner(columns, blocks.global[row.column[k]], &owner));
      part.entries = 0;
      for (PetscInt e = k; e < row.length; e++) {
        if (blocks.global[row.column[e]] >= columns->range[owner + 1]) break;
        RowsPut(&part, blocks.global[row.column[e]] - columns->range[owner], row.value[e]);
      }
      PetscCall(PostRow(post, owner, i, RowsAsOne(&part)));
    }
  }
  PetscCall(RowsFree(&part));
  PetscCall(MatRestoreBlocks(coupling, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills step->received, and asks for a copy of each of its rows. */
static PetscErrorCode ReceiveCoupling(JointStep *step, Post *requests)
{
  Post post = {0};

  PetscFunctionBegin;
  PetscCall(PostGhostEntries(step->coupling, &post));
  PetscCall(PostDeliver(PetscObjectComm((PetscObject)step->coupling), &post));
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
  *step   = (JointStep){.local = *operators, .coupling = coupling};
  *result = step;
  PetscCall(PetscSFGetGraph(overlap->sf, NULL, NULL, NULL, &owner));
  for (PetscInt m = 0; m < overlap->size - overlap->owned; m++)
    PetscCall(PostWrite(&requests, (PetscMPIInt)owner[m].rank, 1, (&(RowRequest){owner[m].index, overlap->foreign[m]})));
  PetscCall(RowsCreate(0, 0, &step->received));
  if (coupling) PetscCall(ReceiveCoupling(step, &requests));
  PetscCall(PostDeliver(comm, &requests));
  PetscCall(SharedRowsCreate(comm, overlap->size + step->received.count, overlap->position, &requests, &step->shared));
  PetscCall(PostFree(&requests));
  PetscCall(MallocLarge(overlap->size + step->received.count, &step->sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JointStepDestroy(JointStep **step)
{
  PetscFunctionBegin;
  if (!*step) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsFree(&(*step)->received));
  PetscCall(PetscFree((*step)->sum));
  PetscCall(SharedRowsFree(&(*step)->shared));
  PetscCall(PetscFree(*step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += a M x, or a M^T x. The empty rows at the end of M, which are most in a coupling, cost nothing. */
static void AddProduct(const Rows *M, PetscBool transpose, PetscScalar a, const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt i = 0; M->start[i] < M->start[M->count]; i++) {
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

/* u += weight C^T x, with x on the own rows and in step->sum. */
static PetscErrorCode CoupleDown(const JointStep *step, PetscReal weight, const PetscScalar x[], Vec u)
{
  PetscScalar *entry;
  Blocks       blocks;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(step->coupling, &blocks));
  PetscCall(VecGetArray(u, &entry));
  AddProduct(&blocks.own, PETSC_TRUE, weight, x, entry);
  AddProduct(&step->received, PETSC_TRUE, weight, step->sum + step->local.overlap->size, entry);
  PetscCall(PetscLogFlops(2.0 * (blocks.own.entries + step->received.entries)));
  PetscCall(VecRestoreArray(u, &entry));
  PetscCall(MatRestoreBlocks(step->coupling, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's columns of C times u: added to b on the own rows, and subtracted in step->sum on the others. */
static PetscErrorCode CoupleUp(JointStep *step, Vec u, PetscScalar b[])
{
  const PetscScalar *entry;
  Blocks             blocks;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(step->coupling, &blocks));
  PetscCall(VecGetArrayRead(u, &entry));
  AddProduct(&blocks.own, PETSC_FALSE, 1, entry, b);
  AddProduct(&step->received, PETSC_FALSE, -1, entry, step->sum + step->local.overlap->size);
  PetscCall(PetscLogFlops(2.0 * (blocks.own.entries + step->received.entries)));
  PetscCall(VecRestoreArrayRead(u, &entry));
  PetscCall(MatRestoreBlocks(step->coupling, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = x + a z, where y may be x. */
static void AddMultiple(PetscInt n, const PetscScalar x[], PetscScalar a, const PetscScalar z[], PetscScalar y[])
{
  for (PetscInt k = 0; k < n; k++) y[k] = x[k] + a * z[k];
}

PetscErrorCode JointStepDown(JointStep *step, PetscReal weight, Vec b, Vec x, Vec r, Vec u)
{
  const LocalOperators *local   = &step->local;
  const Overlap        *overlap = local->overlap;
  const PetscScalar    *given;
  PetscScalar          *work = overlap->in, *correction, *residual;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &given));
  PetscCall(VecGetArrayWrite(x, &correction));
  PetscCall(VecGetArrayWrite(r, &residual));
  PetscCall(OverlapSpread(overlap, given, work));
  PetscCall(local->solve(local->factor, work, step->sum));
  PetscCall(PetscArrayzero(step->sum + overlap->size, step->received.count));
  PetscCall(SharedRowsSum(&step->shared, step->sum));
  OverlapTakeOwn(overlap, step->sum, correction);
  PetscCall(local->multiply(local->matrix, step->sum, work));
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++)
    AddMultiple(s->length, given + s->member, -weight, work + s->position, residual + s->member);
  if (step->coupling) PetscCall(CoupleDown(step, weight, correction, u));
  PetscCall(VecRestoreArrayWrite(r, &residual));
  PetscCall(VecRestoreArrayWrite(x, &correction));
  PetscCall(VecRestoreArrayRead(b, &given));
  PetscCall(VecScale(x, weight));
  PetscCall(PetscLogFlops(local->flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum is A x - b - C u, which is minus the residual. */
PetscErrorCode JointStepUp(JointStep *step, PetscReal weight, Vec b, Vec u, Vec x)
{
  const LocalOperators *local   = &step->local;
  const Overlap        *overlap = local->overlap;
  PetscScalar          *work    = overlap->in, *given, *correction;

  PetscFunctionBegin;
  PetscCall(VecGetArray(b, &given));
  PetscCall(VecGetArray(x, &correction));
  OverlapPutOwn(overlap, correction, work);
  OverlapKeepOwn(overlap, work);
  PetscCall(local->multiply(local->matrix, work, step->sum));
  PetscCall(PetscArrayzero(step->sum + overlap->size, step->received.count));
  if (step->coupling) PetscCall(CoupleUp(step, u, given));
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++)
    AddMultiple(s->length, step->sum + s->position, -1, given + s->member, step->sum + s->position);
  PetscCall(SharedRowsSum(&step->shared, step->sum));
  PetscCall(local->solve(local->factor, step->sum, work));
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++)
    AddMultiple(s->length, correction + s->member, -weight, work + s->position, correction + s->member);
  for (PetscInt m = 0; m < overlap->size - overlap->owned; m++) work[overlap->foreign[m]] *= -weight;
  PetscCall(OverlapAddToOwners(overlap, work, correction));
  PetscCall(VecRestoreArray(x, &correction));
  PetscCall(VecRestoreArray(b, &given));
  PetscCall(PetscLogFlops(local->flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}
