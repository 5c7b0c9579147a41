/* The rigid motions of a body, and those among them that its supports leave free.

   A motion has six parameters: the translation t, and the rotation w about the centre of the body, so that r(x) = t + w x (x - centre).
   The rotation is measured in units of 1 over the size of the body. A support makes a linear condition on the parameters, and the free
   motions are the null space of the sum of the squares of those conditions. */
#include "adapt/adapt.h"
#include "geometry/map.h"
#include "problem/fixed.h"
#include "problem/nullspace.h"
#include "problem/equation.h"

#define PARAMETERS 6
/* Supports that are off a plane or a line by a millionth of the body, as the rounding of a file leaves them, hold nothing by that. */
#define NEGLIGIBLE_SQUARE 1e-11

/* One piece of the domain, or all of it. */
typedef struct {
  const EllipticProblem *problem;
  PetscInt               first; /* of its patches */
  const PetscInt        *next;  /* for each patch the next of its body, or -1 */
  PetscReal              centre[3], size;
  PetscInt               motions;
  PetscReal              motion[PARAMETERS][PARAMETERS];
} Body;

static void MeasureBody(Body *body)
{
  Bounds bounds = NO_BOUNDS;

  for (PetscInt k = body->first; k >= 0; k = body->next[k]) bounds = NurbsWidenBounds(body->problem->domain->patch[k], bounds);
  body->size = 0;
  for (PetscInt c = 0; c < 3; c++) {
    body->centre[c] = (bounds.lower[c] + bounds.upper[c]) / 2;
    body->size      = PetscMax(body->size, bounds.upper[c] - bounds.lower[c]);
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

/* Collective. The same at the points of the cut. */
static PetscErrorCode AddCut(const Body *body, PetscReal sum[PARAMETERS][PARAMETERS])
{
  const EllipticProblem *problem                     = body->problem;
  const Mesh            *mesh                        = problem->space->mesh;
  PetscReal              cut[PARAMETERS][PARAMETERS] = {{0}};
  SideSet               *sides;
  Grid                   grid;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(problem->domain->patches, &sides));
  for (PetscInt k = body->first; k >= 0; k = body->next[k]) sides[k] = 1 << CUT_SIDE;
  PetscCall(GridBegin(&grid, mesh, problem->domain, 0));
  for (Region region = {.sides = sides}; RegionNext(&region, &grid);) {
    PetscCall(GridSetPart(&grid, &region));
    for (PetscInt k = 0; k < grid.size; k++) {
      PetscReal x[3] = {0, 0, 0};

      for (PetscInt c = 0; c < grid.coordinates; c++) x[c] = grid.x[c][k];
      for (PetscInt c = 0; c < grid.coordinates; c++)
        if (ComponentIsFixed(problem, grid.patch, CUT_SIDE, c)) AddCondition(body, 1, x, c, cut);
    }
  }
  PetscCall(GridFree(&grid));
  PetscCall(PetscFree(sides));
  PetscCallMPI(MPI_Allreduce(cut, sum, PARAMETERS * PARAMETERS, MPIU_REAL, MPIU_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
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

/* All motions of a body, or those that its supports leave free. Those that would leave a line or a plane count as held. */
static PetscErrorCode FindMotions(Body *body, PetscBool supported)
{
  const Domain  *domain                       = body->problem->domain;
  const PetscInt leastCoordinates[PARAMETERS] = {1, 2, 3, 3, 3, 2};
  PetscReal      sum[PARAMETERS][PARAMETERS]  = {{0}};

  PetscFunctionBegin;
  MeasureBody(body);
  if (supported && body->problem->fixed && domain->levelSet.call) PetscCall(AddCut(body, sum));
  for (PetscInt k = body->first; k >= 0 && supported; k = body->next[k])
    for (PetscInt side = 0; side < 2 * domain->dim; side++) AddSide(body, k, side, sum);
  for (PetscInt j = 0; j < PARAMETERS; j++) {
    if (domain->coordinates >= leastCoordinates[j]) continue;
    for (PetscInt i = 0; i < PARAMETERS; i++) sum[i][j] = sum[j][i] = 0;
    sum[j][j] = 1;
  }
  SolveConditions(sum, body);
  PetscFunctionReturn(PETSC_SUCCESS);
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

/* Writes motion m of each body that has so many. */
static PetscErrorCode FillMotion(const Body bodies[], const PetscInt piece[], PetscInt m, const PetscScalar linear[], Vec v)
{
  const Space *space = bodies->problem->space;
  const size_t dof   = bodies->problem->dof;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(VecGetArray(v, &array));
  for (const Run *run = space->run; run < space->run + space->runs; run++) {
    if (piece[run->patch] < 0 || m >= bodies[piece[run->patch]].motions) continue;
    const Body *body = &bodies[piece[run->patch]];

    for (PetscInt s = run->slot; s < run->slot + run->length; s++) {
      if (space->unknowns.of[s] < 0) continue;
      const PetscScalar *coefficient = linear + space->local[s] * (dof + 1);
      PetscScalar       *entry       = array + (space->unknowns.of[s] - space->unknowns.first) * dof;
      PetscReal          x[3]        = {0, 0, 0}, effect[PARAMETERS];

      memcpy(x, coefficient, dof * sizeof(*x));
      for (size_t c = 0; c < dof; c++) {
        GetEffects(body, coefficient[dof], x, (PetscInt)c, effect);
        for (PetscInt j = 0; j < PARAMETERS; j++) entry[c] += body->motion[m][j] * effect[j];
      }
    }
  }
  PetscCall(VecRestoreArray(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The motions of some pieces, as DMTHBCreateFreeMotions() gives them. Unless the pieces are `supported`, nothing holds them. */
static PetscErrorCode CreateMotions(DM dm, PetscInt pieces, const PetscInt piece[], PetscBool supported, PetscInt *n, Vec *motions[])
{
  EllipticProblem problem;
  Body           *body;
  PetscInt       *next, most = 0;
  PetscScalar    *linear;
  PetscErrorCode  error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  PetscCall(PetscMalloc3(pieces, &body, problem.domain->patches, &next, (size_t)problem.space->locals * (problem.dof + 1) + 1, &linear));
  for (PetscInt k = 0; k < pieces; k++) body[k] = (Body){.problem = &problem, .first = -1, .next = next};
  for (PetscInt k = problem.domain->patches - 1; k >= 0; k--) {
    if (piece[k] < 0) continue;
    next[k]              = body[piece[k]].first;
    body[piece[k]].first = k;
  }
  for (PetscInt k = 0; k < pieces; k++) {
    PetscCall(FindMotions(&body[k], supported));
    most = PetscMax(most, body[k].motions);
  }
  if (most) error = FindLinearFunctions(&problem, linear);
  *n = error ? 0 : most;
  PetscCall(PetscMalloc1(*n, motions));
  for (PetscInt m = 0; m < *n; m++) {
    PetscCall(DMCreateGlobalVector(dm, &(*motions)[m]));
    PetscCall(FillMotion(body, piece, m, linear, (*motions)[m]));
    if (supported) PetscCall(DMTHBSetFixedEntries(dm, NULL, (*motions)[m]));
  }
  PetscCall(PetscFree3(body, next, linear));
  PetscFunctionReturn(error);
}

/* The motions of the free pieces if they are `supported`, and else those of the whole domain as one piece. */
static PetscErrorCode CreateBasis(DM dm, PetscBool supported, MatNullSpace *null)
{
  PetscInt       pieces = 1, n, *piece;
  Vec           *motions;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(((DM_THB *)dm->data)->traits.domain->patches, &piece));
  if (supported) PetscCall(DMTHBGetFreePieces(dm, &pieces, piece));
  error = CreateMotions(dm, pieces, piece, supported, &n, &motions);
  if (!error) error = DMTHBSplitMotions(dm, pieces, piece, n, &motions, null);
  PetscCall(PetscFree(piece));
  PetscFunctionReturn(error);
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
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(thb->traits.dof == thb->traits.domain->coordinates, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "Rigid motions need a component for each of the %" PetscInt_FMT " coordinates, but the DM has %" PetscInt_FMT
             "; set -dm_thb_dof",
             thb->traits.domain->coordinates, thb->traits.dof);
  if (all) PetscCall(CreateBasis(dm, PETSC_FALSE, all));
  if (unheld) PetscCall(CreateBasis(dm, PETSC_TRUE, unheld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBCreateFreeMotions - Makes the constants, or in elasticity the rigid motions, that nothing holds, for all pieces at once

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameters:
+ n       - the number of vectors, which is 0 if there is no free piece, and at most the components, or 6 in elasticity
- motions - the new global vectors, which the caller destroys with VecDestroyVecs()

  Level: advanced

  Note:
  On each piece of DMTHBGetFreePieces(), a vector has one of its free motions, or 0. They are not normalised. A `MatNullSpace` needs a
  whole vector for each motion of each piece, so with many pieces this is much smaller.

.seealso: `DMTHB`, `DMTHBGetFreePieces()`, `DMTHBCreateNullSpace()`, `DMTHBCreateRigidMotions()`
@*/
PetscErrorCode DMTHBCreateFreeMotions(DM dm, PetscInt *n, Vec *motions[])
{
  DM_THB        *thb;
  PetscInt       pieces, *piece;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscAssertPointer(n, 2);
  PetscAssertPointer(motions, 3);
  *n       = 0;
  *motions = NULL;
  PetscCall(PetscMalloc1(thb->traits.domain->patches, &piece));
  PetscCall(DMTHBGetFreePieces(dm, &pieces, piece));
  if (pieces && thb->traits.equation == DMTHB_EQUATION_ELASTICITY) error = CreateMotions(dm, pieces, piece, PETSC_TRUE, n, motions);
  else if (pieces) {
    error = DMTHBCreateFreeConstants(dm, pieces, piece, motions);
    if (!error) *n = thb->traits.dof;
  }
  PetscCall(PetscFree(piece));
  PetscFunctionReturn(error);
}
