/* The rigid motions of a body, and those among them that its supports leave free.

   A motion has six parameters: the translation t, and the rotation w about the centre of the body, so that r(x) = t + w x (x - centre).
   The rotation is measured in units of 1 over the size of the body. A support makes a linear condition on the parameters, and the free
   motions are the null space of the sum of the squares of those conditions. */
#include "adapt/adapt.h"
#include "dm/problem.h"

#define PARAMETERS 6
/* Supports that are off a plane or a line by a millionth of the body, as the rounding of a file leaves them, hold nothing by that. */
#define NEGLIGIBLE_SQUARE 1e-11

/* One piece of the domain, or all of it. */
typedef struct {
  const EllipticProblem *problem;
  const PetscInt        *pieceOfPatch; /* NULL for all */
  PetscInt               piece;
  PetscReal              centre[3], size;
  PetscInt               motions;
  PetscReal              motion[PARAMETERS][PARAMETERS];
} Body;

static PetscBool BodyHasPatch(const Body *body, Index patch)
{
  return (PetscBool)(!body->pieceOfPatch || body->pieceOfPatch[patch] == body->piece);
}

static void MeasureBody(Body *body)
{
  const Domain *domain = body->problem->domain;

  body->size = 0;
  for (PetscInt c = 0; c < 3; c++) {
    PetscReal lower = PETSC_MAX_REAL, upper = PETSC_MIN_REAL;

    for (PetscInt k = 0; k < domain->patches; k++) {
      const Nurbs *map = domain->patch[k];

      if (!BodyHasPatch(body, k)) continue;
      for (PetscInt i = 0; i < NurbsSize(map); i++) {
        lower = PetscMin(lower, map->control[c][i] / map->control[WEIGHT][i]);
        upper = PetscMax(upper, map->control[c][i] / map->control[WEIGHT][i]);
      }
    }
    body->centre[c] = (lower + upper) / 2;
    body->size      = PetscMax(body->size, upper - lower);
  }
}

/* What each parameter gives to component c of a motion. The arguments are (1, x) at a point, or any linear combination of such. */
static void GetEffects(const Body *body, PetscReal one, const PetscReal x[3], PetscInt c, PetscReal effect[PARAMETERS])
{
  const PetscInt next = (c + 1) % 3, last = (c + 2) % 3;

  for (PetscInt j = 0; j < PARAMETERS; j++) effect[j] = 0;
  effect[c]        = one;
  effect[3 + next] = (x[last] - one * body->centre[last]) / body->size;
  effect[3 + last] = -(x[next] - one * body->centre[next]) / body->size;
}

static void AddCondition(const Body *body, PetscReal one, const PetscReal x[3], PetscInt c, PetscReal sum[PARAMETERS][PARAMETERS])
{
  PetscReal effect[PARAMETERS];

  GetEffects(body, one, x, c, effect);
  for (PetscInt i = 0; i < PARAMETERS; i++)
    for (PetscInt j = 0; j < PARAMETERS; j++) sum[i][j] += effect[i] * effect[j];
}

/* A linear function vanishes on a side if it does at its control points. Glued sides must move alike, which is a condition if they are the
   ends of a periodic direction that lie apart. */
static void AddSide(const Body *body, PetscInt patch, PetscInt side, PetscReal sum[PARAMETERS][PARAMETERS])
{
  const Domain *domain = body->problem->domain;
  const Nurbs  *map    = domain->patch[patch];
  const Box     net = NurbsNet(map), points = BoxSide(net, side);

  ForBox (i, &points) {
    const PetscInt k = BoxOffset(&net, i);
    PetscReal      x[3];

    for (PetscInt c = 0; c < 3; c++) x[c] = map->control[c][k] / map->control[WEIGHT][k];
    for (PetscInt c = 0; c < domain->coordinates; c++)
      if (ComponentIsFixed(body->problem, patch, side, c)) AddCondition(body, 1, x, c, sum);
    if (side % 2 || !SpaceTensor(body->problem->space, patch)->knots[side / 2]->periodic) continue;
    Index opposite[] = {i[0], i[1], i[2]};

    opposite[side / 2] = net.hi[side / 2] - 1;
    for (PetscInt c = 0; c < 3; c++) x[c] -= map->control[c][BoxOffset(&net, opposite)] / map->control[WEIGHT][BoxOffset(&net, opposite)];
    for (PetscInt c = 0; c < domain->coordinates; c++) AddCondition(body, 0, x, c, sum);
  }
}

/* Gauss-Jordan elimination, with the largest diagonal entry as the pivot. Each parameter that is never a pivot gives a motion. */
static void SolveConditions(PetscReal sum[PARAMETERS][PARAMETERS], Body *body)
{
  PetscBool held[PARAMETERS] = {PETSC_FALSE};
  PetscReal trace            = 0;

  for (PetscInt j = 0; j < PARAMETERS; j++) trace += sum[j][j];
  for (PetscInt step = 0; step < PARAMETERS; step++) {
    PetscInt pivot = -1;

    for (PetscInt j = 0; j < PARAMETERS; j++)
      if (!held[j] && (pivot < 0 || sum[j][j] > sum[pivot][pivot])) pivot = j;
    if (sum[pivot][pivot] <= NEGLIGIBLE_SQUARE * trace) break;
    held[pivot] = PETSC_TRUE;
    for (PetscInt i = 0; i < PARAMETERS; i++) {
      const PetscReal factor = i == pivot ? 0 : sum[i][pivot] / sum[pivot][pivot];

      for (PetscInt j = 0; j < PARAMETERS; j++) sum[i][j] -= factor * sum[pivot][j];
    }
  }
  body->motions = 0;
  for (PetscInt j = 0; j < PARAMETERS; j++) {
    if (held[j]) continue;
    for (PetscInt i = 0; i < PARAMETERS; i++) body->motion[body->motions][i] = held[i] ? -sum[i][j] / sum[i][i] : (PetscReal)(i == j);
    body->motions++;
  }
}

/* The free motions of a piece, or all motions of the whole domain. Those that would leave a line or a plane count as held. */
static void FindMotions(Body *body)
{
  const Domain  *domain                       = body->problem->domain;
  const PetscInt leastCoordinates[PARAMETERS] = {1, 2, 3, 3, 3, 2};
  PetscReal      sum[PARAMETERS][PARAMETERS]  = {{0}};

  MeasureBody(body);
  for (PetscInt k = 0; k < domain->patches; k++) {
    if (!body->pieceOfPatch || !BodyHasPatch(body, k)) continue;
    for (PetscInt side = 0; side < 2 * domain->dim; side++) AddSide(body, k, side, sum);
  }
  for (PetscInt j = 0; j < PARAMETERS; j++) {
    if (domain->coordinates >= leastCoordinates[j]) continue;
    for (PetscInt i = 0; i < PARAMETERS; i++) sum[i][j] = sum[j][i] = 0;
    sum[j][j] = 1;
  }
  SolveConditions(sum, body);
}

static PetscErrorCode CallLinear(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  for (PetscInt c = 0; c < dim; c++) value[c] = x[c];
  value[dim] = 1;
  return PETSC_SUCCESS;
}

/* A local vector whose components are the coordinates and then 1, or their L2 projections if the space does not hold them. */
static PetscErrorCode FindLinearFunctions(const EllipticProblem *problem, PetscScalar linear[])
{
  const Space *space       = problem->space;
  const size_t coordinates = problem->domain->coordinates;
  PetscScalar *position, *weight;

  PetscFunctionBegin;
  if (!SpaceHoldsGeometry(space, problem->domain)) {
    PetscCall(
        ProjectOnDomain(space, problem->domain, &(Function){.call = CallLinear, .name = "coordinate"}, (PetscInt)coordinates + 1, linear));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc2(space->locals * coordinates, &position, space->locals, &weight));
  PetscCall(FindControlPoints(space, problem->domain, position, weight));
  for (size_t k = 0; k < (size_t)space->locals; k++)
    for (size_t c = 0; c <= coordinates; c++)
      linear[k * (coordinates + 1) + c] = weight[k] * (c < coordinates ? position[k * coordinates + c] : 1);
  PetscCall(PetscFree2(position, weight));
  PetscCall(ConvertFromTruncated(space, (PetscInt)coordinates + 1, linear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What one call of DMTHBCreateRigidMotions() holds. */
typedef struct {
  DM              dm;
  EllipticProblem problem;
  PetscScalar    *linear; /* from FindLinearFunctions, once a motion has needed it */
  PetscInt       *pieceOfPatch;
  PetscInt        fixedCount, *fixed; /* from FindFixedEntries */
  PetscInt        count;
  Buffer          vectors; /* of Vec */
} MotionVectors;

static PetscErrorCode FillMotion(const MotionVectors *list, const Body *body, const PetscReal motion[], Vec v)
{
  const Space *space = list->problem.space;
  const size_t dof   = list->problem.dof;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(VecGetArray(v, &array));
  for (const Run *run = space->run; run < space->run + space->runs; run++) {
    if (!BodyHasPatch(body, run->patch)) continue;
    for (PetscInt s = run->slot; s < run->slot + run->length; s++) {
      if (space->unknowns.of[s] < 0) continue;
      const PetscScalar *linear = list->linear + space->local[s] * (dof + 1);
      PetscReal          x[3]   = {0, 0, 0}, effect[PARAMETERS];

      memcpy(x, linear, dof * sizeof(*x));
      for (size_t c = 0; c < dof; c++) {
        GetEffects(body, linear[dof], x, (PetscInt)c, effect);
        for (PetscInt j = 0; j < PARAMETERS; j++) array[(space->unknowns.of[s] - space->unknowns.first) * dof + c] += motion[j] * effect[j];
      }
    }
  }
  for (PetscInt k = 0; k < list->fixedCount; k++) array[list->fixed[k] - space->unknowns.first * dof] = 0;
  PetscCall(VecRestoreArray(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends orthonormal vectors for the motions of a body. One that depends on those before, as on a straight curve, is left out. */
static PetscErrorCode AddBody(MotionVectors *list, Body *body)
{
  const PetscInt first   = list->count;
  PetscReal      largest = 0;
  Vec           *vector;

  PetscFunctionBegin;
  FindMotions(body);
  if (body->motions && !list->linear) {
    PetscCall(PetscMalloc1((size_t)list->problem.space->locals * (list->problem.dof + 1) + 1, &list->linear));
    PetscCall(FindLinearFunctions(&list->problem, list->linear));
  }
  PetscCall(BufferGet(&list->vectors, first + body->motions, &vector));
  for (PetscInt m = 0; m < body->motions; m++) {
    Vec      *v = &vector[list->count];
    PetscReal norm;

    PetscCall(DMCreateGlobalVector(list->dm, v));
    PetscCall(FillMotion(list, body, body->motion[m], *v));
    for (PetscInt k = first; k < list->count; k++) {
      PetscScalar along;

      PetscCall(VecDot(*v, vector[k], &along));
      PetscCall(VecAXPY(*v, -along, vector[k]));
    }
    PetscCall(VecNorm(*v, NORM_2, &norm));
    largest = PetscMax(largest, norm);
    if (norm <= 1e-8 * largest) PetscCall(VecDestroy(v));
    else {
      PetscCall(VecScale(*v, 1 / norm));
      list->count++;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the list into a null space, which is NULL if there is no vector. */
static PetscErrorCode TakeVectors(MotionVectors *list, MatNullSpace *null)
{
  Vec *vector = list->vectors.data;

  PetscFunctionBegin;
  *null = NULL;
  if (list->count) PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)list->dm), PETSC_FALSE, list->count, vector, null));
  while (list->count) PetscCall(VecDestroy(&vector[--list->count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMotions(MotionVectors *list, MatNullSpace *all, MatNullSpace *unheld)
{
  PetscInt pieces;

  PetscFunctionBegin;
  if (all) {
    PetscCall(AddBody(list, &(Body){.problem = &list->problem}));
    PetscCall(TakeVectors(list, all));
  }
  if (!unheld) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(list->problem.domain->patches, &list->pieceOfPatch));
  PetscCall(DMTHBGetFreePieces(list->dm, &pieces, list->pieceOfPatch));
  if (pieces) PetscCall(FindFixedEntries(&list->problem, &list->fixedCount, &list->fixed));
  for (PetscInt k = 0; k < pieces; k++)
    PetscCall(AddBody(list, &(Body){.problem = &list->problem, .pieceOfPatch = list->pieceOfPatch, .piece = k}));
  PetscCall(TakeVectors(list, unheld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBCreateRigidMotions - Makes the translations and rotations of a body, as a near null space and as a null space

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp(), with a component for each coordinate

  Output Parameters:
+ all    - the motions of the whole domain on the unknowns, for MatSetNearNullSpace(); or NULL
- unheld - the motions that no support prevents, for MatSetNullSpace(); or NULL

  Level: intermediate

  Notes:
  The caller destroys both. Each is returned as NULL if it has no vector. `unheld` has, piece by piece as in DMTHBGetFreePieces(), the
  motions that agree with the components of DMTHBFixComponent() and with the periodic directions.

  The motions are exact if the space holds the geometry: its degrees and knots include those of the map, and its basis is rational if
  the map is. Otherwise they are L2 projections. A rotation is then only nearly in the null space of the stiffness matrix, with an
  energy of the order of h^2p, and the residual of a solve cannot fall below what that leaves.

.seealso: `DMTHB`, `DMTHBSetEquation()`, `DMTHBSetRational()`, `DMTHBCreateNullSpace()`, `MatSetNearNullSpace()`
@*/
PetscErrorCode DMTHBCreateRigidMotions(DM dm, MatNullSpace *all, MatNullSpace *unheld)
{
  MotionVectors  list = {.dm = dm};
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &list.problem));
  PetscCheck(list.problem.dof == list.problem.domain->coordinates, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "Rigid motions need a component for each of the %" PetscInt_FMT " coordinates, but the DM has %" PetscInt_FMT
             "; set -dm_thb_dof",
             list.problem.domain->coordinates, list.problem.dof);
  error = CreateMotions(&list, all, unheld);
  PetscCall(PetscFree(list.linear));
  PetscCall(PetscFree(list.pieceOfPatch));
  PetscCall(PetscFree(list.fixed));
  PetscCall(BufferFree(&list.vectors));
  PetscFunctionReturn(error);
}
