/* What PetscInt cannot count, or has too many levels, is refused on all ranks before it takes memory, whichever way it comes in. */
/* ranks: 1 3 */
#include "mesh/limits.h"
#include "mesh/refine.h"
#include "support/models.h"
#include "support/patchfiles.h"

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
  const LevelBox box = {13, {{0, 0, 0}, {30000, 30000, 1}}};

  PetscFunctionBegin;
  PetscCall(MeshCheckPlan(mesh, 3, (LevelBox[]){box, box, box}, 0, 1));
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
  Tensor tensor;
  Mesh  *mesh;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 2; d++) PetscCall(KnotsCreateFromVector(1, 4, (PetscReal[]){0, 0, 1, 1}, 2, 8, &tensor.knots[d]));
  PetscCall(KnotsCreate(0, 1, (PetscReal[]){0, 1}, NULL, &tensor.knots[2]));
  PetscCall(MeshCreate(PETSC_COMM_WORLD, &tensor, 4, &mesh));
  PetscCall(TestOverlap(mesh));
  PetscCall(TestOutgrowing(mesh));
  PetscCall(MeshDestroy(&mesh));
  PetscCall(TensorFree(&tensor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscLogDouble most;

  PetscFunctionBegin;
  PetscCall(TestAnyIndices());
  if (!PetscDefined(USE_64BIT_INDICES)) {
    PetscCall(TestNarrowly());
    PetscCall(TestComponents());
    PetscCall(TestMesh());
  }
  PetscCall(PetscMallocGetMaximumUsage(&most)); /* known under -malloc_dump */
  Check(most < 1e7, "The refusals have taken %g bytes", most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
