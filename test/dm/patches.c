/* Domains from arrays: their boundaries, their knots and their refusals. Counts are those of C0 splines on the glued cells. */
/* ranks: 1 3 */
#include "support/testing.h"
#include "dm/thb.h"

static const PetscInt  LINEAR[] = {1, 1, 1}, TWO[] = {2, 2, 2};
static const PetscReal KNOTS[] = {0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1};

/* Linear splines on one cell for each span, so the functions are the vertices. */
static PetscErrorCode Begin(DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetDegree(*dm, 1, 1, 1));
  PetscCall(DMTHBSetCells(*dm, 1, 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSquare(DM dm, PetscReal x, PetscReal y)
{
  PetscFunctionBeginUser;
  PetscCall(DMTHBAddPatch(dm, 2, 2, LINEAR, TWO, KNOTS, (PetscReal[]){x, y, x + 1, y, x, y + 1, x + 1, y + 1}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCounts(DM dm, PetscInt patches, PetscInt boundaries, PetscInt functions, PetscInt unknowns)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBGetNumPatches(dm, &n));
  CheckClose(n, patches, 0);
  PetscCall(DMTHBGetNumBoundaries(dm, &n));
  CheckClose(n, boundaries, 0);
  PetscCall(DMTHBGetNumFunctions(dm, NULL, &n));
  CheckClose(n, functions, 0);
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &n));
  CheckClose(n, unknowns, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last copy of the vertex (i, j) lies in the patch whose lower corner it is, unless it is on the upper or right edge. */
static PetscErrorCode TestGrid(void)
{
  const PetscInt n = 32;
  PetscInt       boundary, owned, *patch, sum = 0;
  PetscBool      dirichlet;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(Begin(&dm));
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < n; i++) PetscCall(AddSquare(dm, i, j));
  PetscCall(CheckCounts(dm, n * n, 4 * n, (n + 1) * (n + 1), (n - 1) * (n - 1)));
  PetscCall(DMTHBGetSideBoundary(dm, 1, 3, &boundary, &dirichlet));
  Check(boundary == 3 && dirichlet, "The third outer side has the number %d", (int)boundary);
  PetscCall(DMTHBGetSideBoundary(dm, 1, 4, &boundary, &dirichlet));
  Check(!boundary && !dirichlet, "A glued side is a boundary");
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, NULL));
  PetscCall(PetscMalloc1(owned, &patch));
  PetscCall(DMTHBGetUnknownPatches(dm, patch));
  for (PetscInt k = 0; k < owned; k++) sum += patch[k];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  CheckClose(2 * sum, (n + 1) * (n - 1) * (n - 1) * n, 0);
  PetscCall(PetscFree(patch));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Wedges round the z-axis, whose first side has collapsed onto it. That is an outer side only if a wedge is missing. */
static PetscErrorCode TestAxis(PetscInt wedges)
{
  const PetscReal x[] = {1, 0, -1, 0, 1}, y[] = {0, 1, 0, -1, 0};
  PetscInt        boundary;
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(Begin(&dm));
  for (PetscInt k = 0; k < wedges; k++) {
    const PetscReal points[] = {0, 0, 0, x[k], y[k], 0, 0, 0, 0, x[k + 1], y[k + 1], 0,
                                0, 0, 1, x[k], y[k], 1, 0, 0, 1, x[k + 1], y[k + 1], 1};

    PetscCall(DMTHBAddPatch(dm, 3, 3, LINEAR, TWO, KNOTS, points, NULL));
  }
  PetscCall(CheckCounts(dm, wedges, wedges == 4 ? 12 : 14, 16, 0));
  PetscCall(DMTHBGetSideBoundary(dm, 1, 1, &boundary, NULL));
  Check((boundary > 0) == (wedges < 4), "The axis of %d wedges has the number %d", (int)wedges, (int)boundary);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The knot 1/4 across a Moebius strip comes back as 3/4, so there are four vertices on each of its three cross lines. */
static PetscErrorCode TestMoebius(void)
{
  const PetscReal points[] = {3, 0, 0, 5, 0, 0, -2, 3, -1, -2, 3, 1, -2, -3, -1, -2, -3, 1, 5, 0, 0, 3, 0, 0};
  PetscInt        coordinates;
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(Begin(&dm));
  PetscCall(DMTHBAddPatch(dm, 2, 3, LINEAR, (PetscInt[]){2, 4}, (PetscReal[]){0, 0, 1, 1, 0, 0, 1, 2, 3, 3}, points, NULL));
  PetscCall(DMTHBAddInterface(dm, 0, 3, 0, 4, (PetscInt[]){0, 1}, (PetscBool[]){PETSC_TRUE, PETSC_FALSE}));
  PetscCall(DMTHBSetKnots(dm, 0, 5, (PetscReal[]){0, 0, 0.25, 1, 1}));
  PetscCall(CheckCounts(dm, 1, 4, 12, 6));
  PetscCall(DMGetCoordinateDim(dm, &coordinates));
  CheckClose(coordinates, 3, 0);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each refusal is mended, and the DM is then set up. */
static PetscErrorCode TestRefusals(void)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(Begin(&dm));
  CheckFails(DMTHBAddInterface(dm, 0, 2, 1, 1, NULL, NULL), "DMTHBAddPatch");
  PetscCall(AddSquare(dm, 0, 0));
  PetscCall(AddSquare(dm, 1, 0));
  CheckFails(DMTHBAddPatch(dm, 1, 2, LINEAR, TWO, KNOTS, KNOTS, NULL), "dimension 1");
  CheckFails(DMTHBAddInterface(dm, 0, 2, 2, 1, NULL, NULL), "no patch 2");
  CheckFails(DMTHBAddInterface(dm, 0, 2, 1, 5, NULL, NULL), "no side 5");
  CheckFails(DMTHBAddInterface(dm, 0, 2, 1, 1, (PetscInt[]){1, 0}, (PetscBool[]){PETSC_FALSE, PETSC_FALSE}), "another direction");
  PetscCall(DMTHBAddInterface(dm, 0, 1, 1, 1, NULL, NULL));
  CheckFails(DMSetUp(dm), "up to 1 apart");
  PetscCall(DMTHBSetInterfaces(dm, DMTHB_INTERFACES_DETECT));
  PetscCall(DMTHBSetDirichletSides(dm, 1, (PetscInt[]){7}));
  CheckFails(DMSetUp(dm), "no boundary 7");
  PetscCall(DMTHBSetDirichletSides(dm, 2, (PetscInt[]){4, 1}));
  PetscCall(CheckCounts(dm, 2, 6, 6, 2));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestBadBox(PetscBool named)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(Begin(&dm));
  PetscCall(AddSquare(dm, 0, 0));
  PetscCall(AddSquare(dm, 1, 0));
  if (named) PetscCall(DMTHBAddPatchBoxes(dm, !PetscGlobalRank, (PetscInt64[]){2, 1, 0, 0, 2, 2}));
  else PetscCall(DMTHBAddBoxes(dm, !PetscGlobalRank, (PetscInt64[]){1, 0, 0, 2, 2}));
  CheckFails(DMSetUp(dm), named ? "in patch 2" : "DMTHBAddPatchBoxes");
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestGrid());
  PetscCall(TestAxis(3));
  PetscCall(TestAxis(4));
  PetscCall(TestMoebius());
  PetscCall(TestRefusals());
  PetscCall(TestBadBox(PETSC_TRUE));
  PetscCall(TestBadBox(PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
