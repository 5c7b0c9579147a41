/* The same annulus as GeoPDEs text, G+Smo XML and a PetIGA file gives the same matrix. */
/* ranks: 2 */
#include "support/patchfiles.h"
#include <bpxthb.h>

static PetscErrorCode Assemble(const Bytes *file, Mat *A)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetDimension(dm, 2));
  PetscCall(DMTHBSetGeometryFile(dm, Save(file), PETSC_DECIDE));
  PetscCall(DMTHBSetTileSize(dm, 4));
  PetscCall(DMTHBAddBoxes(dm, 1, (PetscInt64[]){2, 0, 0, 12, 8}));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMTHBAssembleStiffness(dm, *A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSame(Mat expected, const Bytes *file)
{
  PetscReal norm, difference;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(Assemble(file, &A));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &norm));
  PetscCall(MatAXPY(A, -1, expected, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &difference));
  CheckClose(difference / norm, 0, 1e-15);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(Assemble(AsGeoPDEs(Annulus()), &A));
  PetscCall(CheckSame(A, AsPetIGA(Annulus(), (Sizes){4, 8, 8}, 1)));
  if (HAVE_XML) PetscCall(CheckSame(A, AsGismo(Annulus())));
  else Skip("G+Smo's XML needs libxml2");
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
