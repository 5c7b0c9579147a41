/* What only several patches have: boundary numbers, locations, pieces that are not connected, and a search among many. */
/* ranks: 1 3 */
#include "support/patchfiles.h"
#include "support/shapes.h"

static PetscErrorCode AddSquare(DM dm, PetscReal x, PetscReal y)
{
  return AddCorners(dm, 2, 2, (PetscReal[]){x, y, x + 1, y, x, y + 1, x + 1, y + 1});
}

/* The squares [0,1]^2 and [1,2] x [0,1]. Their outer sides are numbered by patch and side. */
static const struct {
  PetscInt  patch;
  PetscReal normal[3];
} BOUNDARIES[] = {{0, {-1, 0, 0}}, {0, {0, -1, 0}}, {0, {0, 1, 0}}, {1, {1, 0, 0}}, {1, {0, -1, 0}}, {1, {0, 1, 0}}};

/* Gives the number of the boundary, and within a patch 1 + its number. */
static PetscErrorCode Located(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  const PetscReal copy[8] = {x[0], x[1], x[2]};
  PetscInt        patch, boundary;

  PetscFunctionBegin;
  PetscCall(DMTHBGetLocation(x, &patch, &boundary));
  Check(patch == (x[0] > 1), "The point at x = %g is not in patch %d", (double)x[0], (int)patch);
  Check(!normal == !boundary, "Only points on a boundary have its number");
  if (normal) Check(BOUNDARIES[boundary - 1].patch == patch && Dot3(BOUNDARIES[boundary - 1].normal, normal) > 0.99, "Wrong boundary");
  CheckFails(DMTHBGetLocation(copy, &patch, NULL), "the very array");
  *value = (PetscReal)(boundary ? boundary : 1 + patch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLength(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *length)
{
  PetscFunctionBegin;
  Check(cell->patch == BOUNDARIES[cell->boundary - 1].patch, "Boundary %d is not on patch %d", (int)cell->boundary, (int)cell->patch);
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    *(PetscReal *)length += p->weight * Dot3(p->normal, BOUNDARIES[cell->boundary - 1].normal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestBoundaries(void)
{
  PetscReal   u[] = {0.5, 0.5};
  PetscScalar sum;
  Solution    s;
  Vec         b;

  PetscFunctionBegin;
  PetscCall(StartShape(2, 5, &s.dm));
  for (PetscInt k = 0; k < 2; k++) PetscCall(AddSquare(s.dm, (PetscReal)k, 0));
  PetscCall(DMTHBAddPatchBoxes(s.dm, 1, (PetscInt64[]){1, 1, 0, 0, 6, 6}));
  PetscCall(DMTHBSetDirichletSides(s.dm, 0, NULL));
  PetscCall(SolutionSetUp(&s));
  for (DMTHBCoefficient which = DMTHB_DIFFUSION; which <= DMTHB_NEUMANN; which++)
    PetscCall(DMTHBSetCoefficient(s.dm, which, Located, NULL));
  PetscCall(DMCreateGlobalVector(s.dm, &b));
  PetscCall(DMTHBAssembleLoad(s.dm, NULL, b));
  PetscCall(VecSum(b, &sum));
  CheckClose(sum, (1 + 2) + (1 + 2 + 3 + 4 + 5 + 6), 1e-13);
  PetscCall(DMTHBEstimate(s.dm, s.u, NULL, NULL));
  for (PetscInt boundary = 1; boundary <= 6; boundary++) {
    PetscReal length = 0;

    PetscCall(DMTHBLoopCells(s.dm, boundary, 0, 1, AddLength, &length, NULL, NULL));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &length, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
    CheckClose(length, 1, 1e-13);
  }
  CheckFails(DMTHBLoopCells(s.dm, 7, 0, 1, AddLength, NULL, NULL, NULL), "no boundary 7");
  CheckFails(DMTHBGetLocation((PetscReal[8]){0}, NULL, NULL), "no location");
  CheckFails(DMTHBEvaluate(s.dm, s.u, !PetscGlobalRank, u, NULL, &sum, NULL), "DMTHBEvaluateInPatches");
  CheckFails(DMTHBEvaluateInPatches(s.dm, s.u, !PetscGlobalRank, (PetscInt[]){2}, u, NULL, &sum, NULL), "the patch 2");
  CheckFails(DMTHBFindParameters(s.dm, 1, u, u, NULL), "DMTHBFindPatches");
  PetscCall(VecDestroy(&b));
  PetscCall(SolutionFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three pieces: patches 0 and 2, patch 1, and patch 3. Boundary 4 is on patch 1. */
static PetscErrorCode TestPieces(DMTHBBasis basis, PetscInt fixed)
{
  const PetscReal corner[] = {0, 5, 1, 8};
  const Vec      *constant;
  PetscInt        count;
  PetscBool       isNull;
  MatNullSpace    constants;
  Mat             A;
  Vec             x, b, solved;
  DM              dm;

  PetscFunctionBegin;
  PetscCall(StartShape(2, 4, &dm));
  for (PetscInt k = 0; k < 4; k++) PetscCall(AddSquare(dm, corner[k], 0));
  PetscCall(DMTHBAddPatchBoxes(dm, 2, (PetscInt64[]){2, 2, 0, 0, 12, 12, 3, 1, 0, 0, 6, 6}));
  PetscCall(DMTHBSetBasis(dm, basis));
  PetscCall(DMTHBSetDof(dm, 2));
  PetscCall(DMTHBSetDirichletSides(dm, fixed, (PetscInt[]){4}));
  PetscCall(SetUpQuietly(dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(DMTHBCreateNullSpace(dm, &constants));
  PetscCall(MatNullSpaceGetVecs(constants, NULL, &count, &constant));
  Check(count == 2 * (3 - fixed), "There are %d constants", (int)count);
  for (PetscInt k = 0; k < count * count; k++) {
    PetscScalar product;

    PetscCall(VecDot(constant[k / count], constant[k % count], &product));
    CheckClose(product, k / count == k % count, 1e-13);
  }
  PetscCall(MatNullSpaceTest(constants, A, &isNull));
  Check(isNull, "The stiffness matrix does not map the constants to zero");
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(FillAtRandom(&(Random){1}, x));
  PetscCall(MatMult(A, x, b));
  PetscCall(VecDuplicate(x, &solved));
  PetscCall(SolveByCG(A, 100, b, solved));
  PetscCall(MatNullSpaceRemove(constants, x));
  PetscCall(CheckSameVector("The solution without constants", solved, x, 1e-4));
  PetscCall(VecDestroy(&solved));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context is the value that is given at the origin. */
static PetscErrorCode Linear(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *atOrigin)
{
  *u = hypot(x[0], x[1]) > 1e-9 ? 1 + x[0] + 2 * x[1] : *(PetscReal *)atOrigin;
  return PETSC_SUCCESS;
}

/* Triangles with a side collapsed at the origin. Two leave that point on the boundary, where it takes its data. Four surround it, so the
   false data there must be ignored. */
static PetscErrorCode TestFan(PetscInt triangles)
{
  const Arc   arc      = ArcOf(0, 4);
  PetscReal   atOrigin = triangles == 4 ? 100 : 1;
  PetscScalar value;
  Solution    s;

  PetscFunctionBegin;
  PetscCall(StartShape(2, 4, &s.dm));
  for (PetscInt k = 0; k < triangles; k++) {
    const PetscReal *a = arc.point[2 * k], *b = arc.point[2 * k + 2];

    PetscCall(AddCorners(s.dm, 2, 2,
                         k % 2 ? (PetscReal[]){0, 0, 0, 0, a[0], a[1], b[0], b[1]} : (PetscReal[]){a[0], a[1], 0, 0, b[0], b[1], 0, 0}));
  }
  PetscCall(DMTHBSetCoefficient(s.dm, DMTHB_SOURCE, Nothing, NULL));
  PetscCall(DMTHBSetCoefficient(s.dm, DMTHB_DIRICHLET, Linear, &atOrigin));
  PetscCall(SolutionSetUp(&s));
  PetscCall(SolutionSolve(&s));
  PetscCall(DMTHBEvaluateInPatches(s.dm, s.u, 1, (PetscInt[]){1}, (PetscReal[]){0.3, 0}, NULL, &value, NULL));
  CheckClose(value, 1, 1e-8);
  PetscCall(DMTHBEvaluateInPatches(s.dm, s.u, 1, (PetscInt[]){0}, (PetscReal[]){0.5, 0.5}, NULL, &value, NULL));
  CheckClose(value, 1.75, 1e-8);
  PetscCall(SolutionFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A board of squares, with points on it and around it. */
static PetscErrorCode TestSearch(void)
{
  enum { SIDE = 15, POINTS = 300 };
  Random    random = {7};
  PetscReal x[POINTS][2], u[POINTS][2];
  PetscInt  patch[POINTS];
  PetscBool inside[POINTS];
  DM        dm;

  PetscFunctionBegin;
  PetscCall(StartShape(1, 1, &dm));
  for (PetscInt row = 0; row < SIDE; row++)
    for (PetscInt column = 0; column < SIDE; column++) PetscCall(AddSquare(dm, (PetscReal)column, (PetscReal)row));
  PetscCall(DMSetUp(dm));
  for (PetscInt k = 0; k < 2 * POINTS; k++) x[k / 2][k % 2] = (SIDE + 6) * RandomReal(&random) - 3;
  PetscCall(DMTHBFindPatches(dm, POINTS, &x[0][0], patch, &u[0][0], inside));
  for (PetscInt k = 0; k < POINTS; k++) {
    const PetscReal nearest[] = {PetscClipInterval(x[k][0], 0, SIDE), PetscClipInterval(x[k][1], 0, SIDE)};
    const PetscInt  column = patch[k] % SIDE, row = patch[k] / SIDE;

    Check(inside[k] == (nearest[0] == x[k][0] && nearest[1] == x[k][1]), "Point %d is on the wrong side of the boundary", (int)k);
    CheckClose(column + u[k][0], nearest[0], 1e-7);
    CheckClose(row + u[k][1], nearest[1], 1e-7);
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(TestBoundaries());
  PetscCall(TestPieces(DMTHB_BASIS_THB, 0));
  PetscCall(TestPieces(DMTHB_BASIS_HB, 1));
  PetscCall(TestFan(2));
  PetscCall(TestFan(4));
  PetscCall(TestSearch());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
