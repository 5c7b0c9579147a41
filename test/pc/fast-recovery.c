/* Each way in which the set-up of a V-cycle recovers from a bad smoother: that it was needed, that PCView() shows it, and that the
   result is right. */
/* ranks: 1 3 */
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

/* Solves by CG in at most so many iterations, and checks the true residual. */
static PetscErrorCode SystemSolve(System *s, const char text[], PetscInt most)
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

/* IC(0) breaks down on the biharmonic operator, and compensation cures that. */
static PetscErrorCode CheckBreakdown(void)
{
  System s;

  PetscFunctionBegin;
  PetscCall(SystemCreate(MESH_FRONT, 2, 2, 4, &s));
  PetscCall(MatZeroEntries(s.A));
  PetscCall(VecZeroEntries(s.b));
  PetscCall(DMTHBLoopCells(s.dm, DMTHB_DOMAIN, 2, PETSC_DECIDE, BiharmonicCell, NULL, s.A, s.b));
  PetscCall(SystemSolve(&s, FAST, 12));
  PetscCall(CheckView(&s, "IC(0) in single precision, compensation"));
  PetscCall(SystemFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRemedy(int dim, int degree, int levels, const char options[], PetscInt most, const char shown[])
{
  System s;

  PetscFunctionBegin;
  PetscCall(SystemCreate(MESH_FRONT, dim, degree, levels, &s));
  PetscCall(SystemSolve(&s, options, most));
  PetscCall(CheckView(&s, shown));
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
  PetscCall(CheckRemedy(3, 2, 2, FAST "-bpxthb_levels_pc_type jacobi", 100, "damped by"));
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(CheckRemedy(2, 8, 4, FAST, 2, "Cholesky factorisation takes the place"));
  PetscCall(CheckScale(1, 1e30, FAST));
  PetscCall(CheckScale(1, 1e44, FAST));
  PetscCall(CheckScale(1, 1e100, FAST));
  PetscCall(CheckScale(1e-90, 0, FAST));
  PetscCall(CheckScale(1e-20, 0, "-bpxthb_coarse_pc_factor_mat_solver_type petsc -bpxthb_coarse_gather_pc_factor_mat_solver_type petsc"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
