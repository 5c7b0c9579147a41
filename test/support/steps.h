/* Steps that the tests of DMTHB and PCBPXTHB share. All are collective. */
#pragma once
#include "support/testing.h"
#include <bpxthb.h>

/* Fails the test unless x differs from `expected` by at most `tolerance` times the norm of that. */
static inline PetscErrorCode CheckSameVector(const char what[], Vec x, Vec expected, PetscReal tolerance)
{
  PetscReal error, scale;
  Vec       difference;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &difference));
  PetscCall(VecWAXPY(difference, -1, expected, x));
  PetscCall(VecNorm(difference, NORM_2, &error)); /* which, unlike the maximum, keeps a NaN */
  PetscCall(VecNorm(expected, NORM_2, &scale));
  PetscCall(VecDestroy(&difference));
  Check(error <= tolerance * scale, "%s is off by %g, in a vector of norm %g", what, (double)error, (double)scale);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries in [-1, 1). */
static inline PetscErrorCode FillAtRandom(Random *random, Vec x)
{
  Random       own = {RandomBits(random) + (uint64_t)PetscGlobalRank};
  PetscScalar *entry;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayWrite(x, &entry));
  for (PetscInt k = 0; k < n; k++) entry[k] = 2 * RandomReal(&own) - 1;
  PetscCall(VecRestoreArrayWrite(x, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreatePC(Mat A, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(BPXTHBInitializePackage());
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, PCBPXTHB));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateStiffness(DM dm, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMTHBAssembleStiffness(dm, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With PCBPXTHB, under the options, in at most so many iterations. */
static inline PetscErrorCode SolveByCG(Mat A, PetscInt most, Vec b, Vec x)
{
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, most));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason > 0, "CG ended with %s, given %d iterations", KSPConvergedReasons[reason], (int)most);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives b . u for the load b of a DM and its stiffness matrix. */
static inline PetscErrorCode SolveForEnergy(DM dm, Mat A, PetscInt most, PetscReal *energy)
{
  Vec b, u, r;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &r));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(SolveByCG(A, most, b, u));
  /* (b + r) . u is off by the square of the solver's error. b . u is too, but not after CG was restarted. */
  PetscCall(MatResidual(A, b, u, r));
  PetscCall(VecAXPY(r, 1, b));
  PetscCall(VecDot(r, u, energy));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts other options in place of those of the command line, until DropOptions. */
static inline PetscErrorCode UseOptions(const char text[], PetscOptions *options)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(options));
  PetscCall(PetscOptionsInsertString(*options, text));
  PetscCall(PetscOptionsPush(*options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DropOptions(PetscOptions *options)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller destroys the DM, also after an error. */
static inline PetscErrorCode CreateFromOptions(const char text[], DM *dm)
{
  PetscOptions   options;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(UseOptions(text, &options));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  error = DMSetFromOptions(*dm);
  PetscCall(DropOptions(&options));
  PetscCall(error);
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
