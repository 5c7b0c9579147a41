/* The course of the program: a first space, and then solve, estimate, mark and refine. */
#include "cli.h"
#include "output.h"

static PetscErrorCode Describe(Run *run)
{
  PetscFunctionBegin;
  PetscCall(OptionsRead(&run->options));
  PetscCall(ProblemSetFromOptions(&run->problem));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &run->dm));
  if (run->problem.curvedL) PetscCall(CurvedLDescribe(run->dm));
  PetscCall(DMSetFromOptions(run->dm));
  PetscCall(ModelDescribe(run->options.mesh, run->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Level 1 stands for all smoothers. */
static PetscErrorCode ShowSolverOptions(void)
{
  KSP       ksp, inner;
  PC        pc;
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(SolverCreate(NULL, GUESS_NONE, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHB, &ours));
  for (PetscInt l = 0; ours && l < 2; l++) {
    PetscCall(PCBPXTHBGetSmoother(pc, l, &inner));
    PetscCall(KSPSetFromOptions(inner));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is wrong with the expressions or the files comes out before the model mesh is built. */
static PetscErrorCode Start(Run *run, PetscLogDouble *seconds, PetscBool *resumed)
{
  PetscLogDouble clock, refining;
  PetscInt       dof;

  PetscFunctionBegin;
  PetscCall(Now(&clock));
  PetscCall(DMSetUp(run->dm));
  PetscCall(Lap(&clock, seconds));
  PetscCall(DMTHBGetDof(run->dm, &dof));
  PetscCall(ProblemParse(&run->problem, dof));
  PetscCall(ProblemSetCoefficients(&run->problem, run->dm));
  for (PetscInt k = 0; k < run->options.outputs; k++) PetscCall(OutputCheckSpace(run->options.output[k], run->dm));
  if (run->options.report[0]) PetscCall(ReportOpen(run->options.report, &run->report));
  PetscCall(Now(&clock));
  PetscCall(ModelRefine(run->options.mesh, run->options.levels, &run->dm));
  PetscCall(Lap(&clock, &refining));
  *seconds += refining;
  PetscCall(DMCreateLocalVector(run->dm, &run->solution));
  PetscCall(OutputResume(run->dm, run->solution, resumed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assess(Run *run, Result *result)
{
  Expression    *exact = &run->problem.expression[EXACT];
  PetscLogDouble clock;

  PetscFunctionBegin;
  if (exact->parser)
    PetscCall(DMTHBComputeErrors(run->dm, run->solution, ExpressionEvaluate, NULL, exact, &result->errorL2, &result->errorH1));
  if (!run->options.adapt.on && !run->options.estimate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Now(&clock));
  PetscCall(DMTHBEstimate(run->dm, run->solution, &run->indicators, &result->estimate));
  PetscCall(Lap(&clock, &result->seconds.estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `seconds` is what the space has taken. */
static PetscErrorCode Step(Run *run, PetscLogDouble seconds, Guess guess, Result *result)
{
  PetscFunctionBegin;
  *result = (Result){.seconds.space = seconds, .lambdaMin = NAN, .lambdaMax = NAN, .errorL2 = NAN, .errorH1 = NAN, .estimate = NAN};
  PetscCall(DMViewFromOptions(run->dm, NULL, "-dm_view"));
  PetscCall(Solve(&run->problem, run->dm, guess, run->options.condition, run->solution, result));
  if (result->converged) PetscCall(Assess(run, result));
  PetscCall(ResultPrint(result));
  PetscCall(ReportWrite(run->report, result));
  PetscCheck(result->converged, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The solver did not converge in %" PetscInt_FMT " iterations; -ksp_converged_reason tells why", result->iterations);
  for (PetscInt k = 0; k < run->options.outputs; k++)
    PetscCall(OutputWrite(run->options.output[k], run->dm, run->solution, run->indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool GoesOn(const Adaptivity *adapt, const Result *result)
{
  return (PetscBool)(adapt->on && result->levels < adapt->levels && result->unknowns < adapt->unknowns &&
                     result->estimate > adapt->tolerance);
}

static PetscErrorCode Refine(Run *run, PetscLogDouble *seconds)
{
  PetscLogDouble clock;
  IS             marked;
  DM             fine;
  Vec            moved;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(Now(&clock));
  PetscCall(DMTHBMark(run->dm, run->indicators, run->options.adapt.marking, run->options.adapt.theta, &marked));
  error = DMTHBRefine(run->dm, marked, &fine);
  PetscCall(ISDestroy(&marked));
  PetscCall(error);
  PetscCall(DMCreateLocalVector(fine, &moved));
  PetscCall(DMTHBTransfer(run->dm, run->solution, fine, moved));
  PetscCall(VecDestroy(&run->indicators));
  PetscCall(VecDestroy(&run->solution));
  PetscCall(DMDestroy(&run->dm));
  run->dm       = fine;
  run->solution = moved;
  PetscCall(Lap(&clock, seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunAll(Run *run)
{
  PetscLogDouble seconds;
  PetscBool      help, resumed;
  Result         result;

  PetscFunctionBegin;
  PetscCall(Describe(run));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (help) {
    PetscCall(ShowSolverOptions());
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Start(run, &seconds, &resumed));
  PetscCall(Step(run, seconds, resumed ? GUESS_SAVED : GUESS_NONE, &result));
  while (GoesOn(&run->options.adapt, &result)) {
    PetscCall(Refine(run, &seconds));
    PetscCall(Step(run, seconds, GUESS_COARSER, &result));
  }
  if (run->options.adapt.tolerance > 0 && result.estimate > run->options.adapt.tolerance)
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "bpxthb: warning: the limit on levels or unknowns came before -adapt_tol\n"));
  PetscCall(OptionsWarnOfUnused());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunFree(Run *run)
{
  PetscFunctionBegin;
  if (run->report) (void)fclose(run->report);
  PetscCall(VecDestroy(&run->indicators));
  PetscCall(VecDestroy(&run->solution));
  PetscCall(DMDestroy(&run->dm));
  PetscCall(OptionsFree(&run->options));
  ProblemFree(&run->problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}
