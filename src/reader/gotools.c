/* The .g2 format of GoTools, as Splipy and IFEM write it too. A file is a series of objects, each with a line for its header:

     class 1 0 n ...    the class, the version, and n more numbers, such as a colour
     coordinates rational
     points order       and its points + order knots, for each direction
     w x, w y, w z, w   for each control point, with the first direction fastest; without w if it is not rational

   GoTools reads numbers without regard to lines. The file says nothing of interfaces or boundaries. */
#include "reader/text.h"

/* The parametric dimension of a class of splines, or 0. */
static PetscInt DimensionOf(Index class)
{
  return class == 100 ? 1 : class == 200 ? 2 : class == 700 ? 3 : 0;
}

static const char *DescribeClass(Index class)
{
  if (class == 210) return "a trimmed surface, whose trimming curves are not read";
  if (class > 100 && class < 200) return "an analytic curve, such as a line or a circle; save it as a spline, as Splipy does";
  if (class > 200 && class < 300) return "an analytic or derived surface; save it as a spline, as Splipy does";
  return "no spline curve (100), surface (200) or volume (700)";
}

/* Skips comments, which GoTools itself does not know, and tells whether a number follows. */
static PetscBool HasNumber(Text *file)
{
  for (;;) {
    const Text word = TextWord(file);

    file->at = word.at;
    if (*word.at != '#') return (PetscBool)(word.at < word.end);
    file->at += strcspn(word.at, "\n");
  }
}

/* A count is held against what is left of the file before it takes memory. */
static PetscErrorCode ExpectRoom(Reader *reader, Text *file, PetscReal count, const char what[])
{
  const PetscInt line = file->line;

  PetscFunctionBegin;
  ReaderCheck(HasNumber(file) && count <= (PetscReal)(file->end - file->at), reader, line,
              "the file is cut off, or a count is wrong: the %s should follow", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadIntegers(Reader *reader, Text *file, PetscInt count, const char what[], Index value[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    ReaderCall(reader, ExpectRoom(reader, file, 1, what));
    ReaderCall(reader, TextInteger(reader, file, &value[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadReals(Reader *reader, Text *file, PetscInt count, const char what[], PetscReal value[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    ReaderCall(reader, ExpectRoom(reader, file, 1, what));
    ReaderCall(reader, TextReal(reader, file, &value[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a header follows, of version 1.0. No GeoPDEs file starts with a number as large as a class. */
static PetscBool StartsWithHeader(Text file)
{
  Reader quiet = {.name = ""};
  Index  n[3]  = {0};

  if (ReadIntegers(&quiet, &file, 3, "", n) || quiet.fault.code) return PETSC_FALSE;
  return (PetscBool)(n[0] >= 100 && n[1] == 1 && n[2] == 0);
}

PetscBool IsGoTools(const char text[])
{
  return StartsWithHeader((Text){text, text + strlen(text), 1});
}

static PetscErrorCode ReadHeader(Reader *reader, Text *file, Spline *spline)
{
  Index header[4] = {0}, unused;

  PetscFunctionBegin;
  ReaderCheck(StartsWithHeader(*file), reader, file->line,
              "an object should start here, with a header such as \"200 1 0 0\"; there are surplus numbers or a count is wrong");
  ReaderCall(reader, ReadIntegers(reader, file, 4, "header", header));
  spline->dim = DimensionOf(header[0]);
  ReaderCheck(spline->dim, reader, file->line, "this GoTools object of class %" PetscInt64_FMT " is %s", header[0],
              DescribeClass(header[0]));
  for (Index i = 0; i < header[3]; i++) ReaderCall(reader, ReadIntegers(reader, file, 1, "header", &unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKnots(Reader *reader, Text *file, KnotVector *knots)
{
  Index size[2] = {0};

  PetscFunctionBegin;
  ReaderCall(reader, ReadIntegers(reader, file, 2, "number of control points and the order", size));
  ReaderCall(reader, KnotVectorCheckSize(reader, file->line, size[1] - 1, size[0]));
  ReaderCall(reader, ExpectRoom(reader, file, (PetscReal)(size[0] + size[1]), "knots"));
  *knots = (KnotVector){(PetscInt)size[1] - 1, (PetscInt)(size[0] + size[1]), file->line, NULL};
  PetscCall(PetscMalloc1(knots->count, &knots->value));
  ReaderCall(reader, ReadReals(reader, file, knots->count, "knots", knots->value));
  PetscCall(KnotVectorCheck(reader, knots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPoints(Reader *reader, Text *file, PetscBool rational, Spline *spline)
{
  PetscReal weight = 1;

  PetscFunctionBegin;
  ReaderCall(reader, ExpectRoom(reader, file, SplineFunctions(spline), "control points"));
  PetscCall(SplineAllocatePoints(spline, (PetscInt)SplineFunctions(spline)));
  spline->place = file->line;
  for (PetscInt i = 0; i < spline->points; i++) {
    ReaderCall(reader, ReadReals(reader, file, spline->coordinates, "control points", spline->point[i]));
    if (rational) ReaderCall(reader, ReadReals(reader, file, 1, "control points", &weight));
    ReaderCall(reader, SplineSetWeight(reader, file->line, spline, i, weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadObject(Reader *reader, Text *file, Spline *spline)
{
  Index kind[2] = {0};

  PetscFunctionBegin;
  PetscCall(SplineFree(spline));
  ReaderCall(reader, ReadHeader(reader, file, spline));
  ReaderCall(reader, ReadIntegers(reader, file, 2, "number of coordinates and the rational flag", kind));
  ReaderCall(reader, SplineCheckCoordinates(reader, file->line, spline->dim, kind[0]));
  ReaderCheck(kind[1] <= 1, reader, file->line, "the rational flag is %" PetscInt64_FMT ", not 0 or 1", kind[1]);
  spline->coordinates = (PetscInt)kind[0];
  spline->truncated   = PETSC_TRUE;
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, ReadKnots(reader, file, &spline->knots[d]));
  PetscCall(ReadPoints(reader, file, (PetscBool)kind[1], spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The objects are the patches of one domain, unless one is chosen. Those after it are then not looked at. */
PetscErrorCode ParseGoTools(Reader *reader, const char text[], FileContents *contents)
{
  const PetscBool all   = (PetscBool)(reader->choice == PETSC_DECIDE && !reader->basis);
  Text            file  = {text, text + strlen(text), 1};
  PetscInt        count = 0;

  PetscFunctionBegin;
  while (HasNumber(&file) && (reader->choice < 0 || count <= reader->choice)) {
    ReaderCall(reader, ReadObject(reader, &file, &contents->spline));
    contents->parts.gathered = (PetscBool)(all && count > 0);
    count++;
    if (all) ReaderCall(reader, ReaderAddPatch(reader, contents));
  }
  if (all) PetscFunctionReturn(PETSC_SUCCESS);
  ReaderCall(reader, ReaderChoose(reader, count));
  PetscCall(ReaderAddPatch(reader, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}
