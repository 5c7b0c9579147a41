/* The extreme eigenvalues of B A, against an independent NumPy model and against the tables of Bracco, Cho, Giannelli and Vazquez.
   Gauss-Seidel depends on the ranks, so several ranks check Jacobi alone. */
/* ranks: 1 3 */
#include "support/models.h"
#include "cli/condition.c" // NOLINT(bugprone-suspicious-include)

typedef struct {
  PetscInt  unknowns, subspaces; /* the dimensions of those, summed */
  PetscReal smallest, largest;
} Spectrum;

static const struct {
  Model       model;
  const char *decomposition, *smoother;
  Spectrum    spectrum;
} COMPUTED[] = {
    {{MESH_CORNER, 1, 1, 7, "none", 0, "thb"}, "tsupp", "sor", {71, 140, 0.6904, 3.321}},
    {{MESH_CORNER, 3, 1, 4, "none", 0, "thb"}, "tsupp", "sor", {816, 976, 0.7439, 2.929}},
    {{MESH_THIRD, 2, 1, 5, "h", 3, "thb"}, "tsupp", "sor", {2325, 3086, 0.6898, 3.726}},
    {{MESH_THIRD, 2, 1, 5, "h", 3, "hb"}, "hsupp", "sor", {2325, 3093, 0.8281, 3.971}},
    {{MESH_CORNER, 2, 1, 5, "none", 0, "thb"}, "tsupp", "jacobi", {323, 442, 0.7565, 3.003}},
    {{MESH_CORNER, 1, 2, 7, "none", 0, "thb"}, "tsupp", "sor", {80, 161, 0.8921, 3.599}},
    {{MESH_CORNER, 2, 2, 4, "none", 0, "thb"}, "all", "sor", {182, 339, 0.7422, 4}},
    {{MESH_CORNER, 2, 2, 4, "none", 0, "thb"}, "tsupp", "sor", {182, 272, 0.7422, 3.47}},
    {{MESH_CORNER, 2, 2, 4, "none", 0, "thb"}, "mod", "sor", {182, 243, 0.5973, 3.364}},
    {{MESH_CORNER, 2, 2, 4, "none", 0, "thb"}, "new", "sor", {182, 220, 0.2509, 3.319}},
    {{MESH_CORNER, 3, 2, 2, "none", 0, "thb"}, "tsupp", "sor", {242, 306, 0.3485, 1.998}},
    {{MESH_THIRD, 2, 2, 4, "none", 0, "thb"}, "all", "sor", {606, 987, 0.7378, 4}},
    {{MESH_THIRD, 2, 2, 4, "none", 0, "thb"}, "tsupp", "sor", {606, 792, 0.7378, 3.96}},
    {{MESH_THIRD, 2, 2, 5, "h", 3, "thb"}, "tsupp", "sor", {2410, 3273, 0.7372, 3.767}},
    {{MESH_THIRD, 2, 2, 5, "h", 3, "hb"}, "hsupp", "sor", {2410, 3282, 0.4045, 4.096}},
    {{MESH_CORNER, 2, 2, 5, "none", 0, "thb"}, "all", "jacobi", {462, 801, 0.3286, 7.357}},
    {{MESH_CORNER, 2, 2, 5, "none", 0, "thb"}, "tsupp", "jacobi", {462, 673, 0.3286, 3.541}},
    {{MESH_CORNER, 2, 2, 5, "none", 0, "thb"}, "mod", "jacobi", {462, 623, 0.3286, 3.389}},
    {{MESH_CORNER, 2, 2, 5, "none", 0, "thb"}, "new", "jacobi", {462, 581, 0.2048, 3.339}},
    {{MESH_CORNER, 1, 3, 7, "none", 0, "thb"}, "tsupp", "sor", {89, 182, 0.8622, 4.595}},
    {{MESH_CORNER, 2, 3, 4, "none", 0, "thb"}, "all", "sor", {302, 639, 0.2889, 4}},
    {{MESH_CORNER, 2, 3, 4, "none", 0, "thb"}, "tsupp", "sor", {302, 468, 0.2888, 3.755}},
    {{MESH_CORNER, 2, 3, 4, "none", 0, "thb"}, "mod", "sor", {302, 427, 0.268, 3.751}},
    {{MESH_CORNER, 2, 3, 4, "none", 0, "thb"}, "new", "sor", {302, 363, 0.04386, 3.731}},
    {{MESH_CORNER, 2, 3, 5, "none", 0, "thb"}, "tsupp", "jacobi", {643, 978, 0.0893, 5.542}},
    {{MESH_CORNER, 1, 4, 7, "none", 0, "thb"}, "tsupp", "sor", {98, 203, 0.386, 5.246}},
    {{MESH_FRONT, 2, 2, 6, "t", 2, "thb"}, "tsupp", "sor", {2788, 4488, 0.5928, 3.67}},
    {{MESH_FRONT, 2, 2, 6, "t", 2, "thb"}, "mod", "sor", {2788, 3894, 0.4505, 3.525}},
    {{MESH_POINT, 2, 2, 12, "none", 0, "thb"}, "all", "sor", {267, 1818, 0.7653, 12}},
    {{MESH_POINT, 2, 2, 12, "none", 0, "thb"}, "tsupp", "sor", {267, 443, 0.7653, 3.799}},
};

/* The largest eigenvalue for the degrees 1 to 4, in 2D with 5 levels. The published smallest ones had not converged. */
static const struct {
  ModelMesh   mesh;
  const char *decomposition;
  PetscReal   largest[4];
} PUBLISHED[] = {
    {MESH_CORNER, "all", {5.0, 5.0, 5.0, 5.0}}, {MESH_CORNER, "tsupp", {3.1, 3.6, 4.3, 4.5}}, {MESH_CORNER, "mod", {3.1, 3.6, 4.3, 4.5}},
    {MESH_CORNER, "new", {3.0, 3.5, 4.2, 4.5}}, {MESH_THIRD, "tsupp", {4.2, 4.9, 4.9, 4.9}},
};

static PetscErrorCode ComputeSpectrum(const Model *model, const char decomposition[], const char smoother[], Spectrum *spectrum)
{
  char         text[128];
  PetscOptions options;
  DM           dm;
  Mat          A;
  KSP          ksp;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(CreateModel(model, NULL, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(PetscSNPrintf(text, sizeof(text), "-pc_type bpxthb -pc_bpxthb_decomposition %s %s", decomposition,
                          strcmp(smoother, "jacobi") ? "" : "-bpxthb_levels_pc_type jacobi"));
  PetscCall(UseOptions(text, &options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(DropOptions(&options));
  *spectrum = (Spectrum){0};
  PetscCall(EstimateSpectrum(ksp, &spectrum->smallest, &spectrum->largest, &(PetscBool){PETSC_FALSE}));
  PetscCall(MatGetSize(A, &spectrum->unknowns, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  for (PetscInt l = 0; l < model->levels; l++) {
    PetscInt size;
    IS       subspace;

    PetscCall(PCBPXTHBGetSubspace(pc, l, &subspace));
    PetscCall(ISGetSize(subspace, &size));
    spectrum->subspaces += size;
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Spectrum s;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(COMPUTED); k++) {
    const Spectrum *expected = &COMPUTED[k].spectrum;

    if (PetscGlobalSize > 1 && strcmp(COMPUTED[k].smoother, "jacobi") != 0) continue;
    PetscCall(ComputeSpectrum(&COMPUTED[k].model, COMPUTED[k].decomposition, COMPUTED[k].smoother, &s));
    Check(s.unknowns == expected->unknowns && s.subspaces == expected->subspaces && IsClose(s.smallest / expected->smallest, 1, 0.02) &&
              IsClose(s.largest / expected->largest, 1, 0.005),
          "Row %zu has %d unknowns, %d in its subspaces, and eigenvalues from %g to %g", k, (int)s.unknowns, (int)s.subspaces, s.smallest,
          s.largest);
  }
  if (PetscGlobalSize == 1)
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(PUBLISHED); k++)
      for (int p = 1; p <= 4; p++) {
        PetscCall(ComputeSpectrum(&(Model){PUBLISHED[k].mesh, 2, p, 5, "none", 0, "thb"}, PUBLISHED[k].decomposition, "sor", &s));
        Check(PetscAbsReal(s.largest - PUBLISHED[k].largest[p - 1]) <= 0.06, "Published row %zu has %g for degree %d", k, s.largest, p);
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
