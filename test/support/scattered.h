/* Random spaces on uneven knots, whose meshes are not graded and can share a part of their refinement. */
#pragma once
#include "support/testing.h"
#include <bpxthb.h>

typedef struct {
  PetscInt   dim, degree[3], dof, tile, sides; /* bit s - 1 for the Dirichlet side s */
  DMTHBBasis basis;
  uint64_t   knots, boxes[2]; /* seeds; 0 for no boxes */
} Scattered;

#define SCATTERED_SPANS 4

static inline Scattered ScatteredDraw(Random *random, PetscInt dim, PetscInt lowest, PetscInt highest)
{
  Scattered space = {.dim = dim, .knots = RandomBits(random)};

  for (PetscInt d = 0; d < 3; d++) space.degree[d] = RandomInt(random, lowest, highest);
  space.dof      = RandomInt(random, 1, 2);
  space.tile     = (PetscInt)2 << RandomInt(random, 0, 1);
  space.sides    = RandomInt(random, 0, ((PetscInt)1 << 2 * dim) - 1);
  space.basis    = (DMTHBBasis)RandomInt(random, 0, 1);
  space.boxes[0] = RandomBits(random);
  return space;
}

static inline PetscErrorCode ScatterKnots(const Scattered *space, DM dm)
{
  Random random = {space->knots};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < space->dim; d++) {
    PetscReal knots[9 * (SCATTERED_SPANS + 1)], at = 0;
    PetscInt  n = 0;

    for (PetscInt b = 0; b <= SCATTERED_SPANS; b++) {
      const PetscInt inner = RandomInt(&random, 0, 2) ? 1 : RandomInt(&random, 1, space->degree[d]);

      for (PetscInt k = b % SCATTERED_SPANS ? inner : space->degree[d] + 1; k > 0; k--) knots[n++] = at;
      at += 1 + RandomReal(&random);
    }
    PetscCall(DMTHBSetKnots(dm, d, n, knots));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ScatterBoxes(PetscInt dim, uint64_t seed, DM dm)
{
  Random random = {seed};

  PetscFunctionBegin;
  if (!seed) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt b = 0; b < 3; b++) {
    PetscInt64     box[7] = {RandomInt(&random, 1, dim == 3 ? 2 : 4)};
    const PetscInt cells  = (PetscInt)SCATTERED_SPANS << box[0];

    for (PetscInt d = 0; d < dim; d++) {
      const PetscInt start = RandomInt(&random, -3, cells - 1), width = RandomInt(&random, 4, dim == 3 ? 8 : 24);

      box[1 + d]       = PetscMax(start, 0);
      box[1 + dim + d] = PetscMin(start + width, cells);
    }
    PetscCall(DMTHBAddBoxes(dm, 1, box));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM is not yet set up. */
static inline PetscErrorCode ScatteredDescribe(const Scattered *space, DM *dm)
{
  PetscInt sides[6], n = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < 6; s++)
    if (space->sides >> s & 1) sides[n++] = s + 1;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetDimension(*dm, space->dim));
  PetscCall(DMTHBSetDegree(*dm, space->degree[0], space->degree[1], space->degree[2]));
  PetscCall(DMTHBSetDof(*dm, space->dof));
  PetscCall(DMTHBSetTileSize(*dm, space->tile));
  PetscCall(DMTHBSetBasis(*dm, space->basis));
  PetscCall(DMTHBSetDirichletSides(*dm, n, sides));
  PetscCall(ScatterKnots(space, *dm));
  for (PetscInt k = 0; k < 2; k++) PetscCall(ScatterBoxes(space->dim, space->boxes[k], *dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM with one of its local vectors. */
typedef struct {
  DM  dm;
  Vec u;
} Solution;

static inline PetscErrorCode SolutionSetUp(Solution *solution)
{
  PetscFunctionBegin;
  PetscCall(DMSetUp(solution->dm));
  PetscCall(DMCreateLocalVector(solution->dm, &solution->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SolutionFree(Solution *solution)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&solution->u));
  PetscCall(DMDestroy(&solution->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the problem of the DM, which must have one solution, to rounding. */
static inline PetscErrorCode SolutionSolve(Solution *solution)
{
  Mat A;
  Vec b, x;
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(solution->dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBProjectBoundary(solution->dm, solution->u));
  PetscCall(DMTHBAssembleStiffness(solution->dm, A));
  PetscCall(DMTHBAssembleLoad(solution->dm, solution->u, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-14, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(DMGlobalToLocal(solution->dm, x, INSERT_VALUES, solution->u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
