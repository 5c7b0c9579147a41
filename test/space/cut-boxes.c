/* A box that is cut into turned and mirrored patches has the space, the matrix, the solution, the preconditioners and the graded refinement
   of the single patch with C0 lines there. Its splines are continuous across interfaces, sum to one, and move exactly between meshes. */
/* ranks: 1 3 */
#include "support/meshcheck.h"
#include "support/cutbox.h"
#include "support/steps.h"

/* Figures that do not depend on the numbering. */
typedef struct {
  PetscInt    n;
  PetscReal   value[32];
  const char *name[32];
} Figures;

enum { RING, MANY_PATCHES, SEAM_WITHIN_PATCH, GRADED_ACROSS, THINNED, FEATURES };
static PetscInt seen[FEATURES];

static void Record(Figures *figures, const char name[], PetscReal value)
{
  figures->name[figures->n]    = name;
  figures->value[figures->n++] = value;
}

/* The product of a vector with the noise. */
static PetscErrorCode RecordVector(const CutBox *box, DM dm, const char name[], Vec x, Figures *figures)
{
  PetscScalar product;
  Vec         noise;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &noise));
  PetscCall(CutBoxFill(box, 1, dm, noise));
  PetscCall(VecDot(noise, x, &product));
  PetscCall(VecDestroy(&noise));
  Record(figures, name, product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordCounts(DM dm, Figures *figures)
{
  PetscInt cells, functions, unknowns, m;

  PetscFunctionBegin;
  PetscCall(MeshCheck(((DM_THB *)dm->data)->space->mesh));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
  PetscCall(DMTHBGetNumFunctions(dm, NULL, &functions));
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  PetscCall(DMTHBComputeAdmissibilityClass(dm, DMTHB_ADMISSIBLE_T, &m));
  Record(figures, "the number of cells", (PetscReal)cells);
  Record(figures, "the number of functions", (PetscReal)functions);
  Record(figures, "the number of unknowns", (PetscReal)unknowns);
  Record(figures, "the class", (PetscReal)m);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi smoothers do not depend on the order. */
static PetscErrorCode RecordPreconditioners(const CutBox *box, DM dm, Mat A, Vec b, Vec x, Figures *figures)
{
  const PetscBool   truncated = (PetscBool)(box->plain->basis == DMTHB_BASIS_THB);
  const char *const name[]    = {"new", "all", truncated ? "tsupp" : "hsupp", "mod"};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 3 + (PetscInt)truncated; k++) {
    PetscOptions options;
    PC           pc;

    PetscCall(UseOptions("-bpxthb_levels_pc_type jacobi", &options));
    PetscCall(PetscOptionsSetValue(options, "-pc_bpxthb_decomposition", name[k]));
    PetscCall(CreatePC(A, &pc));
    PetscCall(PCSetFromOptions(pc));
    PetscCall(PCApply(pc, b, x));
    PetscCall(PCDestroy(&pc));
    PetscCall(DropOptions(&options));
    PetscCall(RecordVector(box, dm, name[k], x, figures));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With knots removed down to one cell in each patch. */
static PetscErrorCode SolveFast(DM dm, Mat A, Vec b, Vec x)
{
  const Multipatch *multipatch = ((DM_THB *)dm->data)->space->mesh->multipatch;
  PetscOptions      options;

  PetscFunctionBegin;
  PetscCall(UseOptions("-pc_bpxthb_preset fast -pc_bpxthb_coarse_limit 1 -ksp_rtol 1e-13", &options));
  PetscCall(SolveByCG(A, 200, b, x));
  PetscCall(DropOptions(&options));
  seen[THINNED] += multipatch->patches > 1 && multipatch->cells > (PetscReal)multipatch->patches;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode One(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  *value = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode RecordOperators(const CutBox *box, DM dm, Figures *figures)
{
  MatInfo info;
  Mat     A;
  Vec     b, x;

  PetscFunctionBegin;
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  Record(figures, "the number of entries", info.nz_used);
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(CutBoxFill(box, 2, dm, x));
  PetscCall(MatMult(A, x, b));
  PetscCall(RecordVector(box, dm, "the matrix", b, figures));
  PetscCall(RecordPreconditioners(box, dm, A, b, x, figures));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(RecordVector(box, dm, "the load", b, figures));
  PetscCall(SolveFast(dm, A, b, x));
  PetscCall(RecordVector(box, dm, "the solution", x, figures));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About that share of the cells that are below the finest level that there is room for. */
static PetscErrorCode ChooseCells(const CutBox *box, DM dm, PetscReal share, PetscInt finest, IS *cells)
{
  PetscInt owned, n = 0, *chosen;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumCells(dm, &owned, NULL));
  PetscCall(PetscMalloc1(owned, &chosen));
  for (PetscInt k = 0; k < owned; k++) {
    PetscInt patch, level;
    Index    index[3];

    PetscCall(DMTHBGetCellPatch(dm, k, &patch));
    PetscCall(DMTHBGetCell(dm, k, &level, index, NULL, NULL));
    if (level <= finest && CutBoxNoise(box, 0, patch, level, PETSC_FALSE, index) < share) chosen[n++] = k;
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, chosen, PETSC_OWN_POINTER, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transfer(DM from, Vec x, DM to, Vec *y)
{
  Vec fromLocal, toLocal;

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(from, &fromLocal));
  PetscCall(DMCreateLocalVector(to, &toLocal));
  PetscCall(DMCreateGlobalVector(to, y));
  PetscCall(DMGlobalToLocal(from, x, INSERT_VALUES, fromLocal));
  PetscCall(DMTHBTransfer(from, fromLocal, to, toLocal));
  PetscCall(DMLocalToGlobal(to, toLocal, INSERT_VALUES, *y));
  PetscCall(VecDestroy(&fromLocal));
  PetscCall(VecDestroy(&toLocal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To the finer mesh, also by the interpolation matrix, and back. */
static PetscErrorCode RecordTransfer(const CutBox *box, DM dm, DM fine, Figures *figures)
{
  Vec x, there, back, interpolated;
  Mat P;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(CutBoxFill(box, 2, dm, x));
  PetscCall(Transfer(dm, x, fine, &there));
  PetscCall(RecordVector(box, fine, "the transfer", there, figures));
  PetscCall(Transfer(fine, there, dm, &back));
  PetscCall(CheckSameVector("The spline that came back", back, x, 1e-9));
  PetscCall(DMCreateInterpolation(dm, fine, &P, NULL));
  PetscCall(VecDuplicate(there, &interpolated));
  PetscCall(MatMult(P, x, interpolated));
  PetscCall(CheckSameVector("The interpolation", interpolated, there, 1e-11));
  PetscCall(MatDestroy(&P));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&there));
  PetscCall(VecDestroy(&back));
  PetscCall(VecDestroy(&interpolated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordAdaptation(const CutBox *box, DM dm, Figures *figures)
{
  PetscInt skipped;
  DM       fine, coarse;
  IS       cells;

  PetscFunctionBegin;
  PetscCall(ChooseCells(box, dm, 0.1, box->plain->most - 2, &cells));
  PetscCall(DMTHBRefine(dm, cells, &fine));
  PetscCall(ISDestroy(&cells));
  PetscCall(RecordCounts(fine, figures));
  PetscCall(RecordTransfer(box, dm, fine, figures));
  PetscCall(ChooseCells(box, fine, 0.93, box->plain->most, &cells));
  PetscCall(DMTHBCoarsen(fine, cells, &coarse, &skipped));
  PetscCall(ISDestroy(&cells));
  PetscCall(RecordCounts(coarse, figures));
  Record(figures, "the number of cells that stay refined", (PetscReal)skipped);
  PetscCall(RecordTransfer(box, coarse, fine, figures));
  PetscCall(DMDestroy(&coarse));
  PetscCall(DMDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The THB functions, the Dirichlet ones too, sum to one. */
static PetscErrorCode CheckUnity(const CutBox *box, DM dm)
{
  PetscReal norm, slope, measure;
  Vec       ones;

  PetscFunctionBegin;
  if (box->plain->basis != DMTHB_BASIS_THB) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateLocalVector(dm, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(DMTHBComputeErrors(dm, ones, NULL, NULL, NULL, &norm, &slope));
  PetscCall(DMTHBComputeMeasure(dm, &measure));
  CheckClose(norm * norm, measure * (PetscReal)box->plain->dof, 1e-12);
  CheckClose(slope, 0, 1e-10);
  PetscCall(VecDestroy(&ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parameters in a piece of the point that lies at the given fractions of it along the directions of the box. */
static void PieceParameters(const BoxPiece *piece, PetscInt dim, const PetscReal fraction[3], PetscReal u[])
{
  for (PetscInt e = 0; e < dim; e++) u[e] = piece->mirrored[e] ? 1 - fraction[piece->along[e]] : fraction[piece->along[e]];
}

/* A random spline has one value at a random point of each interface. */
static PetscErrorCode CheckContinuity(const CutBox *box, DM dm)
{
  const PetscInt dim = box->plain->dim, dof = box->plain->dof;
  Random         random = {1};
  PetscInt       n      = 0, patch[6 * MOST_PIECES];
  PetscReal      u[6 * MOST_PIECES * 3], value[6 * MOST_PIECES * 2];
  Vec            x, local;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < box->pieces; k++)
    for (PetscInt d = 0; d < dim; d++) {
      const PetscInt pair[]     = {PieceAbove(box, &box->piece[k], d), k};
      PetscReal      fraction[] = {RandomReal(&random), RandomReal(&random), RandomReal(&random)};

      if (pair[0] < 0) continue;
      for (PetscInt end = 0; end < 2; end++) {
        fraction[d] = (PetscReal)end;
        PieceParameters(&box->piece[pair[end]], dim, fraction, u + n * dim);
        patch[n++] = pair[end];
      }
    }
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(CutBoxFill(box, 2, dm, x));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(DMTHBEvaluateInPatches(dm, local, n, patch, u, NULL, value, NULL));
  for (PetscInt k = 0; k < n; k += 2) CheckClose(value[k * dof], value[(k + 1) * dof], 1e-12);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(const CutBox *box, Figures *figures)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(CutBoxDescribe(box, &dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, One, NULL));
  PetscCall(DMSetUp(dm));
  PetscCall(RecordCounts(dm, figures));
  PetscCall(CheckUnity(box, dm));
  PetscCall(CheckContinuity(box, dm));
  PetscCall(RecordOperators(box, dm, figures));
  PetscCall(RecordAdaptation(box, dm, figures));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain plain;
  Random       random = RandomCase(number);
  CutBox       whole, cut;
  Figures      expected = {0}, found = {0};

  PetscFunctionBegin;
  RandomCutBox(&random, number, &plain, &whole, &cut);
  PetscCall(Measure(&whole, &expected));
  PetscCall(Measure(&cut, &found));
  for (PetscInt k = 0; k < expected.n; k++)
    Check(IsClose(found.value[k], expected.value[k], 1e-7), "Figure %d, %s, is %.12g, and %.12g on one patch", (int)k, found.name[k],
          (double)found.value[k], (double)expected.value[k]);
  seen[RING] += cut.ring;
  seen[MANY_PATCHES] += cut.pieces >= 8;
  seen[SEAM_WITHIN_PATCH] += cut.ring && cut.piece->cells.hi[0] - cut.piece->cells.lo[0] == plain.axis[0][0].cells;
  seen[GRADED_ACROSS] += cut.pieces > 1 && plain.grading != DMTHB_ADMISSIBLE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(RunCases(PetscGlobalSize == 1 ? 60 : 15, RunCase));
  if (PetscGlobalSize > 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < FEATURES; k++) Check(seen[k], "No case has feature %d", (int)k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
