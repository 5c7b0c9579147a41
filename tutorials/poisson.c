static const char help[] = "Solves -laplace(u) = f on the unit square, refined towards a corner, with -pc_type bpxthb.\n\n";

#include <bpxthb.h>

/* For u = sin(pi x) sin(pi y), whose energy, the integral of f u, is pi^2 / 2. */
static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar f[], void *ctx)
{
  *f = 2 * PETSC_PI * PETSC_PI * PetscSinReal(PETSC_PI * x[0]) * PetscSinReal(PETSC_PI * x[1]);
  return 0;
}

int main(int argc, char **argv)
{
  const PetscInt64 boxes[] = {1, 0, 0, 16, 16, 2, 0, 0, 16, 16, 3, 0, 0, 16, 16}; /* level, lower corner, upper corner */
  DM               dm;
  Mat              A;
  Vec              b, u;
  KSP              ksp;
  PC               pc;
  PetscInt         iterations;
  PetscScalar      energy;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetDimension(dm, 2));
  PetscCall(DMTHBSetDegree(dm, 3, 3, 3));
  PetscCall(DMTHBSetCells(dm, 16, 16, 16));
  PetscCall(DMTHBAddBoxes(dm, 3, boxes));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));

  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &u, &b));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Source, NULL));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));

  /* The preconditioner finds the DM on the matrix. */
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecDot(b, u, &energy));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations, energy %.7f\n", iterations, (double)energy));
  PetscCheck(PetscAbsScalar(energy - PETSC_PI * PETSC_PI / 2) < 1e-6, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The energy should be pi^2 / 2");

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
