/* The data of the problem, from the options to the DM. */
#include "cli.h"

static const struct {
  const char *option, *help, *shown;
  PetscReal   usual; /* what the library takes without a function */
} DATA[EXPRESSIONS] = {
    [DMTHB_DIFFUSION] = {"-diffusion", "k, as an expression in x, y, z and pi", "1", 1},
    [DMTHB_REACTION]  = {"-reaction", "c", "0", 0},
    [DMTHB_SOURCE]    = {"-source", "f", "1", 1},
    [DMTHB_DIRICHLET] = {"-dirichlet", "u on the Dirichlet sides", "-exact, or 0", 0},
    [DMTHB_NEUMANN]   = {"-neumann", "k du/dn on the other sides; nx, ny, nz are the outward normal", "0", 0},
    [EXACT]           = {"-exact", "The solution, for error norms", "none", NAN},
};

static PetscBool TakesExpression(const char option[])
{
  for (int e = 0; e < EXPRESSIONS; e++)
    if (!strcmp(option, DATA[e].option)) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode ProblemClaimArguments(int argc, char *const argv[])
{
  const char *option = NULL; /* that may still get a value */

  PetscFunctionBegin;
  for (int k = 1; k < argc; k++) {
    PetscBool isOption;

    PetscCall(PetscOptionsValidKey(argv[k], &isOption));
    PetscCheck(isOption || option, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "\"%.60s\" belongs to no option; put a value with spaces in quotes, and see -help for the options", argv[k]);
    if (option && TakesExpression(option)) {
      if (isOption) PetscCall(PetscOptionsClearValue(NULL, argv[k]));
      PetscCall(PetscOptionsSetValue(NULL, option, argv[k]));
      isOption = PETSC_FALSE;
    }
    option = isOption ? argv[k] : NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution of the curved L is exact only as long as the user leaves its equation alone. */
static void FillDefaults(Problem *problem)
{
  Expression *expression = problem->expression;
  int         changed    = 0;

  for (int e = 0; e < EXPRESSIONS; e++) changed |= expression[e].text != NULL;
  if (problem->curvedL && !changed) expression[EXACT].text = CURVED_L_SOLUTION;
  if (problem->curvedL && !expression[DMTHB_SOURCE].text) expression[DMTHB_SOURCE].text = "0";
  if (!expression[DMTHB_DIRICHLET].text && expression[EXACT].text) expression[DMTHB_DIRICHLET] = expression[EXACT];
  if (!expression[DMTHB_DIRICHLET].text && problem->curvedL) expression[DMTHB_DIRICHLET].text = CURVED_L_SOLUTION;
}

PetscErrorCode ProblemSetFromOptions(Problem *problem)
{
  const char *const problems[] = {"custom", "curved-l"};
  PetscInt          choice     = 0;
  char              shown[16];

  PetscFunctionBegin;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The problem -div(k grad u) + c u = f", NULL);
  PetscCall(PetscOptionsEList("-problem", "A geometry with its level 0 and its data", NULL, problems, 2, problems[0], &choice, NULL));
  for (int e = 0; e < EXPRESSIONS; e++)
    PetscCall(PetscOptionsString(DATA[e].option, DATA[e].help, NULL, DATA[e].shown, shown, sizeof(shown), NULL));
  PetscOptionsEnd();
  problem->curvedL = (PetscBool)choice;
  for (int e = 0; e < EXPRESSIONS; e++) {
    Expression *expression = &problem->expression[e];
    PetscBool   set;

    expression->option = DATA[e].option;
    PetscCall(PetscOptionsFindPair(NULL, NULL, DATA[e].option, &expression->text, &set));
    PetscCheck(!set || (expression->text && *expression->text), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "%s needs an expression; in an options file, put one that starts with a minus in parentheses", DATA[e].option);
  }
  FillDefaults(problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemParse(Problem *problem, PetscInt components)
{
  PetscFunctionBegin;
  for (int e = EXPRESSIONS - 1; e >= 0; e--) {
    Expression *expression = &problem->expression[e];

    if (!expression->text) continue;
    PetscCall(ExpressionParse(expression, (PetscBool)(e == DMTHB_DIRICHLET || e == DMTHB_NEUMANN),
                              e == DMTHB_DIFFUSION || e == DMTHB_REACTION ? 1 : components));
    if (ExpressionEquals(expression, DATA[e].usual)) ExpressionFree(expression);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetCoefficients(Problem *problem, DM dm)
{
  PetscFunctionBegin;
  for (int e = 0; e < EXACT; e++)
    PetscCall(
        DMTHBSetCoefficient(dm, (DMTHBCoefficient)e, problem->expression[e].parser ? ExpressionEvaluate : NULL, &problem->expression[e]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProblemFree(Problem *problem)
{
  for (int e = 0; e < EXPRESSIONS; e++) ExpressionFree(&problem->expression[e]);
}
