/* ranks: 1 3 */
/* PETSc's operations on a DM and its vectors: each works on a DMTHB, or says that it does not. */
#include "support/application.h"
#include <petsc/private/dmimpl.h>

/* Adding by local numbers is DMLocalToGlobal(), entry by entry or block by block, and also on duplicates. */
static PetscErrorCode CheckLocalNumbers(DM dm)
{
  Vec                local, expected, global[3], *several;
  const PetscScalar *value;
  PetscInt           n;
  PetscReal          error;

  PetscFunctionBeginUser;
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMCreateGlobalVector(dm, &expected));
  PetscCall(DMCreateGlobalVector(dm, &global[0]));
  PetscCall(VecDuplicate(global[0], &global[1]));
  PetscCall(VecDuplicateVecs(global[1], 2, &several));
  global[2] = several[1];
  PetscCall(VecSetRandom(local, NULL));
  PetscCall(DMLocalToGlobal(dm, local, ADD_VALUES, expected));
  PetscCall(VecGetLocalSize(local, &n));
  PetscCall(VecGetArrayRead(local, &value));
  for (PetscInt k = 0; k < 3; k++) {
    for (PetscInt i = 0; i < n; i++) PetscCall(VecSetValuesLocal(global[k], 1, &i, value + i, ADD_VALUES));
    for (PetscInt i = 0; i < n / 2; i++) PetscCall(VecSetValuesBlockedLocal(global[k], 1, &i, value + (size_t)2 * i, ADD_VALUES));
    PetscCall(VecAssemblyBegin(global[k]));
    PetscCall(VecAssemblyEnd(global[k]));
    PetscCall(VecAXPY(global[k], -2, expected));
    PetscCall(VecNorm(global[k], NORM_INFINITY, &error));
    CheckClose(error, 0, 1e-14);
  }
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&global[k]));
  PetscCall(VecDestroyVecs(2, &several));
  PetscCall(VecRestoreArrayRead(local, &value));
  CheckFails(DMGlobalToLocal(dm, local, INSERT_VALUES, expected), "make them with this DM");
  PetscCall(VecDestroy(&expected));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank writes its number plus 1 everywhere. Afterwards every function has that of its owner, so each rank has its own number as
   often as it owns functions, and the unknowns agree with a way through a global vector. */
static PetscErrorCode CheckLocalToLocal(DM dm)
{
  Vec                from, to, global;
  const PetscScalar *value;
  PetscInt           n, owned, mine = 0;
  PetscMPIInt        rank;
  PetscBool          equal;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(DMCreateLocalVector(dm, &from));
  PetscCall(DMCreateLocalVector(dm, &to));
  PetscCall(DMCreateGlobalVector(dm, &global));
  PetscCall(VecSet(from, rank + 1));
  PetscCall(DMLocalToGlobal(dm, from, INSERT_VALUES, global));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(DMLocalToLocalBegin(dm, from, ADD_VALUES, to));
    PetscCall(DMLocalToLocalEnd(dm, from, ADD_VALUES, to));
  }
  PetscCall(VecScale(to, 0.5));
  PetscCall(DMLocalToLocalBegin(dm, from, INSERT_VALUES, from));
  PetscCall(DMLocalToLocalEnd(dm, from, INSERT_VALUES, from));
  PetscCall(DMGlobalToLocal(dm, global, INSERT_VALUES, to));
  PetscCall(VecEqual(from, to, &equal));
  Check(equal, "DMLocalToLocal() and DMGlobalToLocal() differ");
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &value));
  for (PetscInt i = 0; i < n; i++) mine += value[i] == rank + 1;
  PetscCall(VecRestoreArrayRead(from, &value));
  PetscCall(DMTHBGetNumFunctions(dm, &owned, NULL));
  Check(mine == 2 * owned, "%d entries have this rank's value, not %d", (int)mine, 2 * (int)owned);
  PetscCall(VecDestroy(&from));
  PetscCall(VecDestroy(&to));
  PetscCall(VecDestroy(&global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Three(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  value[0] = 3;
  return PETSC_SUCCESS;
}

/* A clone has the space of its original, and coefficients of its own. */
static PetscErrorCode CheckClone(DM dm)
{
  DM        pair[2] = {dm, NULL}, open;
  Mat       A[2];
  PetscBool equal, compatible, known;

  PetscFunctionBeginUser;
  PetscCall(DMClone(dm, &pair[1]));
  PetscCall(DMGetCompatibility(dm, pair[1], &compatible, &known));
  Check(known && compatible, "A clone is not compatible");
  PetscCall(DMTHBSetCoefficient(pair[1], DMTHB_DIFFUSION, Three, NULL));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(DMCreateMatrix(pair[k], &A[k]));
    PetscCall(DMTHBAssembleStiffness(pair[k], A[k]));
  }
  PetscCall(MatScale(A[0], 3));
  PetscCall(MatMultEqual(A[0], A[1], 2, &equal));
  Check(equal, "A clone has another stiffness matrix");
  for (PetscInt k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]));
  PetscCall(DMDestroy(&pair[1]));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &open));
  CheckFails(DMClone(open, &pair[1]), "DMSetUp");
  PetscCall(DMDestroy(&open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The components, put together again, lie where they did. */
static PetscErrorCode CheckFields(DM dm)
{
  DM        part[2], whole;
  IS       *field, *place;
  PetscInt  n, dof;
  PetscBool equal;

  PetscFunctionBeginUser;
  PetscCall(DMCreateFieldIS(dm, &n, NULL, &field));
  for (PetscInt c = 0; c < 2; c++) PetscCall(DMCreateSubDM(dm, 1, &c, NULL, &part[c]));
  PetscCall(DMCreateSuperDM(part, 2, &place, &whole));
  PetscCall(DMTHBGetDof(whole, &dof));
  Check(n == 2 && dof == 2, "There are %d fields, and %d components", (int)n, (int)dof);
  for (PetscInt c = 0; c < 2; c++) {
    PetscCall(ISEqual(field[c], place[c], &equal));
    Check(equal, "Component %d has moved", (int)c);
    PetscCall(ISDestroy(&field[c]));
    PetscCall(ISDestroy(&place[c]));
    PetscCall(DMDestroy(&part[c]));
  }
  PetscCall(PetscFree(field));
  PetscCall(PetscFree(place));
  PetscCall(DMDestroy(&whole));
  PetscCall(DMRefine(dm, MPI_COMM_NULL, &part[0]));
  part[1] = dm;
  CheckFails(DMCreateSuperDM(part, 2, NULL, &whole), "does not share the space");
  PetscCall(DMDestroy(&part[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameFile(const char first[], const char second[])
{
  FILE *a, *b;
  int   c = 0, d = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  a = fopen(first, "rb");
  Check(a, "%s is missing", first);
  b = fopen(second, "rb");
  Check(b, "%s is missing", second);
  while (c == d && c != EOF) {
    c = fgetc(a);
    d = fgetc(b);
  }
  Check(!fclose(a) && !fclose(b) && c == d, "%s and %s differ", first, second);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A VTK viewer writes what DMTHBWriteVTK() does, with the values that the vectors had when they were viewed. */
static PetscErrorCode CheckVTK(DM dm)
{
  Vec         field[2];
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &field[0]));
  PetscCall(DMCreateLocalVector(dm, &field[1]));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecSet(field[k], k + 1));
    PetscCall(PetscObjectSetName((PetscObject)field[k], k ? "local" : "global"));
  }
  PetscCall(DMTHBWriteVTK(dm, "fields.vtu", 2, field, NULL));
  PetscCall(DMTHBWriteVTK(dm, "mesh.vtu", 0, NULL, NULL));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, "viewed-fields.vtu", FILE_MODE_WRITE, &viewer));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecView(field[k], viewer));
    PetscCall(VecZeroEntries(field[k]));
  }
  CheckFails(VecView(field[0], viewer), "already has a field");
  PetscCall(PetscViewerFileSetName(viewer, "viewed-mesh.vtu"));
  PetscCall(DMView(dm, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(CheckSameFile("fields.vtu", "viewed-fields.vtu"));
  PetscCall(CheckSameFile("mesh.vtu", "viewed-mesh.vtu"));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, "structured.vts", FILE_MODE_WRITE, &viewer));
  CheckFails(VecView(field[0], viewer), "ends in .vtu");
  PetscCall(PetscViewerDestroy(&viewer));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&field[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc borrows a local vector before it comes to the projection that is refused, and a DM cannot be destroyed until that is back. */
static PetscErrorCode CheckExactSolution(DM dm, Vec global)
{
  Vec borrowed;

  PetscFunctionBeginUser;
  CheckFails(DMComputeExactSolution(dm, 0, global, NULL), "does not support");
  borrowed = dm->localout[0];
  PetscCall(DMRestoreLocalVector(dm, &borrowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first group is refused by the DMTHB, and the second by PETSc, which names the type. */
static PetscErrorCode CheckUnsupported(DM dm)
{
  Vec                global, local;
  DM                 other;
  Mat                A;
  ISColoring         coloring;
  DMField            field;
  PetscInt           n, end;
  const PetscMPIInt *ranks;
  PetscReal          norm[3] = {0};

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &global));
  PetscCall(DMCreateLocalVector(dm, &local));
  CheckFails(DMProjectFunctionLocal(dm, 0, NULL, NULL, INSERT_VALUES, local), "does not support");
  CheckFails(DMProjectFunctionLabelLocal(dm, 0, NULL, 0, NULL, 0, NULL, NULL, NULL, INSERT_VALUES, local), "does not support");
  CheckFails(DMProjectFieldLocal(dm, 0, local, NULL, INSERT_VALUES, local), "does not support");
  CheckFails(DMProjectFieldLabelLocal(dm, 0, NULL, 0, NULL, 0, NULL, local, NULL, INSERT_VALUES, local), "does not support");
  CheckFails(DMProjectBdFieldLabelLocal(dm, 0, NULL, 0, NULL, 0, NULL, local, NULL, INSERT_VALUES, local), "does not support");
  CheckFails(DMComputeL2Diff(dm, 0, NULL, NULL, global, norm), "DMTHBComputeErrors");
  CheckFails(DMComputeL2GradientDiff(dm, 0, NULL, NULL, global, norm, norm), "DMTHBComputeErrors");
  CheckFails(DMComputeL2FieldDiff(dm, 0, NULL, NULL, global, norm), "DMTHBComputeErrors");
  CheckFails(DMGetNeighbors(dm, &n, &ranks), "does not support");
  CheckFails(DMAdaptLabel(dm, NULL, &other), "DMTHBRefine");
  CheckFails(DMGetCoordinateField(dm, &field), "DMTHBEvaluate");
  PetscCall(CheckExactSolution(dm, global));

  CheckFails(DMCreateColoring(dm, IS_COLORING_GLOBAL, &coloring), DMTHB);
  CheckFails(DMCreateInjection(dm, dm, &A), DMTHB);
  CheckFails(DMCreateRestriction(dm, dm, &A), DMTHB);
  CheckFails(DMGetDimPoints(dm, 0, &n, &end), DMTHB);
  CheckFails(DMExtrude(dm, 1, &other), DMTHB);
  CheckFails(DMComputeVariableBounds(dm, global, global), DMTHB);
  PetscCall(DMSetDimension(dm, 3));
  CheckFails(DMCreateMatrix(dm, &A), "cannot be changed");
  PetscCall(VecDestroy(&global));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(MESH_2D "-dm_thb_dof 2"));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(CheckLocalNumbers(dm));
  PetscCall(CheckLocalToLocal(dm));
  PetscCall(CheckClone(dm));
  PetscCall(CheckFields(dm));
  PetscCall(CheckVTK(dm));
  PetscCall(CheckUnsupported(dm));
  PetscCall(DMDestroy(&dm));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
