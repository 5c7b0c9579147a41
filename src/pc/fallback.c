#include "pc/fallback.h"
#include "pc/trial.h"

/* Makes the preconditioner of an attempt, and finds the iterations that it is expected to take. */
static PetscErrorCode Make(const SetUpInput *input, const Attempt *attempt, Preconditioner *B, PetscReal *iterations)
{
  const PetscErrorCode error = PreconditionerCreate(input, attempt, B);

  PetscFunctionBegin;
  if (error) PetscCall(PreconditionerFree(B));
  PetscCall(error);
  *iterations = !B->works ? PETSC_INFINITY : B->findings.weak ? attempt->ifWeak : 0;
  if (*iterations == 0 && attempt->growth > 0) PetscCall(TrialCountIterations(input, attempt, B, iterations));
  if (*iterations > attempt->most) B->works = PETSC_FALSE;
  if (!B->works) PetscCall(PetscInfo(B->parent, "The method %s fails\n", PCBPXTHBMethods[B->method]));
  else PetscCall(PetscInfo(B->parent, "The method %s works; iterations in a trial: %g\n", PCBPXTHBMethods[B->method], (double)*iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChoosePreconditioner(const SetUpInput *input, Choice *choice)
{
  const Plan *plan  = input->plan;
  PetscReal   least = 0; /* the iterations of the choice, if that works */

  PetscFunctionBegin;
  *choice = (Choice){0};
  for (PetscInt k = 0; k < plan->attempts; k++) {
    const Attempt *attempt = &plan->attempt[k];
    Preconditioner B;
    PetscReal      iterations;

    if (choice->B.works ? least <= attempt->above : k && attempt->improves) continue;
    if (attempt->improves) PetscCall(PreconditionerFree(&choice->B));
    PetscCall(Make(input, attempt, &B, &iterations));
    if (B.findings.indefinite) choice->indefinite = PETSC_TRUE;
    /* On a symmetric matrix that is the user's own doing, which a substitute would hide. */
    choice->subSolveFailed = (PetscBool)(B.findings.failed && !choice->indefinite && plan->symmetric);
    if (B.works && (!choice->B.works || iterations < least)) {
      PetscCall(PreconditionerFree(&choice->B));
      choice->B       = B;
      choice->attempt = k;
      least           = iterations;
    } else PetscCall(PreconditionerFree(&B));
    if (choice->subSolveFailed) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
