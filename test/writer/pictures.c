/* Writes the pictures that pictures.py reads, and tests what is refused. */
/* ranks: 2 */
#include "support/filespaces.h"

/* The estimate of a cell is the first parameter of its centre. */
static PetscErrorCode CreateIndicators(DM dm, Vec *indicators)
{
  PetscInt     cells;
  PetscReal    lower[3], upper[3];
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumCells(dm, &cells, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, cells, PETSC_DECIDE, indicators));
  PetscCall(VecGetArray(*indicators, &value));
  for (PetscInt c = 0; c < cells; c++) {
    PetscCall(DMTHBGetCell(dm, c, NULL, NULL, lower, upper));
    value[c] = (lower[0] + upper[0]) / 2;
  }
  PetscCall(VecRestoreArray(*indicators, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteAll(DM dm, const char stem[])
{
  char name[32];
  Vec  field[2], indicators;

  PetscFunctionBegin;
  PetscCall(DMTHBSetDof(dm, dm->dim));
  PetscCall(DMTHBSetDirichletSides(dm, 1, (PetscInt[]){2}));
  PetscCall(DMSetUp(dm));
  PetscCall(CreateField(dm, "parameters", Greville, &field[0]));
  PetscCall(CreateGlobalField(dm, "<\"free\" & global>", field[0], &field[1]));
  PetscCall(CreateIndicators(dm, &indicators));
  for (int pieces = 0; pieces < 2; pieces++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "%s.%svtu", stem, pieces ? "p" : ""));
    PetscCall(DMTHBWriteVTK(dm, name, 2, field, indicators));
  }
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s.svg", stem));
  if (dm->dim < 3) PetscCall(DMTHBWriteSVG(dm, name));
  else CheckFails(DMTHBWriteSVG(dm, name), "cannot show a 3D mesh");
  if (dm->dim < 3) CheckFails(DMTHBWriteSVG(dm, "no/folder.svg"), "Cannot write \"no/folder.svg\": No such file");
  CheckFails(DMTHBWriteVTK(dm, "no/folder.vtu", 0, NULL, NULL), "Cannot write \"no/folder.vtu\": No such file");
  CheckFails(DMTHBWriteVTK(dm, "no/folder.pvtu", 0, NULL, NULL), "Cannot write \"no/folder");
  CheckFails(DMTHBWriteVTK(dm, "never.vtu", 0, NULL, field[0]), "indicators on a rank");
  for (int f = 0; f < 2; f++) PetscCall(VecDestroy(&field[f]));
  PetscCall(VecDestroy(&indicators));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One cell, so that other ranks have none, of the left-handed map (u, v, w) -> (-u, v, w). */
static PetscErrorCode DescribeMirror(DM *dm)
{
  FILE *file;

  PetscFunctionBegin;
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, "mirror.txt", "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file,
                         "3 3 1 0 0\n1 1 1\n2 2 2\n0 0 1 1\n0 0 1 1\n0 0 1 1\n"
                         "0 -1 0 -1 0 -1 0 -1\n0 0 1 1 0 0 1 1\n0 0 0 0 1 1 1 1\n1 1 1 1 1 1 1 1\n"));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetDimension(*dm, 3));
  PetscCall(DMTHBSetGeometryFile(*dm, "mirror.txt", 0));
  PetscCall(DMTHBSetDegree(*dm, 1, 1, 1));
  PetscCall(DMTHBSetCells(*dm, 1, 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names with Latin-1, UTF-8 whole and broken, and control bytes. */
static PetscErrorCode WriteOddNames(void)
{
  const char *const names[] = {"W\xe4rme", "\xce\xb8\xf0\x9f\x8c\xa1", "a\x01\r", "a\x02\r", "\xed\xa0\x80\xef\xbf\xbf\xc3"};
  DM                dm;
  Vec               field[5];

  PetscFunctionBegin;
  PetscCall(DescribeSample(PETSC_COMM_WORLD, 1, &dm));
  PetscCall(DMSetUp(dm));
  for (int f = 0; f < 5; f++) PetscCall(CreateField(dm, names[f], Greville, &field[f]));
  PetscCall(DMTHBWriteVTK(dm, "odd-\xe9\x1b\t&.pvtu", 5, field, NULL));
  PetscCall(DMTHBWriteSVG(dm, "odd-\xe9\x1b\t&.svg"));
  for (int f = 0; f < 5; f++) PetscCall(VecDestroy(&field[f]));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const char *const stems[] = {"line", "annulus", "thick"};
  DM                dm;

  PetscFunctionBegin;
  for (PetscInt dim = 1; dim <= 3; dim++) {
    PetscCall(DescribeSample(PETSC_COMM_WORLD, dim, &dm));
    PetscCall(DMTHBSetDegree(dm, 3, 2, 1));
    PetscCall(WriteAll(dm, stems[dim - 1]));
  }
  PetscCall(DescribeMirror(&dm));
  PetscCall(WriteAll(dm, "mirror"));
  PetscCall(WriteOddNames());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
