/* Vectors on an overlap, and the products and solves that go through them. */
#include "smoother/overlap.h"

void OverlapPutOwn(const Overlap *overlap, const PetscScalar own[], PetscScalar all[])
{
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++)
    memcpy(all + s->position, own + s->member, s->length * sizeof(PetscScalar));
}

static void OverlapTakeOwn(const Overlap *overlap, const PetscScalar all[], PetscScalar own[])
{
  for (const OwnStretch *s = overlap->stretch; s < overlap->stretch + overlap->stretches; s++)
    memcpy(own + s->member, all + s->position, s->length * sizeof(PetscScalar));
}

PetscErrorCode OverlapSpread(const Overlap *overlap, const PetscScalar own[], PetscScalar all[])
{
  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(overlap->sf, MPIU_SCALAR, own, all, MPI_REPLACE));
  OverlapPutOwn(overlap, own, all);
  PetscCall(PetscSFBcastEnd(overlap->sf, MPIU_SCALAR, own, all, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapAddToOwners(const Overlap *overlap, const PetscScalar all[], PetscScalar own[])
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(overlap->sf, MPIU_SCALAR, all, own, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(overlap->sf, MPIU_SCALAR, all, own, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OverlapApply(Overlap *overlap, PetscBool sum, OverlapOperator *apply, void *context, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  if (overlap->sf) {
    if (!overlap->in) PetscCall(PetscMalloc2(overlap->size, &overlap->in, overlap->size, &overlap->out));
    PetscCall(OverlapSpread(overlap, in, overlap->in));
    PetscCall(apply(context, overlap->in, overlap->out));
    OverlapTakeOwn(overlap, overlap->out, out);
    if (sum) PetscCall(OverlapAddToOwners(overlap, overlap->out, out));
  } else PetscCall(apply(context, in, out));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapMultiply(Overlap *overlap, OverlapOperator *apply, void *context, Vec x, Vec y)
{
  return OverlapApply(overlap, PETSC_FALSE, apply, context, x, y);
}

PetscErrorCode OverlapSolve(Overlap *overlap, OverlapOperator *apply, void *context, Vec x, Vec y)
{
  return OverlapApply(overlap, PETSC_TRUE, apply, context, x, y);
}
