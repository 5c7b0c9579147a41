/* Holds an iterative solve against a direct one. */
#pragma once
#include "support/steps.h"

#define FAST "-pc_bpxthb_preset fast "

static inline PetscErrorCode SolveWith(const char text[], Mat A, Vec b, Vec x, PetscInt *iterations)
{
  PetscOptions       options;
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(UseOptions(text, &options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 2000));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DropOptions(&options));
  Check(reason > 0, "With %s the solver ended with %s", text, KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the energy norm, in which a direct solve is accurate whatever the condition of the basis. */
static inline PetscErrorCode CheckAgainstDirect(DM dm, Mat A, const char options[], PetscInt *iterations)
{
  PetscScalar energy, error;
  PetscInt    steps;
  Vec         b, x, direct;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &direct));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(SolveWith("-ksp_type preonly -pc_type redundant -redundant_pc_type cholesky -redundant_pc_factor_mat_ordering_type nd", A, b,
                      direct, &steps));
  PetscCall(SolveWith(options, A, b, x, iterations));
  PetscCall(VecDot(b, direct, &energy));
  PetscCall(VecAXPY(x, -1, direct));
  PetscCall(MatMult(A, x, b));
  PetscCall(VecDot(b, x, &error));
  Check(error <= 1e-12 * energy, "With %s the relative error is %g after %d iterations", options, (double)PetscSqrtReal(error / energy),
        (int)*iterations);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}
