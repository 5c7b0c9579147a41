/*
  What several ranks do to the cycle with incomplete factors.

  A cut does not make a smoother overshoot, whether it runs along a C0 line or across the lines of the natural order. The largest eigenvalue
  of a smoothed matrix stays near the 1 of an exact factor; with two ranks that ignored each other it would be near 2. And a level that moves
  to one rank has there the smoother that it has in a run on one rank.
*/
/* ranks: 2 */
#include "support/levels.h"
#include "support/models.h"

/* The unit square, with a knot of full multiplicity in the middle of the second direction, which is where two ranks meet. */
static PetscErrorCode CreateWithC0Line(PetscInt degree, DM *dm)
{
  const PetscInt  degrees[] = {1, 1}, n[] = {2, 3};
  const PetscReal knots[] = {0, 0, 1, 1, 0, 0, 0.5, 1, 1}, points[] = {0, 0, 1, 0, 0, 0.5, 1, 0.5, 0, 1, 1, 1};

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetGeometry(*dm, 2, degrees, n, knots, points, NULL));
  PetscCall(DMTHBSetDegree(*dm, degree, degree, degree));
  PetscCall(DMTHBSetCells(*dm, 64, 32, 1));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rectangle of sides 2 and 1. The cut between two ranks runs parallel to its second direction. */
static PetscErrorCode CreateWide(PetscInt degree, DM *dm)
{
  const PetscInt  degrees[] = {1, 1}, n[] = {2, 2};
  const PetscReal knots[] = {0, 0, 1, 1, 0, 0, 1, 1}, points[] = {0, 0, 2, 0, 0, 1, 2, 1};

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetGeometry(*dm, 2, degrees, n, knots, points, NULL));
  PetscCall(DMTHBSetDegree(*dm, degree, degree, degree));
  PetscCall(DMTHBSetCells(*dm, 128, 64, 1));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCut(PetscErrorCode (*create)(PetscInt, DM *), PetscInt degree, PetscReal bound)
{
  Core core = {.cycle = {.single = PETSC_TRUE, .wide = PETSC_TRUE}};
  DM   dm;
  Mat  A;

  PetscFunctionBegin;
  PetscCall(create(degree, &dm));
  PetscCall(CreateStiffness(dm, &A));
  core.spaces                = PlainPlan(dm);
  core.spaces.gatherCoarsest = PETSC_FALSE;
  PetscCall(CoreSetUp(&core, dm, A));
  PetscCall(MultilevelEstimateEigenvalues(core.multilevel, (PetscBool[]){PETSC_TRUE}, 12));
  const Level *level = core.multilevel->level;

  Check(level->A.foreigns < level->A.size, "The level has not been cut");
  Check(level->largest > 1 && level->largest < bound, "At degree %d the smoothed matrix has the eigenvalue %g", (int)degree,
        (double)level->largest);
  PetscCall(CoreFree(&core));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b^T B b for the load vector, which does not depend on the numbering. Each level is on one rank. */
static PetscErrorCode MeasureEnergy(MPI_Comm comm, const char text[], PetscReal *energy)
{
  Core         core = {.cycle.exactCoarsest = PETSC_TRUE};
  PetscOptions options;
  DM           dm;
  Mat          A;
  Vec          b, x;

  PetscFunctionBegin;
  PetscCall(UseOptions(text, &options));
  PetscCall(DMTHBCreate(comm, &dm));
  PetscCall(DMTHBSetTileSize(dm, 4));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(ModelDescribe(MESH_FRONT, dm));
  PetscCall(DMSetUp(dm));
  PetscCall(ModelRefine(MESH_FRONT, 5, &dm));
  PetscCall(DropOptions(&options));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  core.spaces              = PlainPlan(dm);
  core.spaces.balance      = PETSC_TRUE;
  core.spaces.smallestPart = 1e12;
  PetscCall(CoreSetUp(&core, dm, A));
  PetscCall(CoreApply(&core, b, x));
  PetscCall(VecDot(b, x, energy));
  PetscCall(CoreFree(&core));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const char *const spaces[] = {"-dm_thb_dof 2", "-dm_thb_degree 3 -dm_thb_admissible_class 3", "-dm_thb_basis hb -dm_thb_admissible h"};

  PetscFunctionBegin;
  for (PetscInt degree = 2; degree <= 4; degree++) {
    PetscCall(CheckCut(CreateWithC0Line, degree, 1.4));
    PetscCall(CheckCut(CreateWide, degree, 1.4));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spaces); k++) {
    PetscReal energy = 0, expected = 1;

    PetscCall(MeasureEnergy(PETSC_COMM_WORLD, spaces[k], &energy));
    PetscCall(MeasureEnergy(PETSC_COMM_SELF, spaces[k], &expected));
    CheckClose(energy / expected, 1, 1e-8);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
