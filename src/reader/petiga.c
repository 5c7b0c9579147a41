/* The binary format of PetIGA and igakit: big-endian, without padding, and silent on the sizes of its numbers. */
#include "geometry/sides.h"
#include "reader/reader.h"

enum { IGA_CLASS_ID = 1211299, VEC_CLASS_ID = 1211214, FIRST_CLASS_ID = 1211200 };
enum { HAS_GEOMETRY = 1, HAS_PROPERTIES = 2 };

typedef struct {
  const unsigned char *bytes;
  PetscInt             size, at;
  PetscInt             integer, real, scalar; /* their bytes */
} Stream;

static uint64_t BigEndian(const unsigned char bytes[], PetscInt width)
{
  uint64_t bits = 0;

  for (PetscInt k = 0; k < width; k++) bits = bits << 8 | bytes[k];
  return bits;
}

/* The width of the integers, or 0 if the bytes do not start with a class id. */
static PetscInt IntegerWidth(const unsigned char bytes[], size_t size)
{
  for (PetscInt width = 4; width <= 8; width += 4)
    if (size >= (size_t)width && BigEndian(bytes, width) / 100 == FIRST_CLASS_ID / 100) return width;
  return 0;
}

PetscBool IsPetscBinary(const unsigned char bytes[], size_t size)
{
  return (PetscBool)(IntegerWidth(bytes, size) > 0);
}

static PetscErrorCode Expect(Reader *reader, const Stream *in, PetscReal bytes, const char what[])
{
  PetscFunctionBegin;
  ReaderCheck(bytes <= in->size - in->at, reader, in->at,
              "the file is cut off or a count is wrong: %.0f bytes of %s should follow, but %" PetscInt_FMT " do", bytes, what,
              in->size - in->at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadInteger(Reader *reader, Stream *in, const char what[], Index least, Index most, Index *value)
{
  PetscFunctionBegin;
  *value = 0;
  ReaderCall(reader, Expect(reader, in, in->integer, what));
  *value = (Index)BigEndian(in->bytes + in->at, in->integer);
  if (in->integer == 4) *value = (int32_t)*value;
  ReaderCheck(*value == least || least < most, reader, in->at, "%s is %" PetscInt64_FMT ", but must be %" PetscInt64_FMT, what, *value,
              least);
  ReaderCheck(*value >= least && *value <= most, reader, in->at,
              "%s is %" PetscInt64_FMT ", but must be from %" PetscInt64_FMT " to %" PetscInt64_FMT, what, *value, least, most);
  in->at += in->integer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expect has vouched for the bytes of this and the next. */
static PetscErrorCode ReadReal(Reader *reader, Stream *in, PetscReal *value)
{
  const uint64_t bits = BigEndian(in->bytes + in->at, in->real);
  const uint32_t half = (uint32_t)bits;
  float          single;

  PetscFunctionBegin;
  memcpy(value, &bits, sizeof(*value));
  memcpy(&single, &half, sizeof(single));
  if (in->real == 4) *value = single;
  ReaderCheck(isfinite(*value), reader, in->at, "%g is not a finite number", *value);
  in->at += in->real;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadScalar(Reader *reader, Stream *in, PetscReal *value)
{
  PetscReal imaginary = 0;

  PetscFunctionBegin;
  ReaderCall(reader, ReadReal(reader, in, value));
  if (in->scalar > in->real) ReaderCall(reader, ReadReal(reader, in, &imaginary));
  ReaderCheck(imaginary == 0, reader, in->at - in->real, "a control point has the imaginary part %g", imaginary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `skim`, this and the functions below follow the counts and skip the reals. */
static PetscErrorCode ReadKnots(Reader *reader, Stream *in, PetscBool skim, KnotVector *knots)
{
  const PetscInt place = in->at, omitted = reader->shortKnots ? 2 : 0;
  Index          degree, count;

  PetscFunctionBegin;
  ReaderCall(reader, ReadInteger(reader, in, "the degree", 0, INT32_MAX, &degree));
  ReaderCall(reader, ReadInteger(reader, in, "the number of knots", 0, INT32_MAX, &count));
  ReaderCall(reader, KnotVectorCheckSize(reader, place, degree, count + omitted - degree - 1));
  ReaderCall(reader, Expect(reader, in, (PetscReal)count * in->real, "knots"));
  *knots = (KnotVector){(PetscInt)degree, (PetscInt)count, in->at, NULL};
  if (skim) {
    in->at += knots->count * in->real;
    knots->count += omitted;
  } else {
    PetscCall(PetscMalloc1(knots->count, &knots->value));
    for (PetscInt i = 0; i < knots->count; i++) ReaderCall(reader, ReadReal(reader, in, &knots->value[i]));
    if (omitted) PetscCall(KnotVectorAddOutermost(knots));
    PetscCall(KnotVectorCheck(reader, knots));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The head of a vector that must hold `length` scalars. */
static PetscErrorCode OpenVector(Reader *reader, Stream *in, PetscReal length, const char what[], PetscInt *bytes)
{
  Index value;

  PetscFunctionBegin;
  *bytes = 0;
  ReaderCall(reader, ReadInteger(reader, in, "the class id of a vector", VEC_CLASS_ID, VEC_CLASS_ID, &value));
  ReaderCall(reader, ReadInteger(reader, in, "the length of a vector", 0, INT32_MAX, &value));
  ReaderCheck((PetscReal)value == length, reader, in->at - in->integer,
              "the knots call for %.0f values of %s, but the count is %" PetscInt64_FMT, length, what, value);
  ReaderCall(reader, Expect(reader, in, length * in->scalar, what));
  *bytes = (PetscInt)value * in->scalar;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPoints(Reader *reader, Stream *in, PetscBool skim, Spline *spline)
{
  Index     coordinates;
  PetscInt  bytes;
  PetscReal weight;

  PetscFunctionBegin;
  ReaderCall(reader, ReadInteger(reader, in, "the number of coordinates", spline->dim, 3, &coordinates));
  spline->coordinates = (PetscInt)coordinates;
  ReaderCall(reader, OpenVector(reader, in, (spline->coordinates + 1) * SplineFunctions(spline), "control points", &bytes));
  spline->place = in->at;
  if (skim) in->at += bytes;
  else PetscCall(SplineAllocatePoints(spline, (PetscInt)SplineFunctions(spline)));
  for (PetscInt i = 0; i < spline->points; i++) {
    for (PetscInt c = 0; c < spline->coordinates; c++) ReaderCall(reader, ReadScalar(reader, in, &spline->point[i][c]));
    ReaderCall(reader, ReadScalar(reader, in, &weight));
    ReaderCall(reader, SplineSetWeight(reader, in->at - in->scalar, spline, i, weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SkipProperties(Reader *reader, Stream *in, const Spline *spline)
{
  Index    properties;
  PetscInt bytes;

  PetscFunctionBegin;
  ReaderCall(reader, ReadInteger(reader, in, "the number of properties", 1, INT32_MAX, &properties));
  ReaderCall(reader, OpenVector(reader, in, (PetscReal)properties * SplineFunctions(spline), "properties", &bytes));
  in->at += bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPatch(Reader *reader, Stream *in, PetscBool skim, Spline *spline)
{
  Index id, contents, dim;

  PetscFunctionBegin;
  ReaderCall(reader, ReadInteger(reader, in, "the class id", IGA_CLASS_ID, IGA_CLASS_ID, &id));
  ReaderCall(reader,
             ReadInteger(reader, in, "the contents field, which a newer format may extend,", 0, HAS_GEOMETRY | HAS_PROPERTIES, &contents));
  ReaderCall(reader, ReadInteger(reader, in, "the dimension", 1, 3, &dim));
  spline->dim       = (PetscInt)dim;
  spline->truncated = PETSC_TRUE;
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, ReadKnots(reader, in, skim, &spline->knots[d]));
  if (contents & HAS_GEOMETRY) ReaderCall(reader, ReadPoints(reader, in, skim, spline));
  if (contents & HAS_PROPERTIES) PetscCall(SkipProperties(reader, in, spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Vectors may follow the patch, as when a program saves its solution through the same viewer. */
static PetscErrorCode CheckEnd(Reader *reader, const Stream *in)
{
  const PetscInt left = in->size - in->at;
  const uint64_t next = left >= in->integer ? BigEndian(in->bytes + in->at, in->integer) : 0;

  PetscFunctionBegin;
  ReaderCheck(next != IGA_CLASS_ID, reader, in->at, "a second patch starts here, but this format holds a single patch");
  ReaderCheck(!left || next == VEC_CLASS_ID, reader, in->at, "%" PetscInt_FMT " surplus bytes follow the patch; a count is wrong", left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the first of double, complex double, single and complex single precision with which the counts add up: with whole knot
   vectors, or else without their outermost knots. If none does, the usual layout explains what is wrong. */
static PetscErrorCode InferLayout(Reader *reader, Stream *in)
{
  const struct {
    PetscInt real, scalar;
  } bytes[] = {{8, 8}, {8, 16}, {4, 4}, {4, 8}};

  PetscFunctionBegin;
  for (int shortKnots = 0; shortKnots < 2; shortKnots++)
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(bytes); k++) {
      Stream trial = {in->bytes, in->size, 0, in->integer, bytes[k].real, bytes[k].scalar};
      Reader quiet = {.name = "", .shortKnots = (PetscBool)shortKnots};
      Spline sizes = {0};

      PetscCall(ReadPatch(&quiet, &trial, PETSC_TRUE, &sizes));
      PetscCall(CheckEnd(&quiet, &trial));
      if (quiet.fault.code || (shortKnots && !sizes.coordinates)) continue;
      in->real           = trial.real;
      in->scalar         = trial.scalar;
      reader->shortKnots = quiet.shortKnots;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetIGA does not record that a direction is periodic, but its knots then go on beyond each end as they begin at the other. */
static PetscBool LooksPeriodic(const KnotVector *knots)
{
  const PetscInt   p = knots->degree, period = KnotVectorFunctions(knots) - p;
  const PetscReal *t = knots->value, length = t[p + period] - t[p];

  for (PetscInt j = 0; j <= 2 * p; j++)
    if (!(PetscAbsReal(t[j + period] - t[j] - length) <= NEAR_KNOTS * length)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode ParsePetIGA(Reader *reader, const unsigned char bytes[], size_t size, FileContents *contents)
{
  Stream    in          = {bytes, (PetscInt)size, 0, IntegerWidth(bytes, size), 8, 8};
  PetscBool periodic[3] = {PETSC_FALSE};

  PetscFunctionBegin;
  reader->binary = PETSC_TRUE;
  ReaderCheck(BigEndian(bytes, in.integer) != VEC_CLASS_ID, reader, 0,
              "this is a PETSc vector, such as a solution; give the file of the PetIGA geometry");
  ReaderCall(reader, ReaderChoose(reader, 1));
  PetscCall(InferLayout(reader, &in));
  ReaderCall(reader, ReadPatch(reader, &in, PETSC_FALSE, &contents->spline));
  ReaderCall(reader, CheckEnd(reader, &in));
  for (PetscInt d = 0; d < contents->spline.dim; d++) periodic[d] = LooksPeriodic(&contents->spline.knots[d]);
  ReaderCall(reader, ReaderAddPatch(reader, contents));
  /* A map may have such knots only because they are uniform and unclamped, so its ends must meet too. */
  for (PetscInt d = 0; d < contents->spline.dim; d++)
    contents->parts.periodic[d] = (PetscBool)(periodic[d] && (!contents->spline.point || NurbsIsClosed(contents->parts.patch[0], d)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
