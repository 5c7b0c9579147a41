/* The steps of the program: a first space, and then solve, estimate, mark and refine. */
#include "cli.h"
#include "output.h"

static PetscErrorCode Describe(Program *program)
{
  PetscFunctionBegin;
  PetscCall(OptionsRead(&program->options));
  PetscCall(ProblemSetFromOptions(&program->problem));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &program->dm));
  PetscCall(ProblemDescribe(&program->problem, program->dm));
  PetscCall(DMSetFromOptions(program->dm));
  PetscCall(ModelDescribe(program->options.mesh, program->dm));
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
  if (ours) {
    for (PetscInt l = 0; l < 2; l++) {
      PetscCall(PCBPXTHBGetSmoother(pc, l, &inner));
      PetscCall(KSPSetFromOptions(inner));
    }
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An adaptive run that goes on from its own checkpoint also goes on with its report. */
static PetscErrorCode OpenReport(Program *program)
{
  const ProgramOptions *options = &program->options;
  PetscBool             resumes = PETSC_FALSE;

  PetscFunctionBegin;
  if (options->adapt.on) PetscCall(OutputIsLoaded(options->outputs, options->output, &resumes));
  PetscCall(ReportOpen(options->report, resumes, &program->report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is wrong with the expressions or the files comes out before the model mesh is built. */
static PetscErrorCode Start(Program *program, PetscLogDouble *seconds, PetscBool *resumed)
{
  PetscLogDouble clock, refining;
  PetscInt       dof;

  PetscFunctionBegin;
  PetscCall(Now(&clock));
  PetscCall(DMSetUp(program->dm));
  PetscCall(Lap(&clock, seconds));
  PetscCall(DMTHBGetDof(program->dm, &dof));
  PetscCall(ProblemParse(&program->problem, dof));
  PetscCall(ProblemSetCoefficients(&program->problem, program->dm));
  PetscCall(ProblemFixComponents(&program->problem, program->dm));
  for (PetscInt k = 0; k < program->options.outputs; k++) PetscCall(OutputCheckSpace(program->options.output[k], program->dm));
  if (program->options.report[0]) PetscCall(OpenReport(program));
  PetscCall(Now(&clock));
  PetscCall(ModelRefine(program->options.mesh, program->options.levels, &program->dm));
  PetscCall(Lap(&clock, &refining));
  *seconds += refining;
  PetscCall(DMCreateLocalVector(program->dm, &program->solution));
  PetscCall(OutputResume(program->dm, program->solution, resumed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeErrorsAndEstimate(Program *program, SolveResult *result)
{
  Expression      *exact    = &program->problem.expression[EXACT];
  DMTHBFunctionFn *gradient = exact->text == CURVED_L_SOLUTION ? CurvedLGradient : NULL;
  PetscLogDouble   clock;

  PetscFunctionBegin;
  if (exact->parser)
    PetscCall(DMTHBComputeErrors(program->dm, program->solution, ExpressionEvaluate, gradient, exact, &result->errorL2, &result->errorH1));
  if (!program->options.adapt.on && !program->options.estimate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Now(&clock));
  PetscCall(DMTHBEstimate(program->dm, program->solution, &program->indicators, &result->estimate));
  PetscCall(Lap(&clock, &result->seconds.estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `seconds` is what the space has taken. */
static PetscErrorCode Step(Program *program, PetscLogDouble seconds, GuessOrigin guess, SolveResult *result)
{
  PetscBool accepted;

  PetscFunctionBegin;
  *result = (SolveResult){.seconds.space = seconds, .lambdaMin = NAN, .lambdaMax = NAN, .errorL2 = NAN, .errorH1 = NAN, .estimate = NAN};
  PetscCall(DMViewFromOptions(program->dm, NULL, "-dm_view"));
  PetscCall(Solve(&program->problem, program->dm, guess, &program->options, program->solution, result));
  /* -condition with -ksp_type preonly asks for the eigenvalues without the solution. */
  accepted = (PetscBool)(result->converged || (program->options.condition && result->reason == KSP_CONVERGED_ITS));
  if (accepted) PetscCall(ComputeErrorsAndEstimate(program, result));
  if (program->options.report[0]) PetscCall(DMTHBComputeMeasure(program->dm, &result->measure));
  PetscCall(Lap(&program->lastResult, &result->seconds.total));
  PetscCall(ResultPrint(result));
  PetscCall(ReportWrite(program->report, result));
  if (!accepted) PetscCall(VerdictRaise(result));
  for (PetscInt k = 0; k < program->options.outputs; k++)
    PetscCall(OutputWrite(program->options.output[k], program->dm, program->problem.elastic, program->solution, program->indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBelowLimits(const Adaptivity *adapt, const SolveResult *result)
{
  return (PetscBool)(adapt->on && result->levels < adapt->levels && result->unknowns < adapt->unknowns &&
                     result->estimate > adapt->tolerance);
}

static PetscErrorCode Refine(Program *program, PetscLogDouble *seconds)
{
  PetscLogDouble clock;
  IS             marked;
  DM             fine;
  Vec            moved;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(Now(&clock));
  PetscCall(DMTHBMark(program->dm, program->indicators, program->options.adapt.marking, program->options.adapt.theta, &marked));
  error = DMTHBRefine(program->dm, marked, &fine);
  PetscCall(ISDestroy(&marked));
  PetscCall(error);
  PetscCall(DMCreateLocalVector(fine, &moved));
  PetscCall(DMTHBTransfer(program->dm, program->solution, fine, moved));
  PetscCall(VecDestroy(&program->indicators));
  PetscCall(VecDestroy(&program->solution));
  PetscCall(DMDestroy(&program->dm));
  program->dm       = fine;
  program->solution = moved;
  PetscCall(Lap(&clock, seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramRun(Program *program)
{
  PetscLogDouble seconds;
  PetscBool      help, resumed;
  SolveResult    result;

  PetscFunctionBegin;
  PetscCall(Now(&program->lastResult));
  PetscCall(Describe(program));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (help) {
    PetscCall(ShowSolverOptions());
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Start(program, &seconds, &resumed));
  PetscCall(Step(program, seconds, resumed ? GUESS_SAVED : GUESS_NONE, &result));
  while (IsBelowLimits(&program->options.adapt, &result)) {
    PetscCall(Refine(program, &seconds));
    PetscCall(Step(program, seconds, GUESS_COARSER, &result));
  }
  if (program->options.adapt.tolerance > 0 && result.estimate > program->options.adapt.tolerance)
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "bpxthb: warning: the limit on levels or unknowns came before -adapt_tol\n"));
  PetscCall(ProblemWarnOfIdleLoad(&program->problem));
  PetscCall(OptionsWarnOfUnused());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramFree(Program *program)
{
  PetscFunctionBegin;
  if (program->report) (void)fclose(program->report);
  PetscCall(VecDestroy(&program->indicators));
  PetscCall(VecDestroy(&program->solution));
  PetscCall(DMDestroy(&program->dm));
  PetscCall(OptionsFree(&program->options));
  PetscCall(ProblemFree(&program->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
