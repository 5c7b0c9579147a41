/* What PetscInt cannot count, has too many levels or does not fit in memory is refused on all ranks before it takes memory. */
/* ranks: 1 3 */
#include "mesh/limits.h"
#include "mesh/refine.h"
#include "support/models.h"
#include "support/patchfiles.h"
#include <sys/resource.h>

#define TOO_MANY "more than PetscInt can count"

static PetscErrorCode CheckRefused(const char options[], const char text[])
{
  DM dm;

  PetscFunctionBegin;
  CheckFails(CreateFromOptions(options, &dm), text);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBoxesInFileRefused(const char boxes[], const char text[])
{
  char xml[1024], options[256];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(xml, sizeof(xml), "<xml><Basis type=\"THBSplineBasis2\">" TRAPEZOID_BASIS "%s</Basis></xml>", boxes));
  PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_thb_load %s", SaveText(xml)));
  PetscCall(CheckRefused(options, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckModelRefused(const char options[], ModelMesh mesh, PetscInt levels)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions(options, &dm));
  CheckFails(ModelRefine(mesh, levels, &dm), TOO_MANY);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAnyIndices(void)
{
  PetscFunctionBegin;
  PetscCall(CheckRefused("-dm_thb_dim 3 -dm_thb_cells 4000000", "6.4e+19"));
  PetscCall(CheckRefused("-dm_refine 39", TOO_MANY));
  PetscCall(CheckRefused("-dm_thb_boxes 39,0,0,4000000000000,4000000000000", "1.6e+25"));
  PetscCall(CheckRefused("-dm_thb_dim 3 -dm_thb_cells 1 -dm_thb_boxes 8,0,0,0,32,32,32 -dm_refine 16", TOO_MANY));
  PetscCall(CheckRefused("-dm_refine 40", "refinements is 40"));
  PetscCall(CheckRefused("-dm_thb_dim 1 -dm_thb_cells 1 -dm_thb_boxes 20,0,2 -dm_refine 22", "43 levels; the limit is 40"));
  PetscCall(CheckBoxesInFileRefused("<box level=\"40\">0 0 2 2</box>", "level 40 exceeds"));
  PetscCall(CheckModelRefused("", MESH_CORNER, 40));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each of these is within a small factor of 2^31, and most are too large only for their coarser levels or their components. */
static PetscErrorCode TestNarrowly(void)
{
  PetscFunctionBegin;
  PetscCall(CheckRefused("-dm_thb_cells 46340", TOO_MANY));
  PetscCall(CheckRefused("-dm_thb_cells 1000 -dm_thb_dof 3000", TOO_MANY));
  PetscCall(CheckRefused("-dm_thb_cells 1 -dm_thb_dof 1000000000", "9e+09"));
  PetscCall(CheckRefused("-dm_thb_cells 11 -dm_refine 12", TOO_MANY));
  PetscCall(CheckRefused("-dm_thb_boxes 13,0,0,44000,44000", TOO_MANY));
  PetscCall(CheckRefused("-dm_thb_boxes 12,0,0,20000,20000 -dm_thb_dof 5", TOO_MANY));
  PetscCall(CheckRefused("-dm_thb_boxes 12,0,0,22000,22000 -dm_refine 1", TOO_MANY));
  PetscCall(CheckRefused("-dm_thb_boxes 13,0,0,30000,30000,13,20000,20000,50000,50000", TOO_MANY));
  PetscCall(CheckBoxesInFileRefused("<box level=\"30\">0 0 2 1073741824</box>", TOO_MANY));
  PetscCall(CheckModelRefused("-dm_thb_dim 1", MESH_CORNER, 32));
  PetscCall(CheckModelRefused("-dm_thb_dof 2", MESH_CORNER, 16));
  PetscCall(CheckModelRefused("-dm_thb_cells 11", MESH_UNIFORM, 13));
  PetscCall(CheckModelRefused("-dm_thb_cells 9", MESH_THIRD, 15));
  PetscCall(CheckModelRefused("", MESH_FRONT, 26));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With its ancestors the box has 4/3 of 9e8 cells, however often it is given. */
static PetscErrorCode TestOverlap(const Mesh *mesh)
{
  const LevelBox box   = {0, 13, {{0, 0, 0}, {30000, 30000, 1}}};
  PetscReal      cells = 0;

  PetscFunctionBegin;
  PetscCall(MeshCountPlan(mesh, 3, (LevelBox[]){box, box, box}, 0, 1, &cells));
  Check(PetscAbsReal(cells / 1.2e9 - 1) < 1e-3, "The box has %g cells", (double)cells);
  CheckFails(MeshCheckPlan(mesh, 3, (LevelBox[]){box, box, box}, 0, 2), TOO_MANY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells, the functions and the matrix entries of small spaces with many components. On 3 ranks, one has all the entries. */
static PetscErrorCode TestComponents(void)
{
  DM  dm, fine = NULL;
  Mat A = NULL;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions("-dm_thb_dof 10000000", &dm));
  CheckFails(DMTHBRefine(dm, NULL, &fine), "3.2e+09"); /* 8^2 + 16^2 cells */
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateFromOptions("-dm_thb_cells 1 -dm_thb_dof 100000000", &dm));
  CheckFails(DMTHBRefine(dm, NULL, &fine), "2.5e+09"); /* 3^2 + 4^2 functions */
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateFromOptions("-dm_thb_dof 2000", &dm));
  CheckFails(DMCreateMatrix(dm, &A), "4.624e+09 matrix entries"); /* (5 * 8 - 6)^2 blocks */
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real mesh this near the limit would take gigabytes, so a small one poses as it. */
static PetscErrorCode TestOutgrowing(Mesh *mesh)
{
  Mesh *fine = NULL;

  PetscFunctionBegin;
  mesh->cells = PETSC_INT_MAX / 4 * 3 - 100;
  CheckFails(MeshRefine(mesh, (Grading){GRADING_NONE, 0}, -1, NULL, &fine), TOO_MANY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMesh(void)
{
  Tensor        tensor;
  Connectivity *connectivity;
  Multipatch   *multipatch;
  Mesh         *mesh;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 2; d++) PetscCall(KnotsCreateFromVector(1, 4, (PetscReal[]){0, 0, 1, 1}, 2, 8, &tensor.knots[d]));
  PetscCall(KnotsCreate(0, 1, (PetscReal[]){0, 1}, NULL, &tensor.knots[2]));
  PetscCall(ConnectivityCreate(2, 1, &connectivity));
  PetscCall(MultipatchCreate(connectivity, &tensor, &multipatch));
  PetscCall(ConnectivityDestroy(&connectivity));
  PetscCall(MeshCreate(PETSC_COMM_WORLD, multipatch, 4, &mesh));
  PetscCall(MultipatchDestroy(&multipatch));
  PetscCall(TestOverlap(mesh));
  PetscCall(TestOutgrowing(mesh));
  PetscCall(MeshDestroy(&mesh));
  PetscCall(TensorFree(&tensor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 2^32 + 2 and 2^64 + 2 would wrap around to 2, which each of these options accepts. */
static PetscErrorCode TestIntegerOptions(const char number[])
{
  const char *const names[] = {"-dm_thb_dim",
                               "-dm_thb_degree",
                               "-dm_thb_cells",
                               "-dm_thb_dof",
                               "-dm_thb_dirichlet",
                               "-dm_thb_tile_size",
                               "-dm_thb_geometry_index",
                               "-dm_thb_load_index",
                               "-dm_thb_admissible_class",
                               "-dm_refine"};
  char              options[128];
  PC                pc;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names); k++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), "%s %s", names[k], number));
    PetscCall(CheckRefused(options, "is too large"));
  }
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetOptionsPrefix(pc, "inner_"));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PetscOptionsSetValue(NULL, "-inner_pc_bpxthb_coarse_limit", number));
  PetscCall(PetscSNPrintf(options, sizeof(options), "-inner_pc_bpxthb_coarse_limit %s is too large", number));
  CheckFails(PCSetFromOptions(pc), options);
  PetscCall(PetscOptionsClearValue(NULL, "-inner_pc_bpxthb_coarse_limit"));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the last rank is limited, to 1 GB of data. A 2D space with 2^15 cells a side has 4/3 of 2^30 cells on its levels, and the matrix
   has (5 * 8 - 6)^2 blocks of 500^2 entries. AddressSanitizer cannot live within such a limit. */
static PetscErrorCode TestMemory(void)
{
  PetscFunctionBegin;
#if !defined(__SANITIZE_ADDRESS__)
  struct rlimit before;
  char         *data = NULL;
  DM            dm;
  Mat           A = NULL;

  Check(!getrlimit(RLIMIT_DATA, &before), "The limit cannot be read");
  if (PetscGlobalRank == PetscGlobalSize - 1) {
    Check(!setrlimit(RLIMIT_DATA, &(struct rlimit){1000000000, before.rlim_max}), "The limit cannot be set");
    CheckFails(MallocLarge(3000000000, &data), "Not enough memory: a request for 3 GB");
  }
  PetscCall(CheckRefused("-dm_refine 12", "Not enough memory: the space needs"));
  PetscCall(CheckRefused("-dm_thb_boxes 12,0,0,30000,30000", "Not enough memory: the space needs"));
  if (PetscGlobalSize == 1) {
    PetscCall(CreateFromOptions("-dm_thb_dof 500", &dm));
    CheckFails(DMCreateMatrix(dm, &A), sizeof(PetscInt) == 4 ? "the matrix needs at least 3.47 GB" : "the matrix needs at least 4.62 GB");
    PetscCall(DMDestroy(&dm));
  }
  Check(!setrlimit(RLIMIT_DATA, &before), "The limit cannot be lifted");
#endif
  CheckFails(MemoryCheckAvailable(PETSC_COMM_WORLD, PetscGlobalRank ? 0 : 1e18, "this"), "this needs at least 1e+09 GB");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscLogDouble most;

  PetscFunctionBegin;
  PetscCall(TestAnyIndices());
  PetscCall(TestIntegerOptions("18446744073709551618"));
  PetscCall(TestMemory());
  if (!PetscDefined(USE_64BIT_INDICES)) {
    PetscCall(TestIntegerOptions("4294967298"));
    PetscCall(TestIntegerOptions("-4294967294"));
    PetscCall(TestNarrowly());
    PetscCall(TestComponents());
    PetscCall(TestMesh());
  }
  PetscCall(PetscMallocGetMaximumUsage(&most)); /* known under -malloc_dump */
  Check(most < 1e7, "The refusals have taken %g bytes", most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
