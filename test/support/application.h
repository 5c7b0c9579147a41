/* What the tests share that use the library as an application does: through options and the public header. */
#pragma once
#include "support/steps.h"

/* Meshes of four levels and more that are not graded, and are refined at some sides. */
#define MESH_1D "-dm_thb_dim 1 -dm_thb_cells 9 -dm_thb_tile_size 2 -dm_thb_boxes 1,0,12,3,16,40,5,64,90 "
#define MESH_2D "-dm_thb_cells 5,4 -dm_thb_tile_size 2 -dm_thb_boxes 1,0,0,8,6,2,2,0,12,8,3,4,4,14,14 "
#define MESH_3D "-dm_thb_dim 3 -dm_thb_cells 3 -dm_thb_tile_size 2 -dm_thb_boxes 1,0,0,0,4,4,4,3,0,0,0,4,4,6 "

/* Puts these options in place of the last ones; "" brings back those of the command line. */
__attribute__((format(printf, 1, 2))) static inline PetscErrorCode SwitchOptions(const char format[], ...)
{
  static PetscOptions options;
  char                text[4096];
  va_list             arguments;

  PetscFunctionBeginUser;
  if (options) PetscCall(DropOptions(&options));
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  if (*text) PetscCall(UseOptions(text, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define RestoreOptions() SwitchOptions("%s", "")

static inline PetscErrorCode DMFromOptions(MPI_Comm comm, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(comm, dm));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG to 1e-10 with PCBPXTHB, unless the options say otherwise. `pc` may be NULL. */
static inline PetscErrorCode KSPFromOptions(const char prefix[], Mat A, Mat P, KSP *ksp, PC *pc)
{
  PC inner;

  PetscFunctionBeginUser;
  PetscCall(BPXTHBInitializePackage());
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetOperators(*ksp, A, P));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetTolerances(*ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 500));
  PetscCall(KSPGetPC(*ksp, &inner));
  PetscCall(PCSetType(inner, PCBPXTHB));
  PetscCall(KSPSetFromOptions(*ksp));
  if (pc) *pc = inner;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for a random solution, checks the residual, and counts the iterations if that is wanted. */
static inline PetscErrorCode CheckSolves(KSP ksp, PetscInt *iterations)
{
  Mat                A;
  Vec                x, b, product;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason > 0, "The solver stopped with %s", KSPConvergedReasons[reason]);
  PetscCall(VecDuplicate(b, &product));
  PetscCall(MatMult(A, x, product));
  PetscCall(CheckSameVector("A times the solution", product, b, 1e-7));
  PetscCall(VecDestroy(&product));
  if (iterations) PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The extreme eigenvalues of B A, from a CG that runs far beyond any solver's tolerance. */
static inline PetscErrorCode GetSpectrum(KSP ksp, PetscReal spectrum[2])
{
  PetscFunctionBeginUser;
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  PetscCall(KSPSetTolerances(ksp, 1e-30, 0, PETSC_DEFAULT, 2000));
  PetscCall(CheckSolves(ksp, NULL));
  PetscCall(KSPComputeExtremeSingularValues(ksp, &spectrum[1], &spectrum[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
