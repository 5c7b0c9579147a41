/* The C examples of the manual that stand in no tutorial. docs.py checks that the pages show these lines. */
/* ranks: 1 3 */
#include "support/application.h"

/* embedding.md */
static PetscErrorCode AddToSolver(KSP ksp, DM dm)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetDM(pc, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeRows(PC pc, PetscInt cells, const PetscInt64 boxes[], PetscInt n, const PetscInt level[],
                                   const PetscInt64 index[])
{
  MPI_Comm comm = PETSC_COMM_WORLD;
  DM       dm;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(comm, &dm));
  PetscCall(DMSetDimension(dm, 2));
  PetscCall(DMTHBSetDegree(dm, 3, 3, 3));
  PetscCall(DMTHBSetCells(dm, 8, 8, 1));
  PetscCall(DMTHBAddBoxes(dm, cells, boxes));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetDM(pc, dm));
  PetscCall(PCBPXTHBSetRowFunctions(pc, 2, n, level, index));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveLevels(PC pc, PetscInt levels, const Mat prolongation[], const IS subspace[])
{
  PetscFunctionBeginUser;
  PetscCall(BPXTHBInitializePackage());
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetHierarchy(pc, levels, prolongation, subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* pde.md */
static PetscErrorCode Poisson(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  const PetscInt n = cell->functions;

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < n; i++) {
      vector[i] += p->weight * p->x[0] * p->value[i];
      for (PetscInt j = 0; j < n; j++)
        for (PetscInt c = 0; c < cell->dim; c++) matrix[i * n + j] += p->weight * p->gradient[i][c] * p->gradient[j][c];
    }
  return 0;
}

/* By symmetry, the integral of u for f = x is half that for f = 1, which a Fourier series gives. */
static PetscErrorCode CheckCellLoop(DM dm)
{
  Mat       A;
  Vec       b, u;
  PetscReal integral, series = 0;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, Poisson, NULL, A, b));
  PetscCall(VecDuplicate(b, &u));
  PetscCall(SolveByCG(A, 100, b, u));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(VecDot(b, u, &integral));
  for (PetscInt i = 1; i < 200; i += 2)
    for (PetscInt j = 1; j < 200; j += 2) series += 64 / PetscPowRealInt(PETSC_PI, 6) / PetscSqr((PetscReal)(i * j)) / (i * i + j * j);
  CheckClose(2 * integral / series, 1, 1e-4);
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The active cells and the unknowns of the DM stand for those of an application. */
static PetscErrorCode DescribeLike(PC pc, DM dm)
{
  PetscInt    cells, n, *level;
  PetscInt64 *boxes, *index;

  PetscFunctionBeginUser;
  PetscCall(DMTHBGetNumCells(dm, &cells, NULL));
  PetscCall(DMTHBGetNumUnknowns(dm, &n, NULL));
  PetscCall(PetscMalloc3(5 * (size_t)cells, &boxes, n, &level, 2 * (size_t)n, &index));
  for (PetscInt cell = 0; cell < cells; cell++) {
    PetscInt64 *box = boxes + 5 * (size_t)cell;
    PetscInt    l;

    PetscCall(DMTHBGetCell(dm, cell, &l, box + 1, NULL, NULL));
    box[0] = l;
    box[3] = box[1] + 1;
    box[4] = box[2] + 1;
  }
  PetscCall(DMTHBGetUnknownFunctions(dm, level, index));
  PetscCall(DescribeRows(pc, cells, boxes, n, level, index));
  PetscCall(PetscFree3(boxes, level, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveLevelsLike(PC pc, PC model)
{
  Mat prolongation[3];
  IS  subspace[3];

  PetscFunctionBeginUser;
  for (PetscInt l = 1; l < 3; l++) {
    PetscCall(PCBPXTHBGetProlongation(model, l, &prolongation[l]));
    PetscCall(PCBPXTHBGetSubspace(model, l, &subspace[l]));
  }
  PetscCall(GiveLevels(pc, 3, prolongation, subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each way gives the same preconditioner. Jacobi, unlike Gauss-Seidel, does not depend on the order of the rows. */
static PetscErrorCode CheckWaysToEmbed(DM dm)
{
  enum { NATURAL, ROWS, LEVELS, WAYS };
  Random random = {1};
  KSP    ksp[WAYS];
  PC     pc[WAYS];
  Vec    b, x[WAYS];
  Mat    A;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("-bpxthb_levels_pc_type jacobi"));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatCreateVecs(A, NULL, &b));
  PetscCall(FillAtRandom(&random, b));
  for (PetscInt way = 0; way < WAYS; way++) {
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp[way]));
    PetscCall(KSPSetOperators(ksp[way], A, A));
    PetscCall(KSPGetPC(ksp[way], &pc[way]));
    PetscCall(way == NATURAL ? AddToSolver(ksp[way], dm) : way == ROWS ? DescribeLike(pc[way], dm) : GiveLevelsLike(pc[way], pc[NATURAL]));
    PetscCall(VecDuplicate(b, &x[way]));
    PetscCall(PCApply(pc[way], b, x[way]));
    PetscCall(CheckSameVector("The preconditioned vector", x[way], x[NATURAL], 1e-10));
  }
  for (PetscInt way = 0; way < WAYS; way++) {
    PetscCall(KSPDestroy(&ksp[way]));
    PetscCall(VecDestroy(&x[way]));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* contributing.md */
static PetscErrorCode Test(void)
{
  PetscReal measure;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(CreateFromOptions("-dm_thb_degree 3 -dm_thb_boxes 1,0,0,8,8,2,0,0,8,8 -dm_thb_tile_size 4", &dm));
  PetscCall(DMTHBComputeMeasure(dm, &measure));
  CheckClose(measure, 1, 1e-13);
  PetscCall(CheckCellLoop(dm));
  PetscCall(CheckWaysToEmbed(dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
