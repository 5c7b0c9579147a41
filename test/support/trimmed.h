/* Trimmed domains in the unit square and cube, and solving on them. All is collective. */
#pragma once
#include "support/steps.h"

/* A level set of one point, moved by an offset along each direction. */
typedef struct {
  PetscReal (*at)(const PetscReal x[3]);
  PetscReal offset;
} Shape;

static inline PetscErrorCode EvaluateShape(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal value[], void *context)
{
  const Shape *shape = context;

  for (PetscInt k = 0; k < n; k++, x += 3)
    value[k] = shape->at((PetscReal[]){x[0] - shape->offset, x[1] - shape->offset, dim == 3 ? x[2] - shape->offset : 0.5});
  return PETSC_SUCCESS;
}

static inline PetscReal Ball(const PetscReal x[3])
{
  return PetscSqr(x[0] - 0.5) + PetscSqr(x[1] - 0.5) + PetscSqr(x[2] - 0.5) - 0.16;
}

/* Its sides lie on the lines of a grid of four cells. */
static inline PetscReal Cube(const PetscReal x[3])
{
  return fmax(fmax(fabs(x[0] - 0.5), fabs(x[1] - 0.5)), fabs(x[2] - 0.5)) - 0.25;
}

/* A hole in the middle, and a notch in side 1. */
static inline PetscReal Holes(const PetscReal x[3])
{
  return fmax(0.2 - hypot(hypot(x[0] - 0.6, x[1] - 0.5), x[2] - 0.5), 0.17 - hypot(x[0] - 0.03, x[1] - 0.4));
}

/* The shape must outlive the DM. */
static inline PetscErrorCode CreateTrimmedFor(DMTHBEquation equation, const char text[], const Shape *shape, DM *dm)
{
  PetscOptions   options;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(UseOptions(text, &options));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetEquation(*dm, equation));
  PetscCall(DMTHBSetTileSize(*dm, 4));
  PetscCall(DMTHBSetLevelSet(*dm, EvaluateShape, (void *)shape));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DropOptions(&options));
  error = DMSetUp(*dm);
  if (error) PetscCall(DMDestroy(dm));
  PetscFunctionReturn(error);
}

static inline PetscErrorCode CreateTrimmed(const char text[], const Shape *shape, DM *dm)
{
  return CreateTrimmedFor(DMTHB_EQUATION_DIFFUSION, text, shape, dm);
}

/* The built-in problem, into a new local vector. The iterations, unless they are NULL, are those to 1e-8; the solve then goes on.
   The low coarse limit gives small meshes several levels, and keeps a direct solve from taking their place. */
static inline PetscErrorCode SolveTrimmed(DM dm, Vec *u, PetscInt *iterations)
{
  Mat A;
  Vec b, x;
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(dm, u));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBProjectBoundary(dm, *u));
  PetscCall(DMTHBAssembleLoad(dm, *u, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(PCBPXTHBSetCoarseLimit(pc, 100));
  if (iterations) {
    PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 200));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetIterationNumber(ksp, iterations));
  }
  PetscCall(KSPSetTolerances(ksp, 1e-12, 0, PETSC_DEFAULT, 200));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, *u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
