/* The preset fast takes at most the iterations that docs/performance.md claims for one rank, on its cases, most with fewer levels.
   Cases G and H need their full size, and are left to the benchmark. */
/* ranks: 1 */
#include "support/direct.h"
#include "support/mechanics.h"
#include "support/models.h"

typedef struct {
  const char *name;
  ModelMesh   mesh;
  int         dim, degree, levels;
  PetscBool   biharmonic;
} Case;

/* Reads n from the first row of the form "| name | ... | time (n) | ...", where the first bracket counts. */
static PetscErrorCode ReadClaim(const char name[], PetscInt *iterations)
{
  char path[PETSC_MAX_PATH_LEN], line[512], start[32];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/docs/performance.md", getenv("ROOT")));
  FILE *file = fopen(path, "r");

  Check(file, "docs/performance.md cannot be opened");
  PetscCall(PetscSNPrintf(start, sizeof(start), "| %s | ", name));
  *iterations = 0;
  while (!*iterations && fgets(line, sizeof(line), file)) {
    if (strncmp(line, start, strlen(start)) != 0) continue;
    const char *rest = strchr(line, '(');

    if (rest) *iterations = (PetscInt)strtol(rest + 1, NULL, 10);
  }
  Check(!fclose(file) && *iterations, "The manual has no iterations for case %s", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCase(const Case *c)
{
  char     geometry[PETSC_MAX_PATH_LEN];
  PetscInt claimed = 0, iterations = 0;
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
  PetscCall(ReadClaim(c->name, &claimed));
  Check(iterations <= claimed, "Case %s takes %d iterations, and the manual claims %d", c->name, (int)iterations, (int)claimed);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const Case cases[] = {
      {"A", MESH_CORNER, 2, 2, 10, PETSC_FALSE},         {"B", MESH_CORNER, 2, 3, 8, PETSC_FALSE},
      {"C", MESH_CORNER, 2, 4, 8, PETSC_FALSE},          {"D", MESH_FRONT, 2, 3, 8, PETSC_FALSE},
      {"E", MESH_CORNER, 3, 2, 5, PETSC_FALSE},          {"F", MESH_CORNER, 3, 3, 5, PETSC_FALSE},
      {"corner-6", MESH_CORNER, 2, 6, 7, PETSC_FALSE},   {"front-6", MESH_FRONT, 2, 6, 10, PETSC_FALSE},
      {"biharmonic-2", MESH_FRONT, 2, 2, 7, PETSC_TRUE}, {"biharmonic-3", MESH_FRONT, 2, 3, 7, PETSC_TRUE},
      {"biharmonic-4", MESH_FRONT, 2, 4, 6, PETSC_TRUE},
  };

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) PetscCall(CheckCase(&cases[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
