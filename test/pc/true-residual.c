/* ranks: 1 3 */
/* No solve converges to a wrong answer: not on inclusions and rings of high contrast, not after a change of the matrix in place, and
   under no Krylov method. -cases gives a longer sweep. */
#include "support/differences.h"
#include "support/direct.h"

/* The coefficient is `contrast` where the distance from the centre is between two radii, and 1 elsewhere. */
typedef struct {
  PetscReal centre[2], inner, outer, contrast;
} Ring;

static PetscErrorCode RingCoefficient(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  const Ring     *ring     = context;
  const PetscReal distance = hypot(x[0] - ring->centre[0], x[1] - ring->centre[1]);

  *value = distance >= ring->inner && distance < ring->outer ? ring->contrast : 1;
  return PETSC_SUCCESS;
}

typedef struct {
  Mat       A;
  Vec       b, x;
  PetscReal energy; /* from a direct solve */
} System;

static PetscErrorCode SystemCreate(const char space[], Ring *ring, System *s)
{
  PetscInt steps;
  DM       dm;

  PetscFunctionBeginUser;
  PetscCall(CreateFromOptions(space, &dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, RingCoefficient, ring));
  PetscCall(CreateStiffness(dm, &s->A));
  PetscCall(MatCreateVecs(s->A, &s->x, &s->b));
  PetscCall(DMTHBAssembleLoad(dm, NULL, s->b));
  PetscCall(DMDestroy(&dm));
  PetscCall(SolveWith("-ksp_type preonly -pc_type redundant -redundant_pc_type cholesky -redundant_pc_factor_mat_ordering_type nd "
                      "-redundant_pc_factor_zeropivot 0",
                      s->A, s->b, s->x, &steps));
  PetscCall(VecDot(s->b, s->x, &s->energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SystemFree(System *s)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&s->A));
  PetscCall(VecDestroy(&s->b));
  PetscCall(VecDestroy(&s->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves to PETSc's default tolerance. `error` is the relative one of the energy, or -1 if the solver reports a failure. */
static PetscErrorCode SystemSolve(const System *s, const char preset[], const char method[], const char options[], PetscReal *error)
{
  KSPConvergedReason reason;
  PetscReal          energy;
  KSP                ksp;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("-ksp_rtol 1e-5 -ksp_max_it 1000 -pc_bpxthb_preset %s -ksp_type %s %s", preset, method, options));
  PetscCall(KSPFromOptions(NULL, s->A, s->A, &ksp, NULL));
  PetscCall(KSPSolve(ksp, s->b, s->x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(VecDot(s->b, s->x, &energy));
  *error = reason > 0 ? PetscAbsReal(energy / s->energy - 1) : -1;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt failures;

/* Stiff discs and soft rings take turns. The preset fast must also converge. */
static PetscErrorCode RunCase(PetscInt number)
{
  Random          random   = {(uint64_t)number + 1};
  const PetscReal contrast = PetscPowReal(10, (PetscReal)RandomInt(&random, 4, 10)), radius = 0.08 + 0.2 * RandomReal(&random);
  Ring            ring = {{0.3 + 0.4 * RandomReal(&random), 0.3 + 0.4 * RandomReal(&random)}, 0, radius, contrast};
  char            space[64];
  PetscReal       error = 0;
  System          s;

  PetscFunctionBeginUser;
  if (number % 2) ring = (Ring){{ring.centre[0], ring.centre[1]}, radius - 0.07, radius, 1 / contrast};
  PetscCall(PetscSNPrintf(space, sizeof(space), "-dm_thb_degree %d -dm_refine 3", (int)RandomInt(&random, 1, 3)));
  PetscCall(SystemCreate(space, &ring, &s));
  for (PetscInt k = 0; k < 4; k++) {
    const char *preset = k / 2 ? "bpx" : "fast", *method = k % 2 ? "gmres" : "cg";

    PetscCall(SystemSolve(&s, preset, method, "", &error));
    failures += error < 0;
    Check(error < 0.01 && (error >= 0 || k / 2), "Case %d, of contrast %g, has the error %g under %s with %s", (int)number,
          (double)ring.contrast, (double)error, preset, method);
  }
  PetscCall(SystemFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that stop early here, with a preconditioned residual, include some that have no iterate while they run. */
static PetscErrorCode CheckMethods(void)
{
  const char *const methods[] = {KSPGMRES, KSPDGMRES, KSPPGMRES, KSPBCGSL, KSPIBCGS, KSPPIPECGRR, KSPTCQMR};
  const char       *levels    = "-pc_bpxthb_method levels";
  Ring              disc      = {{0.31, 0.27}, 0, 0.17, 1e8};
  PetscReal         error     = 0;
  System            s;

  PetscFunctionBeginUser;
  PetscCall(SystemCreate("-dm_refine 3", &disc, &s));
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(methods); m++) {
    PetscCall(SystemSolve(&s, "fast", methods[m], levels, &error));
    Check(error < 0.01 && (m || error >= 0), "%s has the error %g", methods[m], (double)error);
  }
  PetscCall(SystemSolve(&s, "fast", KSPGMRES, "-pc_bpxthb_method levels -pc_bpxthb_check_residual false", &error));
  Check(error > 0.01, "Without the check, GMRES should stop early, but has the error %g", (double)error);
  PetscCall(SystemFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix loses its mass term with no call of KSPSetOperators(), and the system then has no solution. */
static PetscErrorCode CheckChangeInPlace(const char preset[], const char method[])
{
  KSPConvergedReason reason;
  DM                 da;
  Mat                A;
  Vec                b, x;
  KSP                ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = 64, .boundary = DM_BOUNDARY_PERIODIC, .mass = 0x1p-10}, &da, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(SwitchOptions("-ksp_rtol 1e-5 -ksp_max_it 60 -pc_bpxthb_preset %s -ksp_type %s", preset, method));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, NULL));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatShift(A, k ? -0x1p-10 : 0));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    Check(k ? reason < 0 : reason > 0, "Solve %d under %s with %s ends with %s", (int)k, preset, method, KSPConvergedReasons[reason]);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(RestoreOptions());
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a load on an empty row and nowhere else, the preconditioned residual is exactly 0 from the start. */
static PetscErrorCode CheckEmptyRow(const char method[])
{
  KSPConvergedReason reason;
  DM                 da;
  Mat                A;
  Vec                b, x;
  KSP                ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = 12}, &da, &A));
  PetscCall(MatZeroRowsColumns(A, 1, (PetscInt[]){0}, 0, NULL, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetValue(b, 0, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, NULL));
  PetscCall(KSPSetType(ksp, method));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason < 0, "%s ends with %s on a system without a solution", method, KSPConvergedReasons[reason]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscInt cases = PetscGlobalSize == 1 ? 10 : 2;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  for (PetscInt k = 0; k < cases; k++) PetscCall(RunCase(k));
  PetscCall(PetscInfo(NULL, "%d of %d solves have reported a failure\n", (int)failures, (int)(4 * cases)));
  PetscCall(CheckMethods());
  PetscCall(CheckEmptyRow(KSPGMRES));
  PetscCall(CheckEmptyRow(KSPCG));
  for (PetscInt k = 0; k < 6; k++)
    PetscCall(CheckChangeInPlace(k % 2 ? "fast" : "bpx", (const char *[]){KSPCG, KSPGMRES, KSPDGMRES}[k / 2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
