#include "problem.h"
#include "curvedl.h"
#include <strings.h>

static const struct {
  const char *option, *help, *shown;
  PetscReal   usual; /* what the library takes without a function, if that is always the same */
} DATA[EXPRESSIONS] = {
    [DMTHB_DIFFUSION]     = {"-diffusion", "k, as an expression in x, y, z, patch and pi", "1", 1},
    [DMTHB_REACTION]      = {"-reaction", "c", "0", 0},
    [DMTHB_SOURCE]        = {"-source", "f", "0, but 1 for diffusion without another load", NAN},
    [DMTHB_DIRICHLET]     = {"-dirichlet", "u on the Dirichlet sides; boundary is the number of the side's boundary", "-exact, or 0", 0},
    [DMTHB_NEUMANN]       = {"-neumann", "k du/dn, or the traction, on the other outer sides; nx, ny, nz are the outward normal", "0", 0},
    [DMTHB_YOUNG]         = {"-young", "Young's modulus, for elasticity", "1", 1},
    [DMTHB_POISSON_RATIO] = {"-poisson_ratio", "Poisson's ratio, for elasticity", "0.3", 0.3},
    [DMTHB_ROBIN]         = {"-robin", "alpha in k du/dn + alpha u = -neumann; for elasticity, a spring", "0", 0},
    [EXACT]               = {"-exact", "The solution, for error norms", "none", NAN},
    [TRIM] = {"-trim", "The domain is the part of the patches where this is negative; the cut is the last boundary", "none", NAN},
};

static const char *const FIXED[] = {"-fixed_x", "-fixed_y", "-fixed_z"};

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
  const int   solvesL    = problem->curvedL && !problem->elastic;
  int         changed    = 0;

  for (int e = 0; e < EXPRESSIONS; e++) changed |= expression[e].text != NULL;
  if (solvesL && !changed) expression[EXACT].text = CURVED_L_SOLUTION;
  if (solvesL && !expression[DMTHB_SOURCE].text) expression[DMTHB_SOURCE].text = "0";
  if (!expression[DMTHB_DIRICHLET].text && expression[EXACT].text) expression[DMTHB_DIRICHLET] = expression[EXACT];
  if (!expression[DMTHB_DIRICHLET].text && solvesL) expression[DMTHB_DIRICHLET].text = CURVED_L_SOLUTION;
}

/* The data of the other equation would be passed over in silence. */
static PetscErrorCode CheckEquation(const ProblemData *problem)
{
  const Expression *expression = problem->expression;

  PetscFunctionBegin;
  PetscCheck(!problem->elastic || !expression[DMTHB_DIFFUSION].text, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-equation elasticity takes -young and -poisson_ratio in place of -diffusion");
  for (int e = DMTHB_YOUNG; e <= DMTHB_POISSON_RATIO; e++)
    PetscCheck(problem->elastic || !expression[e].text, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs -equation elasticity",
               DATA[e].option);
  for (int c = 0; c < 3; c++)
    PetscCheck(problem->elastic || !problem->fixed[c].count, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs -equation elasticity",
               FIXED[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetFromOptions(ProblemData *problem)
{
  const char *const problems[]  = {"custom", "curved-l"};
  const char *const equations[] = {[DMTHB_EQUATION_DIFFUSION] = "diffusion", [DMTHB_EQUATION_ELASTICITY] = "elasticity"};
  PetscInt          choice = 0, equation = DMTHB_EQUATION_DIFFUSION;
  char              shown[16];

  PetscFunctionBegin;
  PetscCall(StatementRestore(&problem->origin));
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The problem -div(k grad u) + c u = f, or -div sigma(u) + c u = f", NULL);
  PetscCall(
      PetscOptionsEList("-equation", "Elasticity is isotropic", "DMTHBSetEquation", equations, 2, equations[equation], &equation, NULL));
  PetscCall(PetscOptionsEList("-problem", "A geometry with its level 0 and its data", NULL, problems, 2, problems[0], &choice, NULL));
  for (int e = 0; e < EXPRESSIONS; e++)
    PetscCall(PetscOptionsString(DATA[e].option, DATA[e].help, NULL, DATA[e].shown, shown, sizeof(shown), NULL));
  for (int c = 0; c < 3; c++)
    PetscCall(PetscOptionsString(FIXED[c], "Boundaries on which this component alone has the value of -dirichlet", "DMTHBFixComponent",
                                 "none", shown, sizeof(shown), NULL));
  PetscCall(PetscOptionsBool("-plane_stress", "In place of plane strain, for elasticity in 2D", "DMTHBSetPlaneStress", PETSC_FALSE,
                             &problem->planeStress, NULL));
  PetscCall(PetscOptionsString("-point_load", "x,...,f,...: for each load, its coordinates and then its components", "DMTHBSetPointLoads",
                               "none", shown, sizeof(shown), NULL));
  PetscOptionsEnd();
  PetscCall(NumberListRead("-point_load", &problem->pointLoads));
  problem->elastic = (PetscBool)(equation == DMTHB_EQUATION_ELASTICITY);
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
  for (int c = 0; c < 3; c++) PetscCall(NumberListRead(FIXED[c], &problem->fixed[c]));
  PetscCall(CheckEquation(problem));
  FillDefaults(problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With fixed components, the default of -dm_thb_dirichlet is none. A checkpoint keeps its own sides. */
PetscErrorCode ProblemDescribe(ProblemData *problem, DM dm)
{
  const Origin *origin = &problem->origin;
  Expression   *trim   = &problem->expression[TRIM];

  PetscFunctionBegin;
  if (problem->curvedL && !origin->restored) PetscCall(CurvedLSetGeometry(dm));
  if (problem->curvedL && !origin->filename[0]) PetscCall(DMTHBSetCells(dm, CURVED_L_CELLS, CURVED_L_CELLS, 1));
  if (trim->text) {
    PetscCall(ExpressionParse(trim, PETSC_FALSE, 1));
    PetscCheck(!trim->located, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "-trim must be one continuous function on all patches, so it cannot use patch");
    PetscCall(DMTHBSetLevelSet(dm, ExpressionEvaluateLevelSet, trim));
  }
  if (problem->elastic) PetscCall(DMTHBSetEquation(dm, DMTHB_EQUATION_ELASTICITY));
  PetscCall(DMTHBSetPlaneStress(dm, problem->planeStress));
  for (int c = 0; c < 3; c++)
    if (problem->fixed[c].count && !origin->checkpoint) PetscCall(DMTHBSetDirichletSides(dm, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FixComponents(const ProblemData *problem, DM dm)
{
  PetscInt dim;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  for (int c = 0; c < 3; c++)
    for (PetscInt k = 0; k < problem->fixed[c].count; k++) {
      const PetscReal boundary = problem->fixed[c].value[k];

      PetscCheck(c < dim, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s names a component that %dD does not have", FIXED[c], (int)dim);
      PetscCheck(boundary >= 1 && boundary <= INT32_MAX && boundary == floor(boundary), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
                 "%s has %g; it needs the numbers of boundaries, from 1", FIXED[c], (double)boundary);
      PetscCall(DMTHBFixComponent(dm, (PetscInt)boundary, c));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a comparison such as "patch == 3" with a number that nothing has. */
static PetscErrorCode CheckNumbers(const Expression *expression, const char name[], PetscInt first, PetscInt last)
{
  PetscFunctionBegin;
  for (const char *use = strstr(expression->text, name); use; use = strstr(use + 1, name)) {
    const char *after = use + strlen(name) + strspn(use + strlen(name), " ");
    char       *end;

    if (strncmp(after, "==", 2) != 0) continue;
    const double number = strtod(after + 2, &end);

    if (end == after + 2 || !strchr("?)&|,", end[strspn(end, " ")])) continue;
    PetscCheck(number >= (double)first && number <= (double)last, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "%s asks for %s == %g, but they are numbered from %" PetscInt_FMT " to %" PetscInt_FMT
               "; -dm_view ::ascii_info_detail lists them",
               expression->option, name, number, first, last);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(ProblemData *problem, int e, DM dm)
{
  Expression     *expression = &problem->expression[e];
  const PetscBool force      = (PetscBool)(e == DMTHB_SOURCE || e == DMTHB_NEUMANN);
  const PetscBool vector     = (PetscBool)(force || e == DMTHB_DIRICHLET || e == EXACT);
  PetscInt        dof, patches, boundaries;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMTHBGetNumPatches(dm, &patches));
  PetscCall(DMTHBGetNumBoundaries(dm, &boundaries));
  PetscCall(ExpressionParse(expression, (PetscBool)(e == DMTHB_DIRICHLET || e == DMTHB_NEUMANN || e == DMTHB_ROBIN), vector ? dof : 1));
  PetscCall(CheckNumbers(expression, "patch", 0, patches - 1));
  PetscCall(CheckNumbers(expression, "boundary", 1, boundaries));
  PetscCheck(!problem->elastic || !force || expression->formulas == dof || ExpressionEquals(expression, 0), PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT, "%s \"%s\" is one value, but a force has %d components; give each, with commas between them",
             expression->option, expression->text, (int)dof);
  if (ExpressionEquals(expression, DATA[e].usual)) ExpressionFree(expression);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default of the source depends on the other loads. It becomes an option, so that a checkpoint has it if those change. */
static PetscErrorCode SettleSource(ProblemData *problem)
{
  Expression     *source = &problem->expression[DMTHB_SOURCE];
  const PetscBool one    = (PetscBool)(!problem->elastic && !problem->expression[DMTHB_DIRICHLET].parser &&
                                    !problem->expression[DMTHB_NEUMANN].parser && !problem->pointLoads.count);

  PetscFunctionBegin;
  PetscCheck(source->text || !problem->expression[EXACT].text, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-exact needs the -source that belongs to it, even if that is 0");
  if (!source->text) PetscCall(PetscOptionsSetValue(NULL, source->option, one ? "1" : "0"));
  else if (ExpressionEquals(source, one ? 1 : 0)) ExpressionFree(source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPointLoads(const NumberList *list, DM dm)
{
  PetscInt       coordinates, dof;
  PetscReal     *x, *force;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateDim(dm, &coordinates));
  PetscCall(DMTHBGetDof(dm, &dof));
  const size_t each = coordinates + dof, n = list->count / each;

  PetscCheck(list->count % each == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-point_load has %" PetscInt_FMT " numbers, but each load takes %d: %d for its place, and %d for its components", list->count,
             (int)each, (int)coordinates, (int)dof);
  PetscCall(PetscMalloc2(n * coordinates, &x, n * dof, &force));
  for (size_t k = 0; k < n; k++) {
    PetscCall(PetscArraycpy(x + k * coordinates, list->value + k * each, coordinates));
    PetscCall(PetscArraycpy(force + k * dof, list->value + k * each + coordinates, dof));
  }
  error = DMTHBSetPointLoads(dm, (PetscInt)n, x, force);
  PetscCall(PetscFree2(x, force));
  PetscFunctionReturn(error);
}

static PetscErrorCode SetCoefficients(ProblemData *problem, DM dm)
{
  PetscFunctionBegin;
  PetscCall(SetPointLoads(&problem->pointLoads, dm));
  for (int e = 0; e < EXACT; e++)
    PetscCall(
        DMTHBSetCoefficient(dm, (DMTHBCoefficient)e, problem->expression[e].parser ? ExpressionEvaluate : NULL, &problem->expression[e]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A piece without a Dirichlet side is held only where a reaction or a spring acts. */
static PetscErrorCode WatchHold(ProblemData *problem, DM dm)
{
  PetscInt pieces, patches;

  PetscFunctionBegin;
  PetscCall(DMTHBGetFreePieces(dm, &pieces, NULL));
  PetscCall(DMTHBGetNumPatches(dm, &patches));
  if (pieces) PetscCall(PetscCalloc1(patches, &problem->held));
  problem->expression[DMTHB_REACTION].actsOn = problem->held;
  problem->expression[DMTHB_ROBIN].actsOn    = problem->held;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUp(ProblemData *problem, DM dm)
{
  PetscFunctionBegin;
  for (int e = EXACT; e >= 0; e--)
    if (problem->expression[e].text) PetscCall(Parse(problem, e, dm));
  PetscCall(SettleSource(problem));
  PetscCall(WatchHold(problem, dm));
  PetscCall(SetCoefficients(problem, dm));
  PetscCall(FixComponents(problem, dm));
  PetscCall(StatementCompose(&problem->statement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It takes the place of the source for a moment. A bad value is looked for first, so that the message does not blame the source. */
PetscErrorCode ProblemIntegrateExact(ProblemData *problem, DM dm, Vec *integrals)
{
  Expression    *exact = &problem->expression[EXACT];
  Vec            zero;
  PetscReal      norm;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(dm, &zero));
  error = exact->parser ? DMTHBComputeErrors(dm, zero, ExpressionEvaluate, NULL, exact, &norm, NULL) : PETSC_SUCCESS;
  PetscCall(VecDestroy(&zero));
  PetscCall(error);
  PetscCall(DMCreateGlobalVector(dm, integrals));
  if (!exact->parser) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, ExpressionEvaluate, exact));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, NULL, NULL));
  PetscCall(DMTHBSetPointLoads(dm, 0, NULL, NULL));
  PetscCall(DMTHBAssembleLoad(dm, NULL, *integrals));
  PetscCall(SetCoefficients(problem, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A formula may well vanish where it applies. But one that picks its place by a comparison, and is 0 everywhere, has missed that place. */
static PetscErrorCode CheckActs(const ProblemData *problem, DMTHBCoefficient which, const char place[], const char advice[])
{
  const Expression *expression = &problem->expression[which];
  unsigned          signs      = 0;

  PetscFunctionBegin;
  if (!expression->parser) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExpressionGetSigns(expression, &signs));
  PetscCheck(signs, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s acts nowhere, since there is no %s; %s", expression->option, place, advice);
  PetscCheck(signs != SEEN_ZERO || !strpbrk(expression->text, "<=>") || problem->expression[EXACT].text, PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT, "%s acts nowhere, since it is 0 at the quadrature points of every %s; %s, or refine the mesh",
             expression->option, place, advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCheckActs(const ProblemData *problem)
{
  const char *const sides = "check -dm_thb_dirichlet, whose default is all, and the boundaries that -dm_view ::ascii_info_detail lists";
  PetscBool         given;

  PetscFunctionBegin;
  PetscCall(CheckActs(problem, DMTHB_SOURCE, "cell", "check its conditions"));
  PetscCall(CheckActs(problem, DMTHB_REACTION, "cell", "check its conditions"));
  PetscCall(CheckActs(problem, DMTHB_NEUMANN, "free side", sides));
  PetscCall(CheckActs(problem, DMTHB_ROBIN, "free side", sides));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dirichlet", &given));
  if (given && !problem->origin.restored) PetscCall(CheckActs(problem, DMTHB_DIRICHLET, "Dirichlet side", sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemMayBeIndefinite(const ProblemData *problem, PetscBool *negative)
{
  unsigned reaction = 0, springs = 0;

  PetscFunctionBegin;
  PetscCall(ExpressionGetSigns(&problem->expression[DMTHB_REACTION], &reaction));
  PetscCall(ExpressionGetSigns(&problem->expression[DMTHB_ROBIN], &springs));
  *negative = (PetscBool)(((reaction | springs) & SEEN_NEGATIVE) != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFree(ProblemData *problem)
{
  PetscFunctionBegin;
  for (int e = 0; e < EXPRESSIONS; e++) ExpressionFree(&problem->expression[e]);
  for (int c = 0; c < 3; c++) PetscCall(PetscFree(problem->fixed[c].value));
  PetscCall(PetscFree(problem->origin.statement));
  PetscCall(PetscFree(problem->statement));
  PetscCall(PetscFree(problem->held));
  PetscCall(PetscFree(problem->pointLoads.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
