/* A cut between ranks does not make the smoothers of the preset fast overshoot, whether it runs along a C0 line or across the lines of the
   natural order. The largest eigenvalue of a smoothed matrix stays near the 1 of an exact factor; with two ranks that ignored each other it
   would be near 2. */
/* ranks: 2 */
#include "pc/pcbpxthb.h"
#include "support/direct.h"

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
  DM  dm;
  Mat A;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(create(degree, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(PCSetUp(pc));
  const Hierarchy *h      = ((PC_BPXTHB *)pc->data)->hierarchy;
  const Level     *finest = &h->level[h->count - 1];

  Check(finest->largest > 0 && finest->largest < bound, "At degree %d the smoothed matrix has the eigenvalue %g", (int)degree,
        (double)finest->largest);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  for (PetscInt degree = 2; degree <= 4; degree++) {
    PetscCall(CheckCut(CreateWithC0Line, degree, 1.2));
    PetscCall(CheckCut(CreateWide, degree, 1.1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
