/* The linear system that the options describe. */
#include "bench.h"
#include "cli/expression.h"
#include "cli/models.c" // NOLINT(bugprone-suspicious-include)
#include "support/mechanics.h"

/* By the formula of -trim, as in the program. */
static PetscErrorCode Trim(DM dm)
{
  static char       text[1024];
  static Expression levelSet = {.option = "-trim", .text = text};
  PetscBool         given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-trim", text, sizeof(text), &given));
  if (given) PetscCall(ExpressionParse(&levelSet, PETSC_FALSE, 1));
  if (given) PetscCall(DMTHBSetLevelSet(dm, ExpressionEvaluateLevelSet, &levelSet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSpace(DM *dm)
{
  PetscEnum mesh      = (PetscEnum)MESH_UNIFORM;
  PetscInt  levels    = 1;
  PetscReal thickness = 0;
  PetscBool model;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-mesh", ModelMeshes, &mesh, &model));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-levels", &levels, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-thickness", &thickness, NULL));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  if (thickness > 0) PetscCall(SetPlateGeometry(*dm, thickness));
  PetscCall(Trim(*dm));
  PetscCall(DMSetFromOptions(*dm));
  if (model) PetscCall(ModelDescribe((ModelMesh)mesh, *dm));
  PetscCall(DMSetUp(*dm));
  if (model) PetscCall(ModelRefine((ModelMesh)mesh, levels, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number that the context points at. */
static PetscErrorCode Constant(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  value[0] = *(PetscReal *)context;
  return PETSC_SUCCESS;
}

static PetscErrorCode UnitLoad(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  for (PetscInt d = 0; d < dim; d++) value[d] = 1;
  return PETSC_SUCCESS;
}

/* lambda div u div v + 2 e(u) : e(v). The context is Poisson's ratio. */
static PetscErrorCode Hooke(const DMTHBFormPoint *p, PetscScalar coefficient[], void *context)
{
  const PetscReal ratio = *(PetscReal *)context, lambda = 2 * ratio / (1 - 2 * ratio);
  const PetscInt  dim            = p->dim;
  PetscScalar(*g)[dim][dim][dim] = (void *)coefficient;

  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt b = 0; b < dim; b++) {
      g[a][b][a][b] += lambda;
      g[a][b][b][a] += 1;
      g[a][a][b][b] += 1;
    }
  return PETSC_SUCCESS;
}

/* Elasticity as a user's weak form, with a unit load along each direction. */
static PetscErrorCode AssembleElasticForm(DM dm, PetscReal ratio, System *system)
{
  double start = 0, end = 0;

  PetscFunctionBegin;
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, Hooke, &ratio));
  PetscCall(Clock(&start));
  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, system->A));
  PetscCall(Clock(&end));
  system->formSeconds = end - start;
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, NULL, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, UnitLoad, NULL));
  PetscCall(DMTHBAssembleLoad(dm, NULL, system->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -div grad u + c u = 1 with c from -reaction, unless there is -mass, -biharmonic, or -elasticity with Poisson's ratio. */
static PetscErrorCode Assemble(DM dm, System *system)
{
  static PetscReal reaction;
  PetscReal        ratio = 0;
  PetscBool        biharmonic, elasticity, mass, hasReaction;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-biharmonic", &biharmonic));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mass", &mass));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-elasticity", &ratio, &elasticity));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-reaction", &reaction, &hasReaction));
  if (biharmonic) PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 2, PETSC_DECIDE, BiharmonicCell, NULL, system->A, system->b));
  else if (elasticity) PetscCall(AssembleElasticForm(dm, ratio, system));
  else {
    if (hasReaction) PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, Constant, &reaction));
    PetscCall(mass ? DMTHBAssembleMass(dm, system->A) : DMTHBAssembleStiffness(dm, system->A));
    PetscCall(DMTHBAssembleLoad(dm, NULL, system->b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Algebraic multigrid needs these for elasticity. */
static PetscErrorCode AttachRigidMotions(DM dm, Mat A)
{
  MatNullSpace motions;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateRigidMotions(dm, &motions, NULL));
  PetscCall(MatSetNearNullSpace(A, motions));
  PetscCall(MatNullSpaceDestroy(&motions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With -cache, the entries are read if they are there, and are kept if not. */
static PetscErrorCode CreateEntries(DM dm, System *system)
{
  char      stem[PETSC_MAX_PATH_LEN];
  PetscBool cache, found = PETSC_FALSE;
  double    start = 0, end = 0;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-cache", stem, sizeof(stem), &cache));
  PetscCall(Clock(&start));
  PetscCall(DMCreateMatrix(dm, &system->A));
  PetscCall(DMCreateGlobalVector(dm, &system->b));
  if (cache) PetscCall(CacheRead(stem, system, &found));
  if (found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Assemble(dm, system));
  PetscCall(Clock(&end));
  system->assemblySeconds = end - start;
  if (cache) PetscCall(CacheWrite(stem, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The other code numbers the finest level first, with the last direction running fastest. */
static int CompareFunctions(const void *left, const void *right, void *context)
{
  const System  *system = context;
  const PetscInt i = *(const PetscInt *)left, j = *(const PetscInt *)right;

  if (system->level[i] != system->level[j]) return system->level[i] > system->level[j] ? -1 : 1;
  for (PetscInt d = 0; d < system->dim; d++) {
    const PetscInt64 a = system->index[i * system->dim + d], b = system->index[j * system->dim + d];

    if (a != b) return a < b ? -1 : 1;
  }
  return 0;
}

/* Makes row k of this rank the former row order[k]. The new matrix has no DM. */
static PetscErrorCode PermuteRows(System *system, const PetscInt order[])
{
  PetscInt first;
  IS       local, global;
  Mat      A;
  Vec      b, permuted;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(system->A, &first, NULL));
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, system->functions, order, PETSC_COPY_VALUES, &local));
  PetscCall(ISDuplicate(local, &global));
  PetscCall(ISShift(local, first, global));
  PetscCall(MatPermute(system->A, global, global, &A));
  PetscCall(MatCreateVecs(A, NULL, &b));
  PetscCall(VecGetSubVector(system->b, global, &permuted));
  PetscCall(VecCopy(permuted, b));
  PetscCall(VecRestoreSubVector(system->b, global, &permuted));
  PetscCall(MatDestroy(&system->A));
  PetscCall(VecDestroy(&system->b));
  system->A = A;
  system->b = b;
  PetscCall(ISDestroy(&local));
  PetscCall(ISDestroy(&global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts a scalar system into another code's numbering. */
static PetscErrorCode Renumber(DM dm, System *system)
{
  System    natural = {0};
  PetscInt *order, n, dim;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetNumUnknowns(dm, &n, NULL));
  PetscCall(PetscMalloc3(n, &order, n, &natural.level, n * dim, &natural.index));
  PetscCall(PetscMalloc2(n, &system->level, n * dim, &system->index));
  PetscCall(DMTHBGetUnknownFunctions(dm, natural.level, natural.index));
  natural.dim       = dim;
  system->dim       = dim;
  system->functions = n;
  for (PetscInt k = 0; k < n; k++) order[k] = k;
  PetscCall(PetscTimSort(n, order, sizeof(*order), CompareFunctions, &natural));
  for (PetscInt k = 0; k < n; k++) {
    system->level[k] = natural.level[order[k]];
    for (PetscInt d = 0; d < dim; d++) system->index[k * dim + d] = natural.index[order[k] * dim + d];
  }
  PetscCall(PermuteRows(system, order));
  PetscCall(PetscFree3(order, natural.level, natural.index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemCreate(System *system)
{
  double    start = 0, end = 0;
  PetscBool elasticity, renumber;
  DM        dm = NULL;

  PetscFunctionBegin;
  *system = (System){0};
  PetscCall(Clock(&start));
  PetscCall(CreateSpace(&dm));
  PetscCall(Clock(&end));
  system->spaceSeconds = end - start;
  PetscCall(DMTHBGetNumLevels(dm, &system->levels));
  PetscCall(CreateEntries(dm, system));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-elasticity", &elasticity));
  if (elasticity) PetscCall(AttachRigidMotions(dm, system->A));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-renumber", &renumber));
  if (renumber) PetscCall(Renumber(dm, system));
  PetscCall(MatSetOption(system->A, MAT_SPD, PETSC_TRUE));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemDestroy(System *system)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&system->A));
  PetscCall(VecDestroy(&system->b));
  PetscCall(PetscFree2(system->level, system->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}
