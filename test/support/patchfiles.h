/* Patches for the tests of the readers: written in each format, and evaluated from the definition of a B-spline. */
#pragma once
#include "reader/splinefile.h"
#include "support/testing.h"
#include <petscdm.h>

#if defined(BPXTHB_HAVE_LIBXML2)
  #define HAVE_XML 1
#else
  #define HAVE_XML 0
#endif

typedef struct {
  size_t size;
  char   data[1 << 18];
} Bytes;

/* The knots are free, and the points are Cartesian with the weight last. */
typedef struct {
  int       dim, coordinates, degree[3], n[3];
  PetscReal knots[3][64], point[1024][4];
  int       omitted; /* 1 writes the knots without the outermost one at each end */
} Patch;

static inline int PatchSize(const Patch *patch)
{
  return patch->n[0] * (patch->dim > 1 ? patch->n[1] : 1) * (patch->dim > 2 ? patch->n[2] : 1);
}

#define Print(bytes, ...)                                                                                                                  \
  ((bytes)->size += (size_t)snprintf((bytes)->data + (bytes)->size, sizeof((bytes)->data) - (bytes)->size, __VA_ARGS__))

/* Collective. Each call makes a new file; `make fuzz` starts from them. The name lasts until the next call. */
static inline const char *SaveBytes(const void *data, size_t size)
{
  static char name[32];
  static int  files;

  (void)snprintf(name, sizeof(name), "file%d", files++);
  if (!PetscGlobalRank) {
    FILE *file = fopen(name, "wb");

    if (!file || fwrite(data, 1, size, file) != size || fclose(file)) return "a file that the test could not write";
  }
  return name;
}

static inline const char *Save(const Bytes *bytes)
{
  return SaveBytes(bytes->data, bytes->size);
}

static inline const char *SaveText(const char text[])
{
  return SaveBytes(text, strlen(text));
}

/* Saves a text with the first `from` in it turned into `to`. */
static inline const char *SaveEdited(const char text[], const char from[], const char to[])
{
  static Bytes bytes;
  const char  *at = strstr(text, from);

  if (!at) return "a file whose edit does not apply";
  bytes.size = 0;
  Print(&bytes, "%.*s%s%s", (int)(at - text), text, to, at + strlen(from));
  return Save(&bytes);
}

/* The patch of a file that must have one. */
static inline PetscErrorCode ReadOnePatch(const char name[], PetscInt choice, Nurbs **nurbs)
{
  DomainParts parts;

  PetscFunctionBegin;
  *nurbs = NULL;
  PetscCall(ReadGeometry(PETSC_COMM_WORLD, name, choice, &parts));
  Check(parts.patches == 1, "%s has %d patches", name, (int)parts.patches);
  *nurbs = NurbsReference(parts.patch[0]);
  PetscCall(DomainPartsFree(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMSetUp() for knots that are odd on purpose. Its notes and warnings go to a file. */
static inline PetscErrorCode SetUpQuietly(DM dm)
{
  FILE *const out = PETSC_STDOUT, *const err = PETSC_STDERR, *const notes = fopen("notes.log", "a");
  PetscErrorCode error;

  PetscFunctionBegin;
  Check(notes, "Cannot write notes.log");
  PETSC_STDOUT = PETSC_STDERR = notes;
  error                       = DMSetUp(dm);
  PETSC_STDOUT                = out;
  PETSC_STDERR                = err;
  (void)fclose(notes);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void PrintKnots(Bytes *out, const Patch *patch, int d)
{
  for (int i = patch->omitted; i <= patch->n[d] + patch->degree[d] - patch->omitted; i++) Print(out, "%.17g ", patch->knots[d][i]);
}

static inline PetscReal Weighted(const Patch *patch, int i, int c)
{
  return patch->point[i][3] * (c < patch->coordinates ? patch->point[i][c] : 1);
}

static inline const Bytes *AsGeoPDEs(const Patch *patch)
{
  static Bytes out;

  out.size = 0;
  Print(&out, "%d %d 1 0 1\nPATCH 1\n", patch->dim, patch->coordinates);
  for (int d = 0; d < patch->dim; d++) Print(&out, "%d%c", patch->degree[d], d + 1 < patch->dim ? ' ' : '\n');
  for (int d = 0; d < patch->dim; d++) Print(&out, "%d%c", patch->n[d], d + 1 < patch->dim ? ' ' : '\n');
  for (int d = 0; d < patch->dim; d++) {
    PrintKnots(&out, patch, d);
    Print(&out, "\n");
  }
  for (int c = 0; c <= patch->coordinates; c++) {
    for (int i = 0; i < PatchSize(patch); i++) Print(&out, "%.17g ", Weighted(patch, i, c));
    Print(&out, "\n");
  }
  Print(&out, "SUBDOMAIN 1\n1\n");
  return &out;
}

static inline const Bytes *AsGoTools(const Patch *patch)
{
  static Bytes out;

  out.size = 0;
  Print(&out, "%d 1 0 0\n%d 1\n", patch->dim == 3 ? 700 : 100 * patch->dim, patch->coordinates);
  for (int d = 0; d < patch->dim; d++) {
    Print(&out, "%d %d\n", patch->n[d], patch->degree[d] + 1);
    PrintKnots(&out, patch, d);
    Print(&out, "\n");
  }
  for (int i = 0; i < PatchSize(patch); i++)
    for (int c = 0; c <= patch->coordinates; c++) Print(&out, "%.17g%c", Weighted(patch, i, c), c < patch->coordinates ? ' ' : '\n');
  return &out;
}

static inline void PrintTensorBasis(Bytes *out, const Patch *patch)
{
  if (patch->dim > 1) Print(out, "<Basis type=\"TensorBSplineBasis%d\">\n", patch->dim);
  for (int d = 0; d < patch->dim; d++) {
    Print(out, "<Basis type=\"BSplineBasis\"><KnotVector degree=\"%d\">", patch->degree[d]);
    PrintKnots(out, patch, d);
    Print(out, "</KnotVector></Basis>\n");
  }
  if (patch->dim > 1) Print(out, "</Basis>\n");
}

static inline void PrintCoefs(Bytes *out, const Patch *patch, int points)
{
  Print(out, "<coefs geoDim=\"%d\">\n", patch->coordinates);
  for (int i = 0; i < points; i++)
    for (int c = 0; c < patch->coordinates; c++) Print(out, "%.17g%c", patch->point[i][c], c + 1 < patch->coordinates ? ' ' : '\n');
  Print(out, "</coefs></Geometry></xml>\n");
}

static inline const Bytes *AsGismo(const Patch *patch)
{
  static Bytes out;

  out.size = 0;
  if (patch->dim == 1) Print(&out, "<xml><Geometry type=\"Nurbs\"><Basis type=\"NurbsBasis\">\n");
  else Print(&out, "<xml><Geometry type=\"TensorNurbs%d\"><Basis type=\"TensorNurbsBasis%d\">\n", patch->dim, patch->dim);
  PrintTensorBasis(&out, patch);
  Print(&out, "<weights>");
  for (int i = 0; i < PatchSize(patch); i++) Print(&out, "%.17g ", patch->point[i][3]);
  Print(&out, "</weights></Basis>\n");
  PrintCoefs(&out, patch, PatchSize(patch));
  return &out;
}

/* How PETSc was built: the bytes of its numbers. */
typedef struct {
  int integer, real, scalar;
} Sizes;

static const Sizes USUAL_SIZES = {4, 8, 8};

static inline void PutInteger(Bytes *out, int width, uint64_t value)
{
  while (width--) out->data[out->size++] = (char)(value >> 8 * width);
}

static inline void PutReal(Bytes *out, int width, PetscReal value)
{
  const union {
    double   real;
    uint64_t bits;
  } wide = {value};
  const union {
    float    real;
    uint32_t bits;
  } narrow = {(float)value};

  PutInteger(out, width, width == 8 ? wide.bits : narrow.bits);
}

/* Bit 0 of `contents` writes the geometry, and bit 1 the same numbers as properties. */
static inline Bytes *AsPetIGA(const Patch *patch, Sizes sizes, int contents)
{
  static Bytes out;

  out.size = 0;
  PutInteger(&out, sizes.integer, 1211299);
  PutInteger(&out, sizes.integer, contents);
  PutInteger(&out, sizes.integer, patch->dim);
  for (int d = 0; d < patch->dim; d++) {
    PutInteger(&out, sizes.integer, patch->degree[d]);
    PutInteger(&out, sizes.integer, patch->n[d] + patch->degree[d] + 1 - 2 * patch->omitted);
    for (int i = patch->omitted; i <= patch->n[d] + patch->degree[d] - patch->omitted; i++) PutReal(&out, sizes.real, patch->knots[d][i]);
  }
  for (int bit = 0; bit < 2; bit++) {
    if (!(contents >> bit & 1)) continue;
    PutInteger(&out, sizes.integer, patch->coordinates + bit);
    PutInteger(&out, sizes.integer, 1211214);
    PutInteger(&out, sizes.integer, (patch->coordinates + 1) * PatchSize(patch));
    for (int i = 0; i < PatchSize(patch); i++)
      for (int c = 0; c <= patch->coordinates; c++) {
        PutReal(&out, sizes.real, Weighted(patch, i, c));
        PutInteger(&out, sizes.scalar - sizes.real, 0);
      }
  }
  return &out;
}

/* The B-spline on the knots t[0], ..., t[p+1], by the recurrence of Cox and de Boor. */
static inline PetscReal BSpline(PetscInt p, const PetscReal t[], PetscReal u)
{
  if (u < t[0] || u >= t[p + 1]) return 0;
  if (!p) return 1;
  return (t[p] > t[0] ? (u - t[0]) / (t[p] - t[0]) * BSpline(p - 1, t, u) : 0) +
         (t[p + 1] > t[1] ? (t[p + 1] - u) / (t[p + 1] - t[1]) * BSpline(p - 1, t + 1, u) : 0);
}

/* Coordinate c of the image of u, whose three entries must be below 1. */
static inline PetscReal MapOfNurbs(const Nurbs *nurbs, const PetscReal u[], PetscInt c)
{
  const Box all = {{0, 0, 0}, {nurbs->points[0], nurbs->points[1], nurbs->points[2]}};
  PetscReal x = 0, w = 0;

  ForBox (i, &all) {
    PetscReal value = 1;

    for (PetscInt d = 0; d < 3; d++) value *= BSpline(nurbs->degree[d], nurbs->knots[d] + i[d], u[d]);
    x += value * nurbs->control[c][BoxOffset(&all, i)];
    w += value * nurbs->control[3][BoxOffset(&all, i)];
  }
  return x / w;
}

/* The quarter annulus of radii 1 and 2. */
static inline const Patch *Annulus(void)
{
  static const Patch annulus = {
      .dim         = 2,
      .coordinates = 2,
      .degree      = {1, 2},
      .n           = {2, 3},
      .knots       = {{0, 0, 1, 1}, {0, 0, 0, 1, 1, 1}},
      .point       = {{1, 0, 0, 1}, {2, 0, 0, 1}, {1, 1, 0, M_SQRT1_2}, {2, 2, 0, M_SQRT1_2}, {0, 1, 0, 1}, {0, 2, 0, 1}}};

  return &annulus;
}

/* The trapezoid with the corners (0, 0), (2, 0), (0, 1) and (1.5, 1), as the text formats have it. */
#define TRAPEZOID_PATCH "1 1\n2 2\n0 0 1 1\n0 0 1.0 1\n0 2 0 1.5\n0 0 1 1\n1 1 1 1\n"
#define TRAPEZOID_TEXT  "# nurbs mesh v.2.1\n2 2 1 0 1\nPATCH 1\n" TRAPEZOID_PATCH "SUBDOMAIN 1\n1\n"
#define TRAPEZOID_G2    "200 1 0 0\n2 0\n2 2\n0 0 1 1\n2 2\n0 0 1.0 1\n0 0\n2 0\n0 1\n1.5 1\n"
#define TRAPEZOID_BASIS                                                                                                                    \
  "<Basis type=\"TensorBSplineBasis2\">\n"                                                                                                 \
  "<Basis type=\"BSplineBasis\"><KnotVector degree=\"1\">0 0 1 1</KnotVector></Basis>\n"                                                   \
  "<Basis type=\"BSplineBasis\"><KnotVector degree=\"1\">0 0 1.0 1</KnotVector></Basis>\n"                                                 \
  "</Basis>\n"
#define TRAPEZOID_COEFS    "<coefs geoDim=\"2\">0 0 2 0\n0 1 1.5 1</coefs>\n"
#define TRAPEZOID_GEOMETRY "<Geometry type=\"TensorBSpline2\" id=\"4\">\n" TRAPEZOID_BASIS TRAPEZOID_COEFS "</Geometry>\n"
#define TRAPEZOID_XML      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<xml>\n" TRAPEZOID_GEOMETRY "</xml>\n"
