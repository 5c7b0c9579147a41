/* The default of the source, and point loads. Without Dirichlet sides, the entries of a load vector add up to the whole load. */
/* ranks: 2 */
#include "support/testing.h"
#include <bpxthb.h>

static PetscErrorCode Three(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  value[0] = 3;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckTotal(DM dm, PetscReal expected)
{
  Vec         b;
  PetscScalar total;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(VecSum(b, &total));
  CheckClose(total, expected, 1e-13);
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSquare(DMTHBEquation equation, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetEquation(*dm, equation));
  PetscCall(DMTHBSetDirichletSides(*dm, 0, NULL));
  PetscCall(DMTHBSetTileSize(*dm, 2));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const struct {
    DMTHBCoefficient which;
    PetscReal        total;
  } cases[] = {{DMTHB_DIFFUSION, 1}, {DMTHB_ROBIN, 1}, {DMTHB_SOURCE, 3}, {DMTHB_DIRICHLET, 0}, {DMTHB_NEUMANN, 12}};
  DM dm, fine;

  PetscFunctionBegin;
  PetscCall(CreateSquare(DMTHB_EQUATION_ELASTICITY, &dm));
  PetscCall(CheckTotal(dm, 0));
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateSquare(DMTHB_EQUATION_DIFFUSION, &dm));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    PetscCall(DMTHBSetCoefficient(dm, cases[k].which, Three, NULL));
    PetscCall(CheckTotal(dm, cases[k].total));
    PetscCall(DMTHBSetCoefficient(dm, cases[k].which, NULL, NULL));
  }

  /* Loads on the corner of four tiles and of the domain count once. Those that are refused leave the others. */
  PetscCall(DMTHBSetPointLoads(dm, 2, (PetscReal[]){0.5, 0.5, 1, 1}, (PetscScalar[]){2, 5}));
  CheckFails(DMTHBSetPointLoads(dm, 1, (PetscReal[]){0.5, 2}, (PetscScalar[]){1}), "lies outside the domain");
  CheckFails(DMTHBSetPointLoads(dm, 1, (PetscReal[]){0.5, 0.5}, (PetscScalar[]){NAN}), "must be finite");
  PetscCall(DMTHBRefine(dm, NULL, &fine));
  PetscCall(DMTHBSetPointLoads(dm, 0, NULL, NULL));
  PetscCall(CheckTotal(dm, 1));
  PetscCall(CheckTotal(fine, 7));
  PetscCall(DMDestroy(&fine));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
