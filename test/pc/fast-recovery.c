/* Each way in which the set-up of a V-cycle recovers from a bad smoother: that it was needed, that PCView() shows it, and that the
   result is right. */
/* ranks: 1 3 */
#include "pc/pcbpxthb.h"
#include "support/direct.h"
#include "support/mechanics.h"
#include "support/models.h"

typedef struct {
  DM  dm;
  Mat A;
  Vec b, x;
  KSP ksp;
} System;

static PetscErrorCode SystemCreate(ModelMesh mesh, int dim, int degree, int levels, System *s)
{
  PetscFunctionBegin;
  *s = (System){0};
  PetscCall(CreateModel(&(Model){mesh, dim, degree, levels, "t", 2, "thb"}, NULL, &s->dm));
  PetscCall(CreateStiffness(s->dm, &s->A));
  PetscCall(MatCreateVecs(s->A, &s->x, &s->b));
  PetscCall(DMTHBAssembleLoad(s->dm, NULL, s->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SystemFree(System *s)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(VecDestroy(&s->b));
  PetscCall(VecDestroy(&s->x));
  PetscCall(MatDestroy(&s->A));
  PetscCall(DMDestroy(&s->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves by CG in at most so many iterations, checks the true residual, and gives the inside of the PC. */
static PetscErrorCode SystemSolve(System *s, const char text[], PetscInt most, const PC_BPXTHB **bpx)
{
  PetscOptions options;
  PetscReal    load, residual;
  PC           pc;
  Vec          r;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(UseOptions(text, &options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &s->ksp));
  PetscCall(KSPSetOperators(s->ksp, s->A, s->A));
  PetscCall(KSPSetType(s->ksp, KSPCG));
  PetscCall(KSPSetNormType(s->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(s->ksp, 1e-8, 0, PETSC_DEFAULT, most));
  PetscCall(KSPSetErrorIfNotConverged(s->ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(s->ksp));
  PetscCall(KSPSolve(s->ksp, s->b, s->x));
  PetscCall(DropOptions(&options));
  PetscCall(VecDuplicate(s->b, &r));
  PetscCall(MatResidual(s->A, s->b, s->x, r));
  PetscCall(VecNorm(s->b, NORM_2, &load));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecDestroy(&r));
  Check(residual <= 1e-7 * load, "With %s the relative residual is %g", text, (double)(residual / load));
  *bpx = pc->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckView(const System *s, const char expected[])
{
  char        text[8192] = "";
  FILE       *file       = tmpfile();
  PetscViewer viewer;

  PetscFunctionBegin;
  Check(file, "There is no temporary file");
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(KSPView(s->ksp, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  const size_t length = fseek(file, 0, SEEK_SET) ? 0 : fread(text, 1, sizeof(text) - 1, file);

  Check(!fclose(file), "The temporary file cannot be closed");
  if (!PetscGlobalRank) Check(length && strstr(text, expected), "The view lacks \"%s\":\n%s", expected, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* IC(0) breaks down on the finest level of the biharmonic operator, and compensation cures that without fill. */
static PetscErrorCode CheckBreakdown(void)
{
  const PC_BPXTHB *bpx = NULL;
  System           s;
  PC               plain;
  PCFailedReason   reason;

  PetscFunctionBegin;
  PetscCall(SystemCreate(MESH_FRONT, 2, 2, 4, &s));
  PetscCall(MatZeroEntries(s.A));
  PetscCall(VecZeroEntries(s.b));
  PetscCall(DMTHBLoopCells(s.dm, DMTHB_DOMAIN, 2, PETSC_DECIDE, BiharmonicCell, NULL, s.A, s.b));
  PetscCall(SystemSolve(&s, FAST, 12, &bpx));
  const Level *finest = &bpx->hierarchy->level[bpx->hierarchy->count - 1];

  Check(finest->variant.compensation > 0 && !finest->variant.fill, "The finest level has no compensation, or has fill");
  PetscCall(CheckView(&s, "compensation"));
  if (PetscGlobalSize == 1) {
    PetscCall(CreatePC(finest->matrix, &plain));
    PetscCall(PCSetType(plain, PCBPXTHBICC));
    PetscCall(PCSetUp(plain));
    PetscCall(PCGetFailedReason(plain, &reason));
    Check(reason == PC_FACTOR_NUMERIC_ZEROPIVOT, "IC(0) has not broken down");
    PetscCall(PCDestroy(&plain));
  }
  PetscCall(SystemFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power method, with the Rayleigh quotient x^T A R A x / x^T A x, which is at most the largest eigenvalue of RA. */
static PetscErrorCode CheckEstimate(const Level *level)
{
  Random    random = {1};
  PetscReal above = 0, below = 1;
  Vec       x, r;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(level->matrix, &x, &r));
  PetscCall(FillAtRandom(&random, x));
  for (int step = 0; step < 25; step++) {
    PetscCall(MatMult(level->matrix, x, r));
    PetscCall(VecDot(x, r, &below));
    PetscCall(KSPSolve(level->smoother, r, x));
    PetscCall(VecDot(x, r, &above));
  }
  Check(above / below > 2, "The smoother does not overshoot: %g", (double)(above / below));
  CheckClose(level->largest, above / below, 0.1);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi overshoots in 3D, and is damped. IC(0) overshoots a little at degree 4, and gets a second step. */
static PetscErrorCode CheckOvershoot(PetscBool jacobi)
{
  const PC_BPXTHB *bpx = NULL;
  System           s;

  PetscFunctionBegin;
  PetscCall(SystemCreate(MESH_FRONT, 3, jacobi ? 2 : 4, jacobi ? 2 : 4, &s));
  PetscCall(SystemSolve(&s, jacobi ? FAST "-bpxthb_levels_pc_type jacobi" : FAST, jacobi ? 100 : 6, &bpx));
  PetscCall(CheckEstimate(&bpx->hierarchy->level[bpx->hierarchy->count - 1]));
  PetscCall(CheckView(&s, jacobi ? "damped by" : "second step"));
  PetscCall(SystemFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At degree 8 the whole matrix is factored. A caller who fetches a smoother gets the levels back. */
static PetscErrorCode CheckDirect(void)
{
  const PC_BPXTHB *bpx = NULL;
  System           s;
  PC               pc;
  KSP              smoother;

  PetscFunctionBegin;
  PetscCall(SystemCreate(MESH_FRONT, 2, 8, 4, &s));
  PetscCall(SystemSolve(&s, FAST, 2, &bpx));
  PetscCall(CheckView(&s, "Cholesky factorisation takes the place"));
  PetscCall(KSPGetPC(s.ksp, &pc));
  PetscCall(PCBPXTHBGetSmoother(pc, 1, &smoother));
  Check(!bpx->direct, "The levels have not come back");
  PetscCall(KSPSetTolerances(s.ksp, 1e-8, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPSolve(s.ksp, s.b, s.x));
  PetscCall(SystemFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the penalty on the diagonal of the functions that do not vanish on a side. */
static PetscErrorCode Penalise(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *penalty)
{
  for (PetscInt i = 0; i < cell->functions; i++)
    if (cell->point[0].value[i] > 1e-12) matrix[i * cell->functions + i] = *(PetscReal *)penalty;
  return PETSC_SUCCESS;
}

/* Neither the scale of the matrix nor a penalty on a side costs digits of a known solution. */
static PetscErrorCode CheckScale(PetscReal scale, PetscReal penalty, const char options[])
{
  Random   random = {2};
  System   s      = {0};
  Vec      exact;
  PetscInt iterations;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions("-dm_thb_degree 3 -dm_thb_cells 32 -dm_thb_boxes 1,10,30,40,64 -dm_thb_dirichlet 1", &s.dm));
  PetscCall(CreateStiffness(s.dm, &s.A));
  PetscCall(MatCreateVecs(s.A, &s.x, &s.b));
  PetscCall(MatScale(s.A, scale));
  PetscCall(DMTHBLoopCells(s.dm, 4, 0, 1, Penalise, &penalty, s.A, NULL));
  PetscCall(VecDuplicate(s.x, &exact));
  PetscCall(FillAtRandom(&random, exact));
  PetscCall(MatMult(s.A, exact, s.b));
  PetscCall(SolveWith(options, s.A, s.b, s.x, &iterations));
  PetscCall(CheckSameVector("The solution", s.x, exact, 1e-8));
  PetscCall(VecDestroy(&exact));
  PetscCall(SystemFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(CheckBreakdown());
  PetscCall(CheckOvershoot(PETSC_TRUE));
  if (PetscGlobalSize == 1) PetscCall(CheckOvershoot(PETSC_FALSE));
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(CheckDirect());
  PetscCall(CheckScale(1, 1e30, FAST));
  PetscCall(CheckScale(1, 1e44, FAST));
  PetscCall(CheckScale(1, 1e100, FAST));
  PetscCall(CheckScale(1e-90, 0, FAST));
  PetscCall(CheckScale(1e-20, 0, "-bpxthb_coarse_pc_factor_mat_solver_type petsc -bpxthb_coarse_gather_pc_factor_mat_solver_type petsc"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
