#include "run.h"
#include "curvedl.h"
#include "output.h"
#include "solve.h"
#include "targets.h"
#include "unused.h"
#include "verdict.h"

static PetscErrorCode Describe(Program *program)
{
  PetscFunctionBegin;
  PetscCall(OptionsRead(&program->options));
  PetscCall(ProblemSetFromOptions(&program->problem));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &program->dm));
  PetscCall(ProblemDescribe(&program->problem, program->dm));
  PetscCall(DMSetFromOptions(program->dm));
  if (!program->problem.origin.filename[0]) PetscCall(ModelDescribe(program->options.mesh, program->dm));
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

static PetscErrorCode RefuseUnusedOptions(void)
{
  KSP            ksp = NULL;
  PetscErrorCode error;

  PetscFunctionBegin;
  error = SolverCreate(NULL, GUESS_NONE, &ksp);
  if (!error) error = UnusedRefuse(ksp);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(error);
}

/* What is wrong with the expressions or the files comes out before the model mesh is built. */
static PetscErrorCode Start(Program *program, const Arguments *arguments, PetscLogDouble *seconds, PetscBool *resumed)
{
  const Origin  *origin = &program->problem.origin;
  PetscLogDouble clock, refining;

  PetscFunctionBegin;
  PetscCall(Now(&clock));
  PetscCall(DMSetUp(program->dm));
  PetscCall(Lap(&clock, seconds));
  PetscCall(ProblemSetUp(&program->problem, program->dm));
  PetscCall(FindingsCreate(program->dm, &program->options.probes, program->problem.elastic, (PetscBool)(program->options.report[0] != 0),
                           &program->findings));
  PetscCall(TargetsCheck(&program->options, arguments, origin, program->dm));
  /* An adaptive run that goes on from its own checkpoint also goes on with its report and its series. */
  program->report.filename   = program->options.report;
  program->report.keepsLines = (PetscBool)(program->options.adapt.on && TargetsHaveOutput(&program->options, origin->filename));
  PetscCall(TerminalShowProblem(&program->terminal, &program->problem, program->dm));
  PetscCall(Now(&clock));
  PetscCall(ModelRefine(program->options.mesh, program->options.levels, &program->dm));
  PetscCall(Lap(&clock, &refining));
  *seconds += refining;
  PetscCall(DMCreateLocalVector(program->dm, &program->solution));
  PetscCall(OutputResume(origin, program->dm, program->solution, resumed));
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
  PetscCall(TerminalShowStage(&program->terminal, program->dm, "estimating the error"));
  PetscCall(Now(&clock));
  PetscCall(DMTHBEstimate(program->dm, program->solution, &program->indicators, &result->estimate));
  PetscCall(Lap(&clock, &result->seconds.estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `seconds` is what the space has taken. */
static PetscErrorCode Step(Program *program, PetscLogDouble seconds, GuessOrigin guess, SolveResult *result)
{
  const PetscBool first = (PetscBool)(guess != GUESS_COARSER && !program->report.keepsLines);
  PetscBool       accepted;

  PetscFunctionBegin;
  *result = (SolveResult){.seconds.space = seconds, .lambdaMin = NAN, .lambdaMax = NAN, .errorL2 = NAN, .errorH1 = NAN, .estimate = NAN};
  PetscCall(DMViewFromOptions(program->dm, NULL, "-dm_view"));
  PetscCall(Solve(&program->problem, program->dm, guess, &program->options, &program->terminal, program->solution, result));
  /* -condition with -ksp_type preonly asks for the eigenvalues without the solution. */
  accepted =
      (PetscBool)(result->converged || (program->options.condition && !program->options.adapt.on && result->reason == KSP_CONVERGED_ITS));
  if (result->converged) PetscCall(ComputeErrorsAndEstimate(program, result));
  else result->energy = NAN;
  if (program->options.adapt.on && result->converged) PetscCall(ProblemCheckActs(&program->problem));
  if (result->converged) PetscCall(FindingsUpdate(&program->findings, program->dm, program->solution));
  if (result->converged) result->findings = &program->findings;
  if (program->options.report[0]) PetscCall(DMTHBComputeMeasure(program->dm, &result->measure));
  PetscCall(Lap(&program->lastResult, &result->seconds.total));
  PetscCall(ResultPrint(result));
  program->terminal.shown = program->lastResult;
  PetscCall(ReportWrite(&program->report, result));
  if (!accepted) PetscCall(VerdictRaise(result));
  for (PetscInt k = 0; k < program->options.outputs; k++)
    PetscCall(OutputWrite(program->options.output[k], first, &program->problem, program->dm, result->converged ? program->solution : NULL,
                          program->indicators));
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
  PetscCall(TerminalShowStage(&program->terminal, program->dm, "refining"));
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

PetscErrorCode ProgramRun(Program *program, const Arguments *arguments)
{
  PetscLogDouble seconds;
  PetscBool      help, resumed;
  SolveResult    result;

  PetscFunctionBegin;
  PetscCall(Now(&program->lastResult));
  PetscCall(TerminalOpen(&program->terminal));
  PetscCall(Describe(program));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (help) {
    PetscCall(ShowSolverOptions());
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RefuseUnusedOptions());
  PetscCall(Start(program, arguments, &seconds, &resumed));
  PetscCall(Step(program, seconds, resumed ? GUESS_SAVED : GUESS_NONE, &result));
  while (IsBelowLimits(&program->options.adapt, &result)) {
    PetscCall(Refine(program, &seconds));
    PetscCall(Step(program, seconds, GUESS_COARSER, &result));
  }
  PetscCheck(program->options.adapt.tolerance == 0 || result.estimate <= program->options.adapt.tolerance, PETSC_COMM_WORLD,
             PETSC_ERR_NOT_CONVERGED,
             "The estimate %.3g is still above -adapt_tol, but the run has reached its limit of %s; raise that to go on",
             (double)result.estimate,
             result.levels >= program->options.adapt.levels ? "levels, -adapt_max_levels" : "unknowns, -adapt_max_unknowns");
  PetscCall(UnusedWarn());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramFree(Program *program)
{
  PetscFunctionBegin;
  if (program->report.file) (void)fclose(program->report.file);
  TerminalClose(&program->terminal);
  PetscCall(VecDestroy(&program->indicators));
  PetscCall(VecDestroy(&program->solution));
  PetscCall(DMDestroy(&program->dm));
  PetscCall(FindingsFree(&program->findings));
  PetscCall(OptionsFree(&program->options));
  PetscCall(ProblemFree(&program->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
