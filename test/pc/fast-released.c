/* On one rank, the preset fast takes at most the iterations that the manual of release 0.2.0 gives for the model meshes. That release
   smoothed twice in a step at degree 6, so there its figures count double. It did so on some biharmonic levels too, which allows two more. */
/* ranks: 1 */
#include "support/direct.h"
#include "support/mechanics.h"
#include "support/models.h"

typedef struct {
  ModelMesh mesh;
  int       dim, degree, levels, iterations;
  PetscBool biharmonic;
} Case;

static PetscErrorCode CheckCase(const Case *c)
{
  char     geometry[PETSC_MAX_PATH_LEN];
  PetscInt iterations = 0;
  DM       dm;
  Mat      A;
  Vec      b, x;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(geometry, sizeof(geometry), "%s/tutorials/geometry/%sannulus.txt", getenv("ROOT"), c->dim == 3 ? "thick-" : ""));
  PetscCall(CreateModel(&(Model){c->mesh, c->dim, c->degree, c->levels, c->mesh == MESH_FRONT ? "t" : "none", 2, "thb"}, geometry, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  if (c->biharmonic) PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 2, PETSC_DECIDE, BiharmonicCell, NULL, A, b));
  else {
    PetscCall(DMTHBAssembleStiffness(dm, A));
    PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  }
  PetscCall(SolveWith(FAST "-ksp_rtol 1e-8 -ksp_norm_type unpreconditioned", A, b, x, &iterations));
  Check(iterations <= (c->degree == 6 ? 2 : 1) * c->iterations + (c->biharmonic ? 2 : 0),
        "Degree %d with %d levels in %dD takes %d iterations, not %d", c->degree, c->levels, c->dim, (int)iterations, c->iterations);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const Case cases[] = {
      {MESH_CORNER, 2, 2, 10, 3, PETSC_FALSE}, {MESH_CORNER, 2, 3, 8, 3, PETSC_FALSE}, {MESH_CORNER, 2, 4, 8, 3, PETSC_FALSE},
      {MESH_FRONT, 2, 3, 8, 4, PETSC_FALSE},   {MESH_CORNER, 3, 2, 5, 3, PETSC_FALSE}, {MESH_CORNER, 3, 3, 5, 3, PETSC_FALSE},
      {MESH_CORNER, 2, 6, 7, 3, PETSC_FALSE},  {MESH_FRONT, 2, 6, 10, 4, PETSC_FALSE}, {MESH_FRONT, 2, 2, 7, 8, PETSC_TRUE},
      {MESH_FRONT, 2, 3, 7, 6, PETSC_TRUE},    {MESH_FRONT, 2, 4, 6, 7, PETSC_TRUE},
  };

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) PetscCall(CheckCase(&cases[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
