#include "pc/preconditioner.h"
#include "pc/substitutes.h"
#include "pc/symmetric.h"

static PetscErrorCode CreateCycle(const SetUpInput *input, const Attempt *attempt, Preconditioner *B)
{
  SymmetricPart  part;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(SymmetricPartCreate(input->A, &B->import->constrained, input->facts, input->plan, &part));
  B->scale    = part.scale;
  B->averaged = part.averaged;
  if (B->scale) PetscCall(VecDuplicate(B->scale, &B->scaled));
  error = LevelsCreateCycle(&input->source, &attempt->levels, (PetscBool)(attempt->method == PC_BPXTHB_METHOD_CHOLESKY), part.matrix,
                            input->subSolves, &B->cycle, &B->findings, &B->carried);
  PetscCall(MatDestroy(&part.matrix));
  PetscCall(error);
  B->works = (PetscBool)(!B->findings.indefinite && !B->findings.failed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSubstitute(const SetUpInput *input, const Attempt *attempt, Preconditioner *B)
{
  const ConstrainedRows *constrained = &B->import->constrained;
  const Plan            *plan        = input->plan;
  Prolongations          P;
  PetscBool              failed = PETSC_TRUE;
  Mat                    A, filled = NULL;

  PetscFunctionBegin;
  if (input->facts->zero > 0 || input->facts->empty) PetscCall(MatCreateWithDiagonal(input->A, constrained, &filled));
  A = filled ? filled : input->A;
  if (attempt->method == PC_BPXTHB_METHOD_ILU && plan->blockILU) PetscCall(PCGetOperators(B->parent, NULL, &A));
  if (attempt->method == PC_BPXTHB_METHOD_ILU)
    PetscCall(CreateILU(B->parent, A, (PetscBool)(plan->positive && !plan->blockILU), &B->substitute));
  else if (attempt->method == PC_BPXTHB_METHOD_LU) PetscCall(CreateLU(B->parent, A, &B->substitute));
  else {
    PetscCall(LevelsCreateProlongations(&input->source, &attempt->levels, A, attempt->members, &P));
    if (P.count > 1) PetscCall(CreateMultigrid(B->parent, A, constrained, &P, attempt->levels.cycle.shift, &B->substitute));
    else if (P.count) PetscCall(CreateLU(B->parent, A, &B->substitute));
    PetscCall(ProlongationsFree(&P));
  }
  if (B->substitute) PetscCall(SubstituteSetUp(B->substitute, A, &failed));
  PetscCall(MatDestroy(&filled));
  B->works = (PetscBool)!failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerCreate(const SetUpInput *input, const Attempt *attempt, Preconditioner *B)
{
  PetscFunctionBegin;
  *B = (Preconditioner){.parent = input->source.pc, .method = attempt->method, .import = input->source.import};
  if (B->method == PC_BPXTHB_METHOD_LEVELS || B->method == PC_BPXTHB_METHOD_CHOLESKY) PetscCall(CreateCycle(input, attempt, B));
  else PetscCall(CreateSubstitute(input, attempt, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerRefreshILU(Preconditioner *B, const Plan *plan)
{
  PetscBool failed;
  Mat       A, aij = NULL;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(B->parent, NULL, &A));
  if (!plan->blockILU) PetscCall(MatGetAIJ(A, &aij));
  PetscCall(SubstituteSetUp(B->substitute, aij ? aij : A, &failed));
  PetscCall(MatDestroy(&aij));
  B->works = (PetscBool)!failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerFree(Preconditioner *B)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&B->substitute));
  if (B->cycle) PetscCall(MultilevelDestroy(&B->cycle));
  PetscCall(VecDestroy(&B->scale));
  PetscCall(VecDestroy(&B->scaled));
  *B = (Preconditioner){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyCycle(const Preconditioner *B, PetscBool transpose, Vec b, Vec x)
{
  const BasisChange *basis = &B->import->basis;

  PetscFunctionBegin;
  if (B->carried) PetscCall(BasisChangeResidual(basis, b));
  PetscCall(MultilevelApply(B->cycle, B->parent, transpose, B->carried ? basis->work[0] : b, B->carried ? basis->work[1] : x));
  if (B->carried) PetscCall(BasisChangeCorrection(basis, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerApply(const Preconditioner *B, PetscBool transpose, Vec b, Vec x)
{
  const PetscBool scaleFirst = (PetscBool)(B->scale && !transpose);

  PetscFunctionBegin;
  if (B->substitute) PetscFunctionReturn((transpose ? PCApplyTranspose : PCApply)(B->substitute, b, x));
  if (scaleFirst) PetscCall(VecPointwiseMult(B->scaled, B->scale, b));
  PetscCall(ApplyCycle(B, transpose, scaleFirst ? B->scaled : b, x));
  if (B->scale && transpose) PetscCall(VecPointwiseMult(x, B->scale, x));
  PetscCall(ConstrainedRowsSolve(&B->import->constrained, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
