/* Every format gives the map that was written to it, however the file is spelt. */
/* ranks: 1 3 */
#include "support/patchfiles.h"
#include <locale.h>

static void RandomPatch(Random *random, int dim, PetscBool clamped, Patch *patch)
{
  *patch = (Patch){.dim = dim, .coordinates = (int)RandomInt(random, dim, 3)};
  for (int d = 0; d < dim; d++) {
    const int  p = patch->degree[d] = (int)RandomInt(random, 1, 8 / dim + 1);
    const int  n = patch->n[d] = p + (int)RandomInt(random, 1, 4);
    PetscReal *t               = patch->knots[d];

    t[0] = 10 * RandomReal(random) - 5;
    for (int i = 1, repeats = 1; i <= n + p; i++) {
      const PetscBool end  = (PetscBool)(i <= p || i > n),
                      same = (PetscBool)(clamped && end ? 1 : i != p + 1 && i != n && repeats < p && RandomInt(random, 0, 1));

      t[i]    = t[i - 1] + (same ? 0 : 0.1 + RandomReal(random));
      repeats = same ? repeats + 1 : 1;
    }
  }
  for (int i = 0; i < PatchSize(patch); i++) {
    for (int c = 0; c < dim; c++) patch->point[i][c] = 4 * RandomReal(random) - 2;
    patch->point[i][3] = 0.5 + RandomReal(random);
  }
}

/* u is relative to the range of the knots. */
static PetscReal MapOfPatch(const Patch *patch, const PetscReal u[], int c)
{
  PetscReal x = 0, w = 0;

  for (int i = 0; i < PatchSize(patch); i++) {
    PetscReal value = patch->point[i][3];

    for (int d = 0, rest = i; d < patch->dim; rest /= patch->n[d++]) {
      const PetscReal *t = patch->knots[d];

      value *= BSpline(patch->degree[d], t + rest % patch->n[d], (1 - u[d]) * t[patch->degree[d]] + u[d] * t[patch->n[d]]);
    }
    x += value * patch->point[i][c];
    w += value;
  }
  return x / w;
}

static PetscErrorCode CheckFile(const char name[], const Patch *patch, PetscReal tolerance)
{
  Random random = {7};
  Nurbs *nurbs;

  PetscFunctionBegin;
  PetscCall(ReadOnePatch(name, PETSC_DECIDE, &nurbs));
  Check(nurbs->dim == patch->dim, "%s has the wrong dimension", name);
  for (int d = 0; d < patch->dim; d++) {
    Check(nurbs->degree[d] == patch->degree[d], "%s has the wrong degree", name);
    for (int i = 0; i <= patch->degree[d]; i++)
      Check(nurbs->knots[d][i] == 0 && nurbs->knots[d][nurbs->points[d] + i] == 1, "%s is not clamped to [0,1]", name);
  }
  for (int k = 0; k < 10; k++) {
    const PetscReal u[] = {RandomReal(&random), RandomReal(&random), RandomReal(&random)};

    for (int c = 0; c < patch->dim; c++) CheckClose(MapOfNurbs(nurbs, u, c), MapOfPatch(patch, u, c), tolerance);
  }
  PetscCall(NurbsDestroy(&nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRandomPatches(void)
{
  static Patch patch;
  Random       random = {1};

  PetscFunctionBegin;
  for (int k = 0; k < 48; k++) {
    const int   real  = k & 8 ? 4 : 8;
    const Sizes sizes = {k & 2 ? 8 : 4, real, k & 4 ? 2 * real : real};

    RandomPatch(&random, 1 + k / 16, (PetscBool)(k & 1), &patch);
    for (int omitted = 0; omitted < 2; omitted++) {
      patch.omitted = omitted;
      PetscCall(CheckFile(Save(AsGeoPDEs(&patch)), &patch, 1e-13));
      if (!omitted) PetscCall(CheckFile(Save(AsGoTools(&patch)), &patch, 1e-13));
      if (HAVE_XML) PetscCall(CheckFile(Save(AsGismo(&patch)), &patch, 1e-13));
      PetscCall(CheckFile(Save(AsPetIGA(&patch, sizes, k % 3 ? 1 : 3)), &patch, real == 8 ? 1e-13 : 1e-4));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadShipped(const char name[], Nurbs **nurbs)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s/tutorials/geometry/%s", getenv("ROOT"), name));
  PetscCall(ReadOnePatch(path, PETSC_DECIDE, nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIdentical(const char name[], const Nurbs *expected)
{
  Nurbs *nurbs;

  PetscFunctionBegin;
  PetscCall(ReadOnePatch(name, PETSC_DECIDE, &nurbs));
  for (int d = 0; d < 3; d++) {
    Check(nurbs->degree[d] == expected->degree[d] && nurbs->points[d] == expected->points[d], "%s has other sizes", name);
    for (int i = 0; i <= nurbs->points[d] + nurbs->degree[d]; i++) CheckClose(nurbs->knots[d][i], expected->knots[d][i], 0);
  }
  for (int c = 0; c < 4; c++)
    for (int i = 0; i < NurbsSize(nurbs); i++) CheckClose(nurbs->control[c][i], expected->control[c][i], 0);
  PetscCall(NurbsDestroy(&nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Radius(const Nurbs *nurbs, PetscReal u, PetscReal v)
{
  const PetscReal at[] = {PetscMin(u, 1 - 1e-16), PetscMin(v, 1 - 1e-16), 0.5};

  return hypot(MapOfNurbs(nurbs, at, 0), MapOfNurbs(nurbs, at, 1));
}

static PetscReal Angle(const Nurbs *nurbs, PetscReal u, PetscReal v)
{
  const PetscReal at[] = {PetscMin(u, 1 - 1e-16), PetscMin(v, 1 - 1e-16), 0.5};

  return atan2(MapOfNurbs(nurbs, at, 1), MapOfNurbs(nurbs, at, 0));
}

static PetscErrorCode TestShipped(void)
{
  Nurbs *annulus, *thick, *l;

  PetscFunctionBegin;
  PetscCall(ReadShipped("annulus.txt", &annulus));
  PetscCall(ReadShipped("thick-annulus.txt", &thick));
  PetscCall(ReadShipped("curved-l.txt", &l));
  PetscCall(CheckIdentical(Save(AsGeoPDEs(Annulus())), annulus));
  PetscCall(CheckIdentical(Save(AsPetIGA(Annulus(), USUAL_SIZES, 1)), annulus));
  if (HAVE_XML) PetscCall(CheckIdentical(Save(AsGismo(Annulus())), annulus));
  for (int k = 0; k < 8; k++) {
    const PetscReal s = k / 8.0, u[] = {0.3, 0.6, s};

    CheckClose(Radius(annulus, s, 0.3), 1 + s, 2e-15);
    CheckClose(Radius(thick, 0.3, s), 1.3, 2e-15);
    CheckClose(Angle(thick, s, 1), PETSC_PI / 2, 2e-15);
    CheckClose(MapOfNurbs(thick, u, 2), s, 2e-15);
    /* The six edges of the L. */
    CheckClose(Radius(l, s, 0), 1, 2e-15);
    CheckClose(Angle(l, 0, s / 2), PETSC_PI / 8, 2e-15);
    CheckClose(Radius(l, 0, (1 + s) / 2), 2, 2e-15);
    CheckClose(Angle(l, s, 1), 0, 2e-15);
    CheckClose(Radius(l, 1, (1 + s) / 2), 3, 2e-15);
    CheckClose(Angle(l, 1, s / 2), PETSC_PI / 4, 2e-15);
  }
  PetscCall(NurbsDestroy(&annulus));
  PetscCall(NurbsDestroy(&thick));
  PetscCall(NurbsDestroy(&l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Patch TRAPEZOID = {
    2, 2, {1, 1}, {2, 2}, {{0, 0, 1, 1}, {0, 0, 1, 1}}, {{0, 0, 0, 1}, {2, 0, 0, 1}, {0, 1, 0, 1}, {1.5, 1, 0, 1}}, 0};

static PetscErrorCode CheckTrapezoid(const char name[])
{
  PetscFunctionBegin;
  PetscCall(CheckFile(name, &TRAPEZOID, 1e-15));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Code units of 1, 2 and 4 bytes in both orders, with and without a byte-order mark, and three kinds of line end. */
static PetscErrorCode TestEncodings(const char text[])
{
  static Bytes      out;
  const char *const ends[] = {"\n", "\r\n", "\r"};

  PetscFunctionBegin;
  for (int k = 0; k < 36; k++) {
    const int width = 1 << k % 3, little = k / 3 % 2, mark = k / 6 % 2;

    out.size = 0;
    if (mark && width == 1) Print(&out, "\xEF\xBB\xBF");
    else if (mark) PutInteger(&out, width, little ? (uint64_t)0xFFFE << 8 * (width - 2) : 0xFEFF);
    for (const char *c = text; *c; c++) {
      const char same[] = {*c, 0};

      for (const char *e = *c == '\n' ? ends[k / 12] : same; *e; e++) PutInteger(&out, width, (uint64_t)*e << 8 * little * (width - 1));
    }
    PetscCall(CheckTrapezoid(Save(&out)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestNumbers(const char text[])
{
  const char *const spellings[] = {"+1.5",     "15e-1",         ".15E+01",   "0.15D1", "150.d-002",
                                   "1.5Q0",    "3/2",           "-4.5/-3.",  "1.5,",   "0001.50000000000000000000000000001",
                                   "15.0-001", "\t1.5\xC2\xA0", "15e\u22121"};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spellings); k++) PetscCall(CheckTrapezoid(SaveEdited(text, "1.5", spellings[k])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGeoPDEsDialects(void)
{
  const char *const heads[] = {"2\n",
                               "2 1\n",
                               "2 2\n",
                               "2 1 0\n",
                               "2 2 1\n",
                               "2 1 0 0\nPATCH 1\n",
                               "2 2 1 0\nany name\n",
                               "# nurbs geometry v.0.6\n2 1\n",
                               "# nurbs mesh v.0.7\n2 1 0 1\nPATCH 1\n",
                               "# nurbs mesh v.0.7\n2 2 1 0 0\n",
                               "\n\n  # V\xE1zquez, by exporter v.9.4\n% more\n\t2.0 2e0 1 # inline\n\n#\n"};
  const char *const tails[] = {"", "\n\n", "\x1A", "SUBDOMAIN 1\n1\nEXTERNAL BOUNDARY 1\n2\n1 1\n1 2"};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(heads); k++) PetscCall(CheckTrapezoid(SaveEdited("@" TRAPEZOID_PATCH, "@", heads[k])));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(tails); k++)
    PetscCall(CheckTrapezoid(SaveEdited("2\n" TRAPEZOID_PATCH "@", "@", tails[k])));
  PetscCall(CheckTrapezoid(SaveEdited("2\n" TRAPEZOID_PATCH, "1 1 1 1\n", "1 1 1 1")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGismoDialects(void)
{
  const char *const edits[][2] = {
      {"<?xml", "\n<!-- ahead of the declaration -- with dashes -->\n<?xml"},
      {"UTF-8\"?>", "ISO-8859-1\"?><!DOCTYPE xml><!-- J\xFCttler -->"},
      {"0 0 2 0", "0 0<!-- 9 9 -->2 0 <![CDATA[]]>"},
      {"0 0 2 0", "<![CDATA[0 0]]> 2&#32;0"},
      {"degree=\"1\"", "degree = ' 1 '"},
      {"degree=\"1\">0 0 1 1", "mode=\"uniform\" csize=\"2\" degree=\"1\">"},
      {"0 0 1 1", "-4 -4 3 3"},
      {"<xml>", "<xml><Function type=\"FunctionExpr\">x</Function>" TRAPEZOID_BASIS},
      {"<xml>", "<xml><MultiPatch><patches type=\"id_range\">4 4</patches><interfaces/><boundary>4 1</boundary></MultiPatch>"},
      {"<xml>", "<xml><MultiPatch><patches type=\"id_index\">3 5</patches></MultiPatch>"},
      {TRAPEZOID_COEFS, "<coefs geoDim=\"3\" format=\"ascii\">0 0 0 2 0 1e-17 0 1 0 1.5 1 0</coefs>"},
      {TRAPEZOID_COEFS, "<coefs geoDim=\"2\" order=\"coordinates\">0 2 0 1.5 0 0 1 1</coefs>"},
      {TRAPEZOID_COEFS,
       "<coefs geoDim=\"2\" "
       "format=\"B64Float64\">\nAAAAAAAAAAAAAAAAAAAAAAAAAAAAAABAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAPA/\nAAAAAAAA+D8AAAAAAADwPw== </coefs>"},
  };
  Nurbs *nurbs;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(edits); k++)
    PetscCall(CheckTrapezoid(SaveEdited(TRAPEZOID_XML, edits[k][0], edits[k][1])));
  PetscCall(ReadOnePatch(SaveEdited("<xml>" TRAPEZOID_GEOMETRY TRAPEZOID_GEOMETRY "</xml>", "1.5", "7"), 1, &nurbs));
  CheckClose(nurbs->control[0][3], 1.5, 0);
  PetscCall(NurbsDestroy(&nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without control points the map is the identity on the range of the knots. */
static PetscErrorCode TestPetIGASpace(void)
{
  static const Patch space    = {1, 1, {2}, {4}, {{-3, -2, -1, 1, 4, 5, 6}}, {{0}}, 0},
                     interval = {1, 1, {1}, {2}, {{0, 0, 1, 1}}, {{-1, 0, 0, 1}, {4, 0, 0, 1}}, 0};
  const PetscReal knots[]     = {0, 0, 0, 0.4, 1, 1, 1};
  const char     *name        = Save(AsPetIGA(&space, USUAL_SIZES, 0));
  FileContents    basis;

  PetscFunctionBegin;
  PetscCall(CheckFile(name, &interval, 1e-15));
  PetscCall(ReadBasis(PETSC_COMM_WORLD, name, PETSC_DECIDE, &basis));
  Check(basis.spline.dim == 1 && basis.spline.knots[0].degree == 2 && basis.spline.knots[0].count == 7 && !basis.spline.boxes,
        "The basis has the wrong sizes");
  for (int i = 0; i < 7; i++) CheckClose(basis.spline.knots[0].value[i], knots[i], 0);
  PetscCall(FileContentsFree(&basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(TestRandomPatches());
  PetscCall(TestShipped());
  PetscCall(TestPetIGASpace());
  /* The rest runs with decimal commas where such a locale is installed. */
  (void)setlocale(LC_ALL, "de_DE.UTF-8");
  PetscCall(TestEncodings(TRAPEZOID_TEXT));
  PetscCall(TestNumbers(TRAPEZOID_TEXT));
  PetscCall(TestGeoPDEsDialects());
  PetscCall(TestEncodings(TRAPEZOID_G2));
  PetscCall(TestNumbers(TRAPEZOID_G2));
  PetscCall(CheckTrapezoid(SaveEdited(TRAPEZOID_G2, "200 1 0 0\n", "\n# red\n200 1 0 4 255 0 0 255\n\n")));
  PetscCall(CheckTrapezoid(SaveEdited(TRAPEZOID_G2, "0 0\n2 0\n0 1\n", "0 0 2\n0 0 1 ")));
  if (HAVE_XML) {
    PetscCall(TestEncodings(TRAPEZOID_XML));
    PetscCall(TestNumbers(TRAPEZOID_XML));
    PetscCall(TestGismoDialects());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
