/* Knots of a geometry that nearly coincide give the space of knots that do, from every format and from arrays. */
/* ranks: 1 2 */
#include "support/patchfiles.h"
#include <bpxthb.h>

typedef enum { FROM_ARRAYS, FROM_GEOPDES, FROM_PETIGA, FROM_GISMO } PatchOrigin;

/* The identity on the unit square, with these inner knots along x. Its control points are the Greville points. */
static Patch *Square(int degree, int inner, const PetscReal knots[])
{
  static Patch patch;
  const int    n = degree + 1 + inner;

  patch = (Patch){.dim = 2, .coordinates = 2, .degree = {degree, 1}, .n = {n, 2}, .knots = {{0}, {0, 0, 1, 1}}};
  for (int j = degree + 1; j <= n + degree; j++) patch.knots[0][j] = j < n ? knots[j - degree - 1] : 1;
  for (int i = 0; i < 2 * n; i++) {
    for (int k = 1; k <= degree; k++) patch.point[i][0] += patch.knots[0][i % n + k] / degree;
    patch.point[i][1] = i < n ? 0 : 1;
    patch.point[i][3] = 1;
  }
  return &patch;
}

static PetscErrorCode Describe(const Patch *patch, PatchOrigin origin, DM *dm)
{
  const int count = patch->n[0] + patch->degree[0] + 1;
  PetscReal knots[32], points[32][2];

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetCells(*dm, 2, 2, 2));
  PetscCall(DMTHBSetTileSize(*dm, 2));
  PetscCall(PetscArraycpy(knots, patch->knots[0], count));
  PetscCall(PetscArraycpy(knots + count, patch->knots[1], 4));
  for (int i = 0; i < PatchSize(patch); i++) PetscCall(PetscArraycpy(points[i], patch->point[i], 2));
  if (origin == FROM_ARRAYS)
    PetscCall(DMTHBSetGeometry(*dm, 2, (PetscInt[]){patch->degree[0], 1}, (PetscInt[]){patch->n[0], 2}, knots, points[0], NULL));
  else if (origin == FROM_GEOPDES) PetscCall(DMTHBSetGeometryFile(*dm, Save(AsGeoPDEs(patch)), 0));
  else if (origin == FROM_PETIGA) PetscCall(DMTHBSetGeometryFile(*dm, Save(AsPetIGA(patch, USUAL_SIZES, 1)), 0));
  else PetscCall(DMTHBSetGeometryFile(*dm, Save(AsGismo(patch)), 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the DM. */
static PetscErrorCode Assemble(DM dm, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(SetUpQuietly(dm));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMTHBAssembleStiffness(dm, *A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Holds the stiffness matrix against that of the unit square with quadratic splines on the given knots. */
static PetscErrorCode CheckSpace(DM dm, PetscInt count, const PetscReal knots[], PetscReal tolerance)
{
  Mat       A, expected;
  PetscInt  rows, wanted;
  PetscReal difference;

  PetscFunctionBegin;
  PetscCall(Assemble(dm, &A));
  PetscCall(Describe(Square(1, 0, NULL), FROM_ARRAYS, &dm));
  PetscCall(DMTHBSetKnots(dm, 0, count, knots));
  PetscCall(Assemble(dm, &expected));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatGetSize(expected, &wanted, NULL));
  Check(rows == wanted, "There are %d unknowns, not %d", (int)rows, (int)wanted);
  PetscCall(MatAXPY(A, -1, expected, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &difference));
  CheckClose(difference, 0, tolerance);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMerging(PatchOrigin origin, PetscReal gap)
{
  const PetscReal kink[] = {0, 0, 0, 0.25, 0.5, 0.5, 0.75, 1, 1, 1}, smooth[] = {0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1};
  const PetscReal pair[] = {0.5, 0.5 + gap}, triple[] = {0.5 - gap / 2, 0.5, 0.5}, ends[] = {gap, 0.5, 1 - gap};
  DM              dm;

  PetscFunctionBegin;
  for (int degree = 1; degree <= 3; degree++) {
    PetscCall(Describe(Square(degree, 2, pair), origin, &dm));
    PetscCall(degree < 3 ? CheckSpace(dm, 10, kink, 1e-12) : CheckSpace(dm, 9, smooth, 1e-12));
  }
  PetscCall(Describe(Square(2, 3, triple), origin, &dm));
  PetscCall(CheckSpace(dm, 10, kink, 1e-12));
  PetscCall(Describe(Square(2, 3, ends), origin, &dm));
  PetscCall(CheckSpace(dm, 9, smooth, 1e-12));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCells(const Patch *patch, PetscInt expected)
{
  DM        dm;
  PetscInt  cells;
  PetscReal area;

  PetscFunctionBegin;
  PetscCall(Describe(patch, FROM_ARRAYS, &dm));
  PetscCall(SetUpQuietly(dm));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
  Check(cells == expected, "There are %d cells, not %d", (int)cells, (int)expected);
  PetscCall(DMTHBComputeMeasure(dm, &area));
  CheckClose(area, 1, 1e-7);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Graded knots are meant, and so is a short span that holds a quarter of the domain. */
static PetscErrorCode TestKeeping(void)
{
  Patch *patch;
  DM     dm;

  PetscFunctionBegin;
  PetscCall(CheckCells(Square(2, 4, (PetscReal[]){1e-8, 1e-6, 1e-4, 1e-2}), 20));
  patch              = Square(1, 2, (PetscReal[]){0.5, 0.5 + 1e-8});
  patch->point[2][0] = patch->point[6][0] = 0.75;
  PetscCall(CheckCells(patch, 12));
  patch->knots[0][3] = 0.5 + 1e-15;
  PetscCall(Describe(patch, FROM_GEOPDES, &dm));
  CheckFails(DMSetUp(dm), "differ only by rounding, but the map jumps");
  PetscCall(DMDestroy(&dm));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetLoadFile(dm, Save(AsGeoPDEs(patch)), 0));
  CheckFails(DMSetUp(dm), "differ only by rounding; make them equal");
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const PetscReal gaps[] = {1e-6, 1e-8, 1e-12, 3e-16}, third = 1.0 / 3;
  const int       last = HAVE_XML ? FROM_GISMO : FROM_PETIGA;
  Patch          *patch;
  DM              dm;

  PetscFunctionBegin;
  for (int origin = FROM_ARRAYS; origin <= last; origin++)
    for (size_t g = 0; g < PETSC_STATIC_ARRAY_LENGTH(gaps); g++) PetscCall(TestMerging((PatchOrigin)origin, gaps[g]));
  PetscCall(TestKeeping());
  /* Given knots move onto those of the map. */
  PetscCall(Describe(Square(1, 1, &third), FROM_ARRAYS, &dm));
  PetscCall(DMTHBSetKnots(dm, 0, 8, (PetscReal[]){0, 0, 0, 0.333333, 0.333333, 1, 1, 1}));
  PetscCall(CheckSpace(dm, 8, (PetscReal[]){0, 0, 0, third, third, 1, 1, 1}, 1e-12));
  /* Arrays may have ends that are clamped but for rounding. */
  patch = Square(2, 0, NULL);
  patch->knots[0][5] += 1e-12;
  PetscCall(Describe(patch, FROM_ARRAYS, &dm));
  PetscCall(CheckSpace(dm, 7, (PetscReal[]){0, 0, 0, 0.5, 1, 1, 1}, 1e-12));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
