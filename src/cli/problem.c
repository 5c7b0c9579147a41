/* The data of the problem, from the options to the DM. */
#include "cli.h"
#include <strings.h>

static const struct {
  const char *option, *help, *shown;
  PetscReal   usual; /* what the library takes without a function */
} DATA[EXPRESSIONS] = {
    [DMTHB_DIFFUSION] = {"-diffusion", "k, as an expression in x, y, z, patch and pi", "1", 1},
    [DMTHB_REACTION]  = {"-reaction", "c", "0", 0},
    [DMTHB_SOURCE]    = {"-source", "f", "1", 1},
    [DMTHB_DIRICHLET] = {"-dirichlet", "u on the Dirichlet sides; boundary is the number of the side's boundary", "-exact, or 0", 0},
    [DMTHB_NEUMANN]   = {"-neumann", "k du/dn on the other outer sides; nx, ny, nz are the outward normal", "0", 0},
    [EXACT]           = {"-exact", "The solution, for error norms", "none", NAN},
};

PetscBool ProblemTakesExpression(const char option[])
{
  for (int e = 0; e < EXPRESSIONS; e++)
    if (!strcasecmp(option, DATA[e].option)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The solution of the curved L is exact only as long as the user leaves its equation alone. */
static void FillDefaults(ProblemData *problem)
{
  Expression *expression = problem->expression;
  int         changed    = 0;

  for (int e = 0; e < EXPRESSIONS; e++) changed |= expression[e].text != NULL;
  if (problem->curvedL && !changed) expression[EXACT].text = CURVED_L_SOLUTION;
  if (problem->curvedL && !expression[DMTHB_SOURCE].text) expression[DMTHB_SOURCE].text = "0";
  if (!expression[DMTHB_DIRICHLET].text && expression[EXACT].text) expression[DMTHB_DIRICHLET] = expression[EXACT];
  if (!expression[DMTHB_DIRICHLET].text && problem->curvedL) expression[DMTHB_DIRICHLET].text = CURVED_L_SOLUTION;
}

PetscErrorCode ProblemSetFromOptions(ProblemData *problem)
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
    PetscCheck(!set || (expression->text && *expression->text), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs an expression",
               DATA[e].option);
    if (set && !strncmp(expression->text, " -", 2)) expression->text++; /* the space is from arguments.c */
  }
  FillDefaults(problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemParse(ProblemData *problem, PetscInt components)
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

PetscErrorCode ProblemSetCoefficients(ProblemData *problem, DM dm)
{
  PetscFunctionBegin;
  for (int e = 0; e < EXACT; e++)
    PetscCall(
        DMTHBSetCoefficient(dm, (DMTHBCoefficient)e, problem->expression[e].parser ? ExpressionEvaluate : NULL, &problem->expression[e]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProblemFree(ProblemData *problem)
{
  for (int e = 0; e < EXPRESSIONS; e++) ExpressionFree(&problem->expression[e]);
}
