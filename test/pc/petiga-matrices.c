/* ranks: 1 4 */
/* The space, the components and the rows of a PetIGA matrix need no description. */
#include "support/petiga.h"

static PetscErrorCode CheckCase(IGA iga, PetscInt dof, MatType type, IsFixedFn *isFixed, const char text[])
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(IGACreateMatrix(&iga, dof, &A));
  PetscCall(FixRows(iga.nodes, isFixed, 1, PETSC_TRUE, A));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(A, type, MAT_INPLACE_MATRIX, &A));
  PetscCall(IGAMarkMatrix(&iga, A));
  PetscCall(CheckPresets(A, NULL, "-pc_bpxthb_coarse_limit 40", text));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&iga.nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKnots(void)
{
  const IGAAxis plain = MakeAxis(2, 21, 1, 0, CLAMPED), small = MakeAxis(1, 8, 1, 0, CLAMPED);

  PetscFunctionBeginUser;
  PetscCall(
      CheckCase((IGA){1, {MakeAxis(3, 150, 1, 5, UNCLAMPED)}, NULL}, 1, MATAIJ, NULL, "degree 3, components 1, Dirichlet sides none"));
  PetscCall(CheckCase((IGA){2, {plain, MakeAxis(3, 10, 2, 1, CLAMPED)}, NULL}, 1, MATSBAIJ, OnAnySide,
                      "degree 2,3, components 1, Dirichlet sides 1,2,3,4"));
  PetscCall(
      CheckCase((IGA){2, {plain, MakeAxis(2, 18, 1, 1, UNCLAMPED)}, NULL}, 2, MATBAIJ, OnSideOne, "components 2, Dirichlet sides 1\n"));
  PetscCall(CheckCase((IGA){3, {small, MakeAxis(2, 4, 2, 0, CLAMPED), small}, NULL}, 3, MATBAIJ, OnRollers,
                      "the grid's numbering, and 243 of its rows are fixed"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MATIS, and SBAIJ with blocks. */
static PetscErrorCode CheckTypes(void)
{
  IGA iga = {2, {MakeAxis(2, 14, 1, 0, CLAMPED), MakeAxis(2, 12, 1, 0, CLAMPED)}, NULL};

  PetscFunctionBeginUser;
  PetscCall(CheckCase(iga, 2, MATIS, OnSideOne, "components 2, Dirichlet sides 1\n"));
  PetscCall(CheckCase(iga, 2, MATSBAIJ, OnSideOne, "components 2, Dirichlet sides 1\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A direction whose seam is less smooth, or that is shorter than its stencil, has no DMTHB of its own. */
static PetscErrorCode CheckPeriodic(void)
{
  const IGAAxis graded = MakeAxis(2, 19, 1, 1, PERIODIC);

  PetscFunctionBeginUser;
  PetscCall(CheckCase((IGA){2, {graded, MakeAxis(2, 16, 1, 0, PERIODIC)}, NULL}, 1, MATAIJ, NULL, "Dirichlet sides none"));
  PetscCall(CheckCase((IGA){2, {MakeAxis(2, 16, 1, 0, CLAMPED), MakeAxis(2, 8, 2, 0, PERIODIC)}, NULL}, 1, MATAIJ, OnSideOne, "sides 1\n"));
  PetscCall(CheckCase((IGA){2, {graded, MakeAxis(2, 3, 1, 0, PERIODIC)}, NULL}, 1, MATAIJ, NULL, "the space comes from PetIGA"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Mat A, const char options[], const char text[], Vec b, Vec x)
{
  KSP ksp;
  PC  pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(JACOBI "%s", options));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCApply(pc, b, x));
  PetscCall(CheckViewHas(pc, text));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A description wins, and still gets the rows of each rank from PetIGA. With the same knots it gives the same preconditioner. */
static PetscErrorCode CheckDescribed(void)
{
  IGA    iga           = {2, {MakeAxis(2, 30, 1, 1, CLAMPED), MakeAxis(2, 32, 1, 0, CLAMPED)}, NULL};
  char   options[2048] = "-pc_bpxthb_coarse_limit 600 -dm_thb_degree 2 -dm_thb_cells 32 -dm_thb_knots_x -3";
  Random random        = {1};
  Mat    A;
  Vec    b, found, described;

  PetscFunctionBeginUser;
  PetscCall(IGACreateMatrix(&iga, 2, &A));
  PetscCall(FixRows(iga.nodes, OnSideOne, 1, PETSC_TRUE, A));
  PetscCall(IGAMarkMatrix(&iga, A));
  PetscCall(MatCreateVecs(A, &found, &b));
  PetscCall(VecDuplicate(found, &described));
  PetscCall(FillAtRandom(&random, b));
  for (PetscInt j = 1; j <= iga.axis[0].last; j++) (void)snprintf(options + strlen(options), 32, ",%.17g", (double)iga.axis[0].knots[j]);
  PetscCall(Apply(A, "", "the space comes from PetIGA", b, found));
  PetscCall(Apply(A, options, "the space comes from the -dm_thb_ options", b, described));
  PetscCall(CheckSameVector("The correction", found, described, 1e-10));
  PetscCall(Apply(A, "", "the levels below 0 come from removing knots", b, found));
  PetscCall(Apply(A, "-dm_thb_dirichlet none", "Dirichlet sides none", b, found));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&found));
  PetscCall(VecDestroy(&described));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&iga.nodes));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckKnots());
  PetscCall(CheckTypes());
  PetscCall(CheckPeriodic());
  PetscCall(CheckDescribed());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
