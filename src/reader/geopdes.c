/* The text format of GeoPDEs, versions 0.6, 0.7 and 2.1. */
#include "reader/geopdes.h"

typedef enum { VERSION_UNSTATED, VERSION_OLD, VERSION_2_1 } Version;

Text NextLine(Text *file)
{
  for (;;) {
    Text line = TextWord(file);

    line.end = line.at + strcspn(line.at, "#%\n");
    file->at = line.end + strcspn(line.end, "\n");
    if (line.at < line.end || line.at == file->end) return line;
  }
}

static PetscBool IsName(Text line)
{
  return (PetscBool)(line.at < line.end && !IsDigit(*line.at) && !strchr("+-.", *line.at));
}

PetscErrorCode NextNumbers(Reader *reader, Text *file, PetscReal count, const char what[], Text *line)
{
  const PetscInt last = file->line;

  PetscFunctionBegin;
  *line = NextLine(file);
  ReaderCheck(line->at < line->end, reader, last, "the file is cut off: the %s should follow", what);
  PetscCall(TextExpect(reader, *line, count, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The version stands in a comment ahead of the data, as in "# nurbs mesh v.2.1". */
static PetscErrorCode ReadVersion(Reader *reader, Text comments, Version *version)
{
  PetscInt marked = NOWHERE;

  PetscFunctionBegin;
  *version = VERSION_UNSTATED;
  for (Text word = TextWord(&comments); word.at < word.end; word = TextWord(&comments)) {
    const char *c = word.at;

    if (word.end - c >= 5 && (!strncmp(word.end - 5, "nurbs", 5) || !strncmp(word.end - 5, "NURBS", 5))) marked = word.line;
    if (word.line != marked || *c != 'v') continue;
    c += c[1] == '.' ? 2 : 1;
    if (!IsDigit(c[0]) || c[1] != '.' || !IsDigit(c[2])) continue;
    ReaderCheck(strncmp(c, "2.1", 3) <= 0, reader, word.line, "format version %.3s is newer than 2.1, the newest that can be read", c);
    *version = c[0] == '0' ? VERSION_OLD : c[0] == '2' ? VERSION_2_1 : VERSION_UNSTATED;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before 2.1 there is no number of coordinates, and the rest moves up. */
static Header HeaderOf(const Index n[], PetscInt count, Version version)
{
  if (version == VERSION_OLD) return (Header){n[0], n[0], count > 1 ? n[1] : 1, n[2], n[3]};
  return (Header){n[0], count > 1 ? n[1] : n[0], count > 2 ? n[2] : 1, n[3], n[4]};
}

/* The n + p + 1 knots of a direction with n control points, or the n + p - 1 of them that Rhino and Kratos write. */
static PetscErrorCode ReadKnotVector(Reader *reader, Text *file, Index degree, Index points, KnotVector *knots)
{
  const Index     full      = points + degree + 1;
  Text            ahead     = *file, line;
  const PetscBool shortened = (PetscBool)(TextCountWords(NextLine(&ahead)) == full - 2);
  const Index     count     = shortened ? full - 2 : full;

  PetscFunctionBegin;
  ReaderCall(reader, NextNumbers(reader, file, (PetscReal)count, "knots", &line));
  *knots = (KnotVector){(PetscInt)degree, (PetscInt)count, line.line, NULL};
  PetscCall(PetscMalloc1(knots->count, &knots->value));
  for (PetscInt i = 0; i < knots->count; i++) ReaderCall(reader, TextReal(reader, &line, &knots->value[i]));
  if (shortened) {
    ReaderCheck(KnotVectorMayBeShort(knots), reader, line.line,
                "expected %" PetscInt64_FMT " knots but found %" PetscInt64_FMT "; the data are cut off or a count is wrong", full, count);
    PetscCall(KnotVectorAddOutermost(knots));
  }
  PetscCall(KnotVectorCheck(reader, knots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKnots(Reader *reader, Text *file, Spline *spline)
{
  Text  degrees, line;
  Index degree[3] = {0}, points[3] = {0};

  PetscFunctionBegin;
  ReaderCall(reader, NextNumbers(reader, file, spline->dim, "degrees", &degrees));
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, TextInteger(reader, &degrees, &degree[d]));
  ReaderCall(reader, NextNumbers(reader, file, spline->dim, "control point counts", &line));
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, TextInteger(reader, &line, &points[d]));
  for (PetscInt d = 0; d < spline->dim; d++) {
    ReaderCall(reader, KnotVectorCheckSize(reader, degrees.line, degree[d], points[d]));
    ReaderCall(reader, ReadKnotVector(reader, file, degree[d], points[d], &spline->knots[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPoints(Reader *reader, Text *file, Spline *spline)
{
  const char *const names[] = {"x coordinates", "y coordinates", "z coordinates"};
  Text              line;
  PetscReal         weight;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < PetscMin(spline->coordinates, 3); c++) {
    ReaderCall(reader, NextNumbers(reader, file, SplineFunctions(spline), names[c], &line));
    if (!c) PetscCall(SplineAllocatePoints(spline, (PetscInt)SplineFunctions(spline)));
    for (PetscInt i = 0; i < spline->points; i++) ReaderCall(reader, TextReal(reader, &line, &spline->point[i][c]));
    spline->place = line.line;
  }
  ReaderCall(reader, NextNumbers(reader, file, spline->points, "weights", &line));
  for (PetscInt i = 0; i < spline->points; i++) {
    ReaderCall(reader, TextReal(reader, &line, &weight));
    ReaderCall(reader, SplineSetWeight(reader, line.line, spline, i, weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPatch(Reader *reader, Text *file, const Header *header, Spline *spline)
{
  Text ahead = *file;

  PetscFunctionBegin;
  spline->truncated   = PETSC_TRUE;
  spline->dim         = (PetscInt)header->dim;
  spline->coordinates = (PetscInt)header->coordinates;
  if (IsName(NextLine(&ahead))) *file = ahead;
  ReaderCall(reader, ReadKnots(reader, file, spline));
  PetscCall(ReadPoints(reader, file, spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The boundaries of a single patch are its sides. The records that follow it only state cracks, and so need not be valid. */
static PetscErrorCode ReadRecordsOfOnePatch(Reader *reader, Text file, const Header *header, DomainParts *parts)
{
  Text line;

  PetscFunctionBegin;
  PetscCall(ReadBoundaryRecords(&(Reader){.name = ""}, file, header, parts));
  line = NextLine(&file);
  ReaderCheck(line.at == line.end || IsName(line), reader, line.line,
              "surplus numbers follow the weights; check the dimensions in the first line");
  while (line.at < line.end) {
    ReaderCheck(strncmp(line.at, "PATCH", 5) != 0, reader, line.line, "a second patch starts here, but the first line announces one");
    line = NextLine(&file);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that follows the first line. */
static PetscErrorCode ReadBody(Reader *reader, Text file, const Header *header, FileContents *contents)
{
  PetscFunctionBegin;
  for (Index k = 0; k < header->patches; k++) {
    PetscCall(SplineFree(&contents->spline));
    ReaderCall(reader, ReadPatch(reader, &file, header, &contents->spline));
    ReaderCall(reader, ReaderAddPatch(reader, contents));
  }
  ReaderCheck(file.at < file.end || !header->subdomains, reader, file.line,
              "the file is cut off: it ends within the weights, before the subdomain that it announces; if they are whole, end their line");
  ReaderCall(reader, ReadInterfaceRecords(reader, &file, header, &contents->parts));
  if (header->patches == 1 && !header->interfaces) PetscCall(ReadRecordsOfOnePatch(reader, file, header, &contents->parts));
  else PetscCall(ReadBoundaryRecords(reader, file, header, &contents->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How much of a file fits a meaning of its first line. */
typedef enum { FITS_NOTHING, FITS_PATCHES, FITS_ALL } HeaderFit;

static PetscErrorCode TryHeader(Text file, const Header *header, HeaderFit *fit)
{
  Reader       trial    = {.name = ""};
  FileContents contents = {0};

  PetscFunctionBegin;
  PetscCall(ReadBody(&trial, file, header, &contents));
  *fit = !trial.fault.code ? FITS_ALL : contents.parts.patches == header->patches ? FITS_PATCHES : FITS_NOTHING;
  PetscCall(FileContentsFree(&contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a stated version, the old meaning holds if the new one is impossible, or if the several patches that it promises follow and
   the new one does not explain them better. */
static PetscErrorCode InferVersion(Text file, const Index n[], PetscInt count, Version *version)
{
  const Header old = HeaderOf(n, count, VERSION_OLD), current = HeaderOf(n, count, VERSION_2_1);
  HeaderFit    oldFit = FITS_NOTHING, currentFit = FITS_NOTHING;

  PetscFunctionBegin;
  *version = VERSION_OLD;
  if (current.coordinates < current.dim || current.coordinates > 3 || !current.patches) PetscFunctionReturn(PETSC_SUCCESS);
  if (old.patches > 1) PetscCall(TryHeader(file, &old, &oldFit));
  if (oldFit == FITS_PATCHES && current.patches > 1) PetscCall(TryHeader(file, &current, &currentFit));
  if (oldFit == FITS_NOTHING || currentFit == FITS_ALL) *version = VERSION_2_1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadHeader(Reader *reader, Text *file, Header *header)
{
  const char    *start = file->at;
  Text           line  = NextLine(file);
  const PetscInt count = TextCountWords(line);
  Index          n[5]  = {0};
  Version        version;

  PetscFunctionBegin;
  ReaderCheck(count, reader, NOWHERE, "the file is empty, or holds only comments");
  ReaderCall(reader, ReadVersion(reader, (Text){start, line.at, 1}, &version));
  ReaderCheck(count <= 5 && !IsName(line), reader, line.line,
              "\"%.*s\" does not start " FORMATS_READ "; GeoPDEs text starts with one to five integers, and its comments with #",
              TextQuoted(line), line.at);
  for (PetscInt i = 0; i < count; i++) ReaderCall(reader, TextInteger(reader, &line, &n[i]));
  ReaderCheck(n[0] >= 1 && n[0] <= 3, reader, line.line, "dimension %" PetscInt64_FMT " is not 1, 2 or 3", n[0]);
  if (count == 5) version = VERSION_2_1;
  if (version == VERSION_UNSTATED) PetscCall(InferVersion(*file, n, count, &version));
  *header = HeaderOf(n, count, version);
  ReaderCheck(header->patches, reader, line.line, "the file has 0 patches");
  ReaderCheck(header->patches == 1 || !reader->basis, reader, line.line, SEVERAL_BASES);
  PetscCall(SplineCheckCoordinates(reader, line.line, header->dim, header->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParseGeoPDEs(Reader *reader, const char text[], FileContents *contents)
{
  Text   file   = {text, text + strlen(text), 1};
  Header header = {0};

  PetscFunctionBegin;
  ReaderCall(reader, ReadHeader(reader, &file, &header));
  ReaderCall(reader, ReaderChoose(reader, 1));
  PetscCall(ReadBody(reader, file, &header, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}
