/* G+Smo's (T)HB bases give their boxes, and geometries on them give their map. */
/* ranks: 1 2 */
#include "support/patchfiles.h"

#define LEVELS 3

/* Four cells in each direction, of which the first three are refined once, and the first two twice. */
static const int REFINED[LEVELS + 1] = {4, 3, 2, 0};

typedef struct {
  int level, i[3];
} ActiveFunction;

typedef struct {
  Patch          patch; /* the level-0 knots, and a point for each function */
  PetscReal      knots[LEVELS][64];
  int            functions;
  ActiveFunction function[1024];
} Geometry;

static PetscBool Inside(const Geometry *g, const ActiveFunction *f, int level)
{
  for (int d = 0; d < g->patch.dim; d++)
    if (g->knots[f->level][f->i[d] + g->patch.degree[d] + 1] > REFINED[level] / 4.0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The polynomial map x = u + uv/4, y = v, z = w. On a THB basis, as on any B-spline, it has the coefficients of the Greville points. */
static void GeometryCreate(int dim, int p, Geometry *g)
{
  *g = (Geometry){.patch = {.dim = dim, .coordinates = dim, .degree = {p, p, p}, .n = {4 + p, 4 + p, 4 + p}}};
  for (int l = 0; l < LEVELS; l++) {
    const int n   = (4 << l) + p;
    const Box all = {{0, 0, 0}, {n, dim > 1 ? n : 1, dim > 2 ? n : 1}};

    for (int k = 0; k <= n + p; k++) g->knots[l][k] = PetscClipInterval((PetscReal)(k - p) / (4 << l), 0, 1);
    ForBox (i, &all) {
      const ActiveFunction f = {l, {(int)i[0], (int)i[1], (int)i[2]}};

      if (!Inside(g, &f, l) || Inside(g, &f, l + 1)) continue;
      PetscReal *x = g->patch.point[g->functions];

      for (int d = 0; d < dim; d++)
        for (int k = 1; k <= p; k++) x[d] += g->knots[l][i[d] + k] / p;
      x[0] += x[0] * x[1] / 4;
      g->function[g->functions++] = f;
    }
  }
  for (int d = 0; d < dim; d++) memcpy(g->patch.knots[d], g->knots[0], sizeof(g->knots[0]));
}

static const char *SaveGeometry(const Geometry *g, const char kind[])
{
  static Bytes out;
  const int    dim = g->patch.dim;

  out.size = 0;
  Print(&out, "<xml><Geometry type=\"%sSpline%d\"><Basis type=\"%sSplineBasis%d\">\n", kind, dim, kind, dim);
  PrintTensorBasis(&out, &g->patch);
  for (int l = LEVELS - 1; l > 0; l--) {
    Print(&out, "<box level=\"%d\">", l);
    /* The odd index grows to the border of its parent. */
    for (int k = 0; k < 2 * dim; k++) Print(&out, "%d ", k < dim ? 0 : (REFINED[l] << l) - 1);
    Print(&out, "</box>\n");
  }
  Print(&out, "</Basis>\n");
  PrintCoefs(&out, &g->patch, g->functions);
  return Save(&out);
}

static PetscReal Untruncated(const Geometry *g, int k, const PetscReal u[])
{
  PetscReal value = 1;

  for (int d = 0; d < g->patch.dim; d++) value *= BSpline(g->patch.degree[d], g->knots[g->function[k].level] + g->function[k].i[d], u[d]);
  return value;
}

/* `bump` moves the last function, which is of the finest level and so not truncated, in x. */
static PetscErrorCode TestGeometry(int dim, int p, PetscBool truncated, PetscReal bump)
{
  static Geometry g;
  Random          random = {3};
  Nurbs          *nurbs;

  PetscFunctionBegin;
  GeometryCreate(dim, p, &g);
  g.patch.point[g.functions - 1][0] += bump;
  PetscCall(ReadOnePatch(SaveGeometry(&g, truncated ? "THB" : "HB"), PETSC_DECIDE, &nurbs));
  if (truncated)
    for (int d = 0; d < dim; d++)
      Check(nurbs->points[d] == (bump != 0 ? 16 : 4) + p, "The patch has %" PetscInt_FMT " points in a row", nurbs->points[d]);
  for (int k = 0; k < 40; k++) {
    PetscReal u[3] = {0};

    for (int d = 0; d < dim; d++) u[d] = k % 2 ? RandomReal(&random) : 0.4 + 0.1 * RandomReal(&random);
    for (int c = 0; c < dim; c++) {
      PetscReal x = 0;

      if (truncated) x = u[c] + (c ? 0 : u[0] * u[1] / 4 + bump * Untruncated(&g, g.functions - 1, u));
      else
        for (int f = 0; f < g.functions; f++) x += g.patch.point[f][c] * Untruncated(&g, f, u);
      CheckClose(MapOfNurbs(nurbs, u, c), x, 1e-13);
    }
  }
  PetscCall(NurbsDestroy(&nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestBoxes(void)
{
  const char    *text       = "<xml><Basis type=\"THBSplineBasis2\" levels=\"9\">" TRAPEZOID_BASIS "<box level=\"3\">1 2 3 99</box>"
                              "<box level=\"0\">0 0 1 1</box><box level=\"1\">1 1 1 2</box>"
                              "<box level=\"30\">0 0 1 1073741824</box></Basis></xml>";
  const LevelBox expected[] = {{0, 3, {{1, 2, 0}, {3, 8, 1}}}, {0, 30, {{0, 0, 0}, {1, 1 << 30, 1}}}};
  FileContents   basis;

  PetscFunctionBegin;
  PetscCall(ReadBasis(PETSC_COMM_WORLD, SaveEdited(text, "0 0 1 1", "-1 -1 3 3"), PETSC_DECIDE, &basis));
  Check(basis.spline.dim == 2 && basis.spline.truncated && basis.spline.boxes == 2 && !memcmp(basis.spline.box, expected, sizeof(expected)),
        "The boxes are wrong");
  Check(basis.spline.knots[0].count == 4 && basis.spline.knots[0].value[1] == 0 && basis.spline.knots[0].value[2] == 1,
        "The knots are not scaled to [0,1]");
  Check(basis.parts.patch[0]->control[0][0] == -1 && basis.parts.patch[0]->control[0][1] == 3, "The geometry is not the box of the knots");
  PetscCall(FileContentsFree(&basis));
  PetscCall(ReadBasis(PETSC_COMM_WORLD, SaveEdited(text, "THB", "HB"), PETSC_DECIDE, &basis));
  Check(!basis.spline.truncated, "An HB basis is truncated");
  PetscCall(FileContentsFree(&basis));
  CheckFails(ReadBasis(PETSC_COMM_WORLD, SaveEdited(text, "0 0 1 1", "0 1 2 3"), PETSC_DECIDE, &basis), "line 2: a basis with boxes needs");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads a basis, and checks the x of the last corner of its geometry. */
static PetscErrorCode CheckCorner(const char name[], PetscInt choice, PetscReal corner)
{
  FileContents basis;

  PetscFunctionBegin;
  PetscCall(ReadBasis(PETSC_COMM_WORLD, name, choice, &basis));
  CheckClose(basis.parts.patch[0]->control[0][3], corner, 0);
  PetscCall(FileContentsFree(&basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const char *two = "<xml>" TRAPEZOID_GEOMETRY TRAPEZOID_BASIS "</xml>";

  PetscFunctionBegin;
  if (!HAVE_XML) {
    Skip("G+Smo files need libxml2");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const int highest[] = {6, 6, 2}; /* degree in each dimension */

  for (int dim = 1; dim <= 3; dim++)
    for (int p = 1; p <= highest[dim - 1]; p++) {
      PetscCall(TestGeometry(dim, p, PETSC_TRUE, 0));
      PetscCall(TestGeometry(dim, p, PETSC_TRUE, 1e-9));
      PetscCall(TestGeometry(dim, p, PETSC_FALSE, 0));
    }
  PetscCall(TestBoxes());
  CheckFails(CheckCorner(SaveText(two), PETSC_DECIDE, 0), "2 bases; pick one with -dm_thb_load_index");
  PetscCall(CheckCorner(SaveText(two), 0, 1.5));
  PetscCall(CheckCorner(SaveText(two), 1, 1));
  CheckFails(CheckCorner(SaveText("<xml><Basis type='HBSplineBasis2'>" TRAPEZOID_BASIS "<box level='1'>5 0 6 1</box></Basis></xml>"), 0, 0),
             "line 5: the box lies outside");
  PetscCall(CheckCorner(SaveText("2 3\n" TRAPEZOID_PATCH "1 1 1 1\n"), PETSC_DECIDE, 1.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
