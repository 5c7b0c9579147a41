/* Tensor-product matrices whose rows are the points of a DMDA. The application's numbering comes from PETSc's AO. */
#pragma once
#include "spline/box.h"
#include "support/foreign.h"
#include <petscdmda.h>

#define MOST_POINTS 260

/* The matrices of one direction. */
typedef struct {
  PetscInt  n;
  PetscReal stiffness[MOST_POINTS][MOST_POINTS], mass[MOST_POINTS][MOST_POINTS];
} Line;

/* Sets the rows of one point to -div grad + reaction. Each component is coupled with the others by a third of that. */
static inline PetscErrorCode SetPointRows(AO ao, const Line line[3], PetscReal reaction, PetscInt dof, const Index i[3], Mat A)
{
  Box      near = {0};
  PetscInt row  = (PetscInt)(i[0] + line[0].n * (i[1] + line[1].n * i[2])) * dof;

  PetscFunctionBeginUser;
  PetscCall(AOApplicationToPetsc(ao, 1, &row));
  for (PetscInt d = 0; d < 3; d++) near.hi[d] = PetscMin(line[d].n, 19);
  ForBox (at, &near) {
    PetscReal stiffness = 0, mass = 1;
    PetscInt  column = 0;

    for (PetscInt d = 2; d >= 0; d--) {
      const Index j = (i[d] + at[d] - near.hi[d] / 2 + line[d].n) % line[d].n;

      stiffness = stiffness * line[d].mass[i[d]][j] + mass * line[d].stiffness[i[d]][j];
      mass *= line[d].mass[i[d]][j];
      column = column * line[d].n + (PetscInt)j;
    }
    if (stiffness == 0 && mass == 0) continue;
    column *= dof;
    PetscCall(AOApplicationToPetsc(ao, 1, &column));
    for (PetscInt k = 0; k < dof * dof; k++)
      PetscCall(
          MatSetValue(A, row + k / dof, column + k % dof, (stiffness + reaction * mass) / (k / dof == k % dof ? 1 : 3), INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GetOwnedPoints(DM da, Box *box, PetscInt *dof)
{
  DMDALocalInfo info;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  *box = (Box){{info.xs, info.ys, info.zs}, {info.xs + info.xm, info.ys + info.ym, info.zs + info.zm}};
  *dof = info.dof;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An AIJ matrix that does not know its DMDA. Directions beyond the dimension have one point, with mass 1. */
static inline PetscErrorCode CreateTensorMatrix(DM da, const Line line[3], PetscReal reaction, Mat *A)
{
  Box      owned = {0};
  PetscInt dof   = 1;
  AO       ao;

  PetscFunctionBeginUser;
  PetscCall(GetOwnedPoints(da, &owned, &dof));
  PetscCall(DMDAGetAO(da, &ao));
  const PetscInt rows = (PetscInt)BoxVolume(&owned) * dof;

  PetscCall(MatCreate(PetscObjectComm((PetscObject)da), A));
  PetscCall(MatSetSizes(*A, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*A, dof));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*A, PetscMin(rows, 400), NULL));
  PetscCall(MatMPIAIJSetPreallocation(*A, PetscMin(rows, 400), NULL, 400, NULL));
  PetscCall(MatSetOption(*A, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  ForBox (i, &owned) PetscCall(SetPointRows(ao, line, reaction, dof, i, *A));
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a component of a point, of n along each direction, is fixed. */
typedef PetscBool IsFixedFn(const Index i[3], const PetscInt n[3], PetscInt component);

static inline PetscBool OnAnySide(const Index i[3], const PetscInt n[3], PetscInt component)
{
  for (PetscInt d = 0; d < 3; d++)
    if (n[d] > 1 && (i[d] == 0 || i[d] == n[d] - 1)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static inline PetscBool OnSideOne(const Index i[3], const PetscInt n[3], PetscInt component)
{
  return (PetscBool)(i[0] == 0);
}

/* Component d is fixed on the lower side of direction d, as on planes of symmetry. */
static inline PetscBool OnRollers(const Index i[3], const PetscInt n[3], PetscInt component)
{
  return (PetscBool)(component < 3 && i[component] == 0);
}

/* Makes the fixed rows diagonal, and perhaps their columns too. */
static inline PetscErrorCode FixRows(DM da, IsFixedFn *isFixed, PetscScalar diagonal, PetscBool columns, Mat A)
{
  Box      owned = {0};
  PetscInt n[3], dof = 1, row, count = 0, *fixed;

  PetscFunctionBeginUser;
  if (!isFixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetOwnedPoints(da, &owned, &dof));
  PetscCall(DMDAGetInfo(da, NULL, &n[0], &n[1], &n[2], NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(MatGetOwnershipRange(A, &row, NULL));
  PetscCall(PetscMalloc1((PetscInt)BoxVolume(&owned) * dof, &fixed));
  ForBox (i, &owned) {
    for (PetscInt c = 0; c < dof; c++)
      if (isFixed(i, n, c)) fixed[count++] = row + c;
    row += dof;
  }
  PetscCall((columns ? MatZeroRowsColumns : MatZeroRows)(A, count, fixed, diagonal, NULL, NULL));
  PetscCall(PetscFree(fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails the test unless PCView() says this. */
static inline PetscErrorCode CheckViewHas(PC pc, const char text[])
{
  char        shown[8192] = "";
  PetscViewer viewer;
  FILE       *file;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "view.txt", &viewer));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, "view.txt", "r", &file));
  Check(fread(shown, 1, sizeof(shown) - 1, file) > 0 && strstr(shown, text), "The view lacks \"%s\":\n%s", text, shown);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG reaches 1e-10 under each preset, within the iterations that a condition number of 2.5 and of 25 allow; and PCView() has a text. */
static inline PetscErrorCode CheckPresets(Mat A, DM onPC, const char options[], const char text[])
{
  const struct {
    const char *name;
    PetscInt    most;
  } preset[] = {{"fast", 16}, {"bpx", 59}};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(preset); k++) {
    PetscInt iterations;
    KSP      ksp;
    PC       pc = NULL;

    PetscCall(SwitchOptions("-pc_bpxthb_preset %s -dm_thb_tile_size 4 %s", preset[k].name, options));
    PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
    if (onPC) PetscCall(PCSetDM(pc, onPC));
    PetscCall(CheckSolves(ksp, &iterations));
    Check(iterations <= preset[k].most, "%s takes %d iterations on the case \"%s\"", preset[k].name, (int)iterations, text);
    PetscCall(CheckViewHas(pc, text));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}
