#include "reader/text.h"
#include <errno.h>

#define NOT_READ "which is not read; convert its patches to GeoPDEs text, G+Smo XML or GoTools .g2"

/* Files that people mistake for the ones we read. */
static PetscErrorCode RefuseLookalikes(Reader *reader, const void *bytes, size_t size)
{
  const struct {
    size_t      offset;
    const char *magic, *cause;
  } kinds[] = {
      {0, "\x1f\x8b", "the file is compressed twice; unpack it with gunzip"},
      {0, "PK\x03\x04", "this is a zip archive; unpack it"},
      {0, "\x89HDF", "this is an HDF5 file, not " FORMATS_READ},
      {0, "MATLAB ", "this is a MATLAB binary file; write the patch as text with nrbexport"},
      {0, "MFEM ", "this is an MFEM mesh, " NOT_READ},
      {0, "ISO-10303-21", "this is a STEP file, " NOT_READ},
      {0, "3D Geometry File Format", "this is a Rhino file, " NOT_READ},
      {0, "# LRSPLINE", "this is an LR spline, " NOT_READ},
      {72, "S0000001", "this is an IGES file, " NOT_READ},
      {72, "S      1", "this is an IGES file, " NOT_READ},
  };

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    const size_t offset = kinds[k].offset, length = strlen(kinds[k].magic);

    ReaderCheck(size < offset + length || memcmp((const char *)bytes + offset, kinds[k].magic, length) != 0, reader, NOWHERE, "%s",
                kinds[k].cause);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseText(Reader *reader, char text[], FileContents *contents)
{
  const char *start = text + strspn(text, " \n");

  PetscFunctionBegin;
  ReaderCall(reader, RefuseLookalikes(reader, start, strlen(start)));
  if (*start == '<') PetscCall(ParseGismo(reader, text, contents));
  else if (IsGoTools(text)) PetscCall(ParseGoTools(reader, text, contents));
  else PetscCall(ParseGeoPDEs(reader, text, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(Reader *reader, const unsigned char bytes[], size_t size, FileContents *contents)
{
  char *text;

  PetscFunctionBegin;
  if (IsPetscBinary(bytes, size)) {
    PetscCall(ParsePetIGA(reader, bytes, size, contents));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ReaderCall(reader, RefuseLookalikes(reader, bytes, size));
  PetscCall(TextDecode(reader, bytes, size, &text));
  if (!reader->fault.code) PetscCall(ParseText(reader, text, contents));
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Files give planar patches with z = 0. Coordinates that vanish in this way are dropped, from the last. */
static void DropZeroCoordinates(Spline *spline)
{
  while (spline->coordinates > spline->dim) {
    const PetscInt last = spline->coordinates - 1;

    if (!(SplineLargestCoordinate(spline, last, 3) <= 1e-12 * SplineLargestCoordinate(spline, 0, last))) break;
    spline->coordinates = last;
  }
}

static PetscErrorCode CreatePatch(Reader *reader, const Spline *spline, PetscInt coordinates, Nurbs **nurbs)
{
  PetscFunctionBegin;
  PetscCheck(spline->point, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A patch has no control points");
  for (PetscInt i = 0; i < spline->points; i++) {
    const PetscReal *point = spline->point[i];

    for (PetscInt c = 0; c < coordinates; c++)
      ReaderCheck(point[WEIGHT] > 0 && isfinite(point[WEIGHT]) && isfinite(point[c] / point[WEIGHT]), reader, spline->place,
                  "control point %" PetscInt_FMT " is beyond the range of floating-point numbers", i + 1);
  }
  PetscCall(SplineCreateNurbs(spline, coordinates, nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Flatten(Reader *reader, const Spline *spline, Spline *flat)
{
  const PetscInt finest = SplineFinestLevel(spline);
  PetscInt       active;

  PetscFunctionBegin;
  ReaderCheck(SplineFinestFunctions(spline) <= MAX_DERIVED_POINTS, reader, spline->place,
              "a geometry refined to level %" PetscInt_FMT
              " exceeds %d control points as a tensor-product patch; save the unrefined patch, and the basis on its own",
              finest, MAX_DERIVED_POINTS);
  reader->flattened += SplineFinestFunctions(spline);
  ReaderCheck(reader->flattened <= 8 * MAX_DERIVED_POINTS, reader, spline->place,
              "the refined patches exceed %d control points together as tensor-product patches; save them unrefined",
              8 * MAX_DERIVED_POINTS);
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, KnotVectorCheckSpans(reader, &spline->knots[d], finest));
  PetscCall(SplineFlatten(spline, flat, &active));
  ReaderCheck(active == spline->points, reader, spline->place,
              "the boxes give %" PetscInt_FMT " functions, but there are %" PetscInt_FMT " control points", active, spline->points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKnotBox(const Spline *spline, Nurbs **nurbs)
{
  PetscReal lower[3], upper[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < spline->dim; d++) {
    lower[d] = spline->knots[d].value[spline->knots[d].degree];
    upper[d] = spline->knots[d].value[KnotVectorFunctions(&spline->knots[d])];
  }
  PetscCall(NurbsCreateBox(spline->dim, lower, upper, nurbs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineCreateGeometry(Reader *reader, Spline *spline, Nurbs **nurbs)
{
  Spline flat = {0};

  PetscFunctionBegin;
  if (!spline->point) PetscCall(CreateKnotBox(spline, nurbs));
  PetscCall(SplineNormalise(spline));
  if (spline->point && spline->boxes) PetscCall(Flatten(reader, spline, &flat));
  if (spline->point && !reader->fault.code) PetscCall(CreatePatch(reader, spline->boxes ? &flat : spline, spline->coordinates, nurbs));
  PetscCall(SplineFree(&flat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderAddPatch(Reader *reader, FileContents *contents)
{
  Spline      *spline = &contents->spline;
  DomainParts *parts  = &contents->parts;
  Nurbs       *patch  = NULL;

  PetscFunctionBegin;
  ReaderCheck(!parts->patches || parts->patch[0]->dim == spline->dim, reader, spline->place,
              "this patch has dimension %d, but those before it have %d%s", (int)spline->dim, (int)parts->patch[0]->dim,
              parts->gathered ? "; pick one geometry with -dm_thb_geometry_index, counting from 0" : "");
  if (reader->basis)
    for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, KnotVectorCheckSpans(reader, &spline->knots[d], 0));
  DropZeroCoordinates(spline);
  PetscCall(SplineCreateGeometry(reader, spline, &patch));
  if (patch) PetscCall(DomainPartsAddPatch(parts, &patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FileContentsFree(FileContents *contents)
{
  PetscFunctionBegin;
  PetscCall(SplineFree(&contents->spline));
  PetscCall(DomainPartsFree(&contents->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParseSplineFile(Reader *reader, const unsigned char bytes[], size_t size, FileContents *contents)
{
  Buffer unpacked = {0};

  PetscFunctionBegin;
  if (IsGzip(bytes, size)) {
    PetscCall(Gunzip(reader, bytes, size, &unpacked, &size));
    bytes = unpacked.data;
  }
  if (!reader->fault.code) PetscCall(Parse(reader, bytes, size, contents));
  PetscCall(BufferFree(&unpacked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads to the end without asking for the size, so that pipes work too. */
static PetscErrorCode Load(Reader *reader, Buffer *buffer, PetscMPIInt *size)
{
  const size_t chunk = 1 << 16;
  FILE        *file  = fopen(reader->name, "rb");
  char        *bytes = NULL;

  PetscFunctionBegin;
  if (!file) {
    FaultSet(&reader->fault, PETSC_ERR_FILE_OPEN, "Cannot open \"%s\": %s", reader->name, strerror(errno));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  do {
    PetscCall(BufferGet(buffer, *size + chunk, &bytes));
    *size += (PetscMPIInt)fread(bytes + *size, 1, chunk, file);
  } while (!feof(file) && !ferror(file) && *size < MAX_FILE_BYTES);
  if (ferror(file)) FaultSet(&reader->fault, PETSC_ERR_FILE_READ, "Cannot read \"%s\": %s", reader->name, strerror(errno));
  (void)fclose(file);
  ReaderCheck(*size < MAX_FILE_BYTES, reader, NOWHERE, "a spline file must be smaller than %d MiB", MAX_FILE_BYTES >> 20);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(MPI_Comm comm, Reader *reader, FileContents *contents)
{
  Buffer         buffer = {0};
  PetscMPIInt    rank, size = 0;
  unsigned char *bytes = NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) PetscCall(Load(reader, &buffer, &size));
  if (reader->fault.code) size = -1;
  PetscCallMPI(MPI_Bcast(&size, 1, MPI_INT, 0, comm));
  if (size >= 0) {
    PetscCall(BufferGet(&buffer, size, &bytes));
    PetscCallMPI(MPI_Bcast(bytes, size, MPI_BYTE, 0, comm));
    PetscCall(ParseSplineFile(reader, bytes, size, contents));
  }
  PetscCall(BufferFree(&buffer));
  if (reader->fault.code) PetscCall(FileContentsFree(contents));
  PetscCall(FaultRaise(comm, &reader->fault));
  PetscCall(PetscStrncpy(contents->parts.name, reader->name, sizeof(contents->parts.name)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadGeometry(MPI_Comm comm, const char filename[], PetscInt choice, DomainParts *parts)
{
  Reader       reader   = {.name = filename, .choice = choice};
  FileContents contents = {0};

  PetscFunctionBegin;
  *parts = (DomainParts){0};
  PetscCall(Read(comm, &reader, &contents));
  PetscCall(SplineFree(&contents.spline));
  *parts = contents.parts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadBasis(MPI_Comm comm, const char filename[], PetscInt choice, FileContents *contents)
{
  *contents = (FileContents){0};
  return Read(comm, &(Reader){.name = filename, .choice = choice, .basis = PETSC_TRUE}, contents);
}
