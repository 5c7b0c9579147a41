#include "expression.h"
#include <muParserDLL.h>

static PetscErrorCode Refuse(const Expression *expression, size_t position, const char cause[])
{
  const int column = (int)PetscMin(position, strlen(expression->text));

  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s has a fault at position %d: %s\n  %s\n  %*s^", expression->option, column + 1, cause,
          expression->text, column, "");
}

/* Puts muparser's message without its own idea of the position. */
static PetscErrorCode RefuseAsParser(const Expression *expression, PetscBool side)
{
  const int         unknownToken = 1, position = mupGetErrorPos(expression->parser);
  const char *const endings[] = {" found at position", " at position", " at expression position"};
  char              cause[512];

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(cause, mupGetErrorMsg(expression->parser), sizeof(cause) / 2));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(endings); k++) {
    char *ending = strstr(cause, endings[k]);

    if (ending) *ending = 0;
  }
  if (mupGetErrorCode(expression->parser) == unknownToken) {
    PetscCall(PetscStrlcat(cause, side ? "; the names are nx, ny, nz, boundary, " : "; the names are ", sizeof(cause)));
    PetscCall(PetscStrlcat(cause, "x, y, z, patch, pi, e and functions like sin(x)", sizeof(cause)));
  }
  PetscCall(Refuse(expression, (size_t)PetscMax(position, 0), cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Typing errors that muparser would take for something else, or explain badly. */
static PetscErrorCode RefuseTypos(const Expression *expression)
{
  const char *text = expression->text;

  PetscFunctionBegin;
  for (size_t k = 0; text[k]; k++) {
    if (text[k] == '=' && text[k + 1] != '=' && !(k && strchr("=<>!", text[k - 1]))) PetscCall(Refuse(expression, k, "Compare with =="));
    if (text[k] == '*' && text[k + 1] == '*') PetscCall(Refuse(expression, k, "Write a power with ^"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionParse(Expression *expression, PetscBool side, PetscInt components)
{
  const char *const coordinates[] = {"x", "y", "z"}, *const normals[] = {"nx", "ny", "nz"};
  int count = 0;

  PetscFunctionBegin;
  PetscCall(RefuseTypos(expression));
  expression->components = components;
  expression->parser     = mupCreate(muBASETYPE_FLOAT);
  for (int d = 0; d < 3; d++) {
    mupDefineVar(expression->parser, coordinates[d], &expression->point[d]);
    if (side) mupDefineVar(expression->parser, normals[d], &expression->normal[d]);
  }
  mupDefineVar(expression->parser, "patch", &expression->patch);
  if (side) mupDefineVar(expression->parser, "boundary", &expression->boundary);
  mupDefineConst(expression->parser, "pi", PETSC_PI);
  mupDefineConst(expression->parser, "e", exp(1));
  mupDefineFun2(expression->parser, "pow", pow, 1);
  mupDefineFun2(expression->parser, "hypot", hypot, 1);
  mupDefineFun1(expression->parser, "floor", floor, 1);
  mupDefineFun1(expression->parser, "erf", erf, 1);
  mupSetExpr(expression->parser, expression->text);
  if (mupError(expression->parser)) PetscCall(RefuseAsParser(expression, side));
  (void)mupEvalMulti(expression->parser, &count);
  if (mupError(expression->parser)) PetscCall(RefuseAsParser(expression, side));
  PetscCheck(count == 1 || count == components, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s \"%s\" has %d values, but needs %s%" PetscInt_FMT "; a comma separates components, and decimals take a point",
             expression->option, expression->text, count, components > 1 ? "1 or " : "", components);
  expression->formulas = count;
  expression->located  = (PetscBool)(strstr(expression->text, "patch") || strstr(expression->text, "boundary"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionEvaluate(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  Expression   *expression = context;
  const double *result;
  PetscInt      patch = 0, boundary = 0;
  int           count;

  for (PetscInt d = 0; d < 3; d++) {
    expression->point[d] = x[d];
    if (normal) expression->normal[d] = normal[d];
  }
  if (expression->located || expression->actsOn) PetscCall(DMTHBGetLocation(x, &patch, &boundary));
  expression->patch    = (double)patch;
  expression->boundary = (double)boundary;
  result               = mupEvalMulti(expression->parser, &count);
  if (!result) return PETSC_ERR_LIB;
  for (PetscInt c = 0; c < expression->components; c++) {
    value[c] = result[count > 1 ? c : 0];
    if (value[c] == 0) expression->seen |= SEEN_ZERO;
    else expression->seen |= value[c] < 0 ? SEEN_NEGATIVE : SEEN_POSITIVE;
    if (value[c] != 0 && expression->actsOn) expression->actsOn[patch] = PETSC_TRUE;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ExpressionEvaluateLevelSet(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal value[], void *context)
{
  Expression *expression = context;

  for (size_t k = 0; k < (size_t)n; k++) {
    for (size_t d = 0; d < 3; d++) expression->point[d] = x[3 * k + d];
    value[k] = mupEval(expression->parser);
  }
  return PETSC_SUCCESS;
}

PetscBool ExpressionEquals(Expression *expression, PetscReal constant)
{
  int count = 0;

  if (mupGetExprVarNum(expression->parser)) return PETSC_FALSE;
  const double *result = mupEvalMulti(expression->parser, &count);

  for (int c = 0; c < count; c++)
    if (result[c] != constant) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode ExpressionGetSigns(const Expression *expression, unsigned *signs)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&expression->seen, signs, 1, MPI_UNSIGNED, MPI_BOR, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ExpressionFree(Expression *expression)
{
  if (expression->parser) mupRelease(expression->parser);
  expression->parser = NULL;
}
