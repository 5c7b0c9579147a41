/* Gathered levels and joint steps save messages, and leave the V-cycle what it is by its definition. */
/* ranks: 4 */
#include "pc/pcbpxthb.h"
#include "support/models.h"

/* The preset fast, after the caller has fetched the sub-solves of so many levels. */
static PetscErrorCode SetUpFast(Mat A, const char text[], PetscInt fetched, PC *pc)
{
  PetscOptions options;
  KSP          smoother;

  PetscFunctionBegin;
  PetscCall(UseOptions(text, &options));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), pc));
  PetscCall(PCSetType(*pc, PCBPXTHB));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(PCBPXTHBSetPreset(*pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(PCBPXTHBSetCoarseLimit(*pc, 20));
  for (PetscInt l = 0; l < fetched; l++) PetscCall(PCBPXTHBGetSmoother(*pc, l, &smoother));
  PetscCall(PCSetUp(*pc));
  PetscCall(DropOptions(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Hierarchy *HierarchyOf(PC pc)
{
  return ((PC_BPXTHB *)pc->data)->hierarchy;
}

static PetscInt CountJointSteps(PC pc)
{
  PetscInt count = 0;

  for (PetscInt l = 0; l < HierarchyOf(pc)->count; l++) count += HierarchyOf(pc)->level[l].joint != NULL;
  return count;
}

static PetscErrorCode CheckSameOperator(const char what[], PC pc, PC expected, PetscReal tolerance)
{
  Random random = {7};
  Vec    b, x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(pc->pmat, &x, &b));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(FillAtRandom(&random, b));
  PetscCall(PCApply(pc, b, x));
  PetscCall(PCApply(expected, b, y));
  PetscCall(CheckSameVector(what, x, y, tolerance));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sub-solve that the caller has fetched is applied by itself, and the coarsest keeps all levels where they are. */
static PetscErrorCode CheckJointSteps(Mat A, PetscInt levels)
{
  PC joint, plain;

  PetscFunctionBegin;
  PetscCall(SetUpFast(A, "", 1, &joint));
  PetscCall(SetUpFast(A, "", levels, &plain));
  Check(CountJointSteps(joint) > CountJointSteps(plain), "The cycles have %d and %d joint steps", (int)CountJointSteps(joint),
        (int)CountJointSteps(plain));
  PetscCall(CheckSameOperator("joint steps", joint, plain, 1e-9));
  PetscCall(PCDestroy(&joint));
  PetscCall(PCDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fetching the sub-solve of a gathered level puts the levels back, as if it had been fetched before the set-up. */
static PetscErrorCode CheckFetchedLate(Mat A, PetscInt *gathered)
{
  PC  early, late;
  KSP smoother;

  PetscFunctionBegin;
  PetscCall(SetUpFast(A, "", 1, &early));
  PetscCall(SetUpFast(A, "", 0, &late));
  *gathered = HierarchyOf(late)->gathered - HierarchyOf(late)->thinned;
  Check(*gathered >= 2 && !HierarchyOf(early)->gathered, "The levels below %d are gathered", (int)*gathered);
  PetscCall(PCBPXTHBGetSmoother(late, 0, &smoother));
  const Hierarchy *h = HierarchyOf(late);

  for (PetscInt l = 0; l < h->count; l++) {
    PetscInt rows;

    PetscCall(MatGetLocalSize(h->level[l].matrix, &rows, NULL));
    Check(rows == h->level[l].owned, "Level %d has not come back", (int)l);
  }
  PetscCall(CheckSameOperator("levels that have come back", late, early, 1e-4));
  PetscCall(PCDestroy(&early));
  PetscCall(PCDestroy(&late));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b^T B b for the load vector, which does not depend on the numbering, after two set-ups. The levels that stay distributed are solved
   exactly, so nothing depends on the ranks. */
static PetscErrorCode MeasureEnergy(DM dm, PetscInt levels, PetscInt gathered, PetscReal *energy)
{
  PetscMPIInt size;
  char        text[1024] = "";
  Mat         A;
  Vec         b, x;
  PC          pc;

  PetscFunctionBegin;
  for (PetscInt l = gathered; l < levels; l++)
    PetscCall(PetscSNPrintf(text + strlen(text), sizeof(text) - strlen(text), "-bpxthb_levels_%d_pc_type bpxthbgather ", (int)l));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(SetUpFast(A, text, 0, &pc));
  PetscCall(MatScale(A, 2));
  PetscCall(PCApply(pc, b, x));
  PetscCall(VecDot(b, x, energy));
  PetscCallMPI(MPI_Comm_size(HierarchyOf(pc)->comm, &size));
  Check(size == 1 || HierarchyOf(pc)->gathered == HierarchyOf(pc)->thinned + gathered, "Other levels are gathered than before");
  PetscCall(PCDestroy(&pc));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFront(MPI_Comm comm, const char text[], PetscInt levels, DM *dm)
{
  PetscOptions options;

  PetscFunctionBegin;
  PetscCall(UseOptions(text, &options));
  PetscCall(DMTHBCreate(comm, dm));
  PetscCall(DMTHBSetTileSize(*dm, 4));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(ModelDescribe(MESH_FRONT, *dm));
  PetscCall(DMSetUp(*dm));
  PetscCall(ModelRefine(MESH_FRONT, levels, dm));
  PetscCall(DropOptions(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0, a gathered level has the smoother that it has on one rank. */
static PetscErrorCode CheckGathered(DM dm, const char text[], PetscInt levels, PetscInt gathered)
{
  PetscReal energy = 0, expected = 1;
  DM        alone;

  PetscFunctionBegin;
  PetscCall(MeasureEnergy(dm, levels, gathered, &energy));
  PetscCall(CreateFront(PETSC_COMM_SELF, text, levels, &alone));
  PetscCall(MeasureEnergy(alone, levels, gathered, &expected));
  PetscCall(DMDestroy(&alone));
  CheckClose(energy / expected, 1, 1e-8);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const char *const spaces[] = {"-dm_thb_dof 2", "-dm_thb_degree 3 -dm_thb_admissible_class 3", "-dm_thb_basis hb -dm_thb_admissible none"};
  const PetscInt    levels   = 6;

  PetscFunctionBegin;
  PetscCall(BPXTHBInitializePackage());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spaces); k++) {
    PetscInt gathered = 0;
    DM       dm;
    Mat      A;

    PetscCall(CreateFront(PETSC_COMM_WORLD, spaces[k], levels, &dm));
    PetscCall(CreateStiffness(dm, &A));
    PetscCall(CheckJointSteps(A, levels));
    PetscCall(CheckFetchedLate(A, &gathered));
    PetscCall(MatDestroy(&A));
    PetscCall(CheckGathered(dm, spaces[k], levels, gathered));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
