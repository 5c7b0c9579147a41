/* VTK's XML files of unstructured grids; vtkcells.h has their cells.

   The arrays follow the XML as raw bytes. A first pass counts the nodes, after which each rank knows where its part of each array
   lies, and writes it part by part. */
#include "assembly/elasticity.h"
#include "writer/draft.h"
#include "writer/names.h"
#include "writer/vtkcells.h"

enum { POINTS, CONNECTIVITY, OFFSETS, TYPES, PATCH, LEVEL, RANK, ESTIMATE, STRESS, VON_MISES, FIELDS };

typedef struct {
  const char *section, *name, *type; /* the array is left out if there is no section */
  int         per;                   /* NODES, CELLS or LINKS */
  PetscInt    components;
  size_t      bytes; /* for one of those */
  PetscInt64  offset;
} DataArray;

typedef struct {
  const Scene *scene;
  const Mesh  *mesh;
  VtkCells     cells; /* of the current part of the domain */
  PetscInt     arrays;
  DataArray   *array;
  PetscInt64   total[3], next[3],
      start; /* nodes, cells and links in the file, the first that are not yet written, and where the data start */
  Buffer     values, items;
  Grid       grid, inner; /* at the nodes, and just inside their cells, where the map is regular and the material is that of the cell */
  Extraction extraction;
  Draft      draft;
} Writer;

/* A field with two components in 2D, or on a plane curve, gets a third, without which ParaView does not take it for a vector. */
static PetscErrorCode ListArrays(Writer *writer)
{
  const Scene *scene = writer->scene;
  DataArray   *array;

  PetscFunctionBegin;
  writer->arrays = FIELDS + scene->fields;
  PetscCall(PetscCalloc1(writer->arrays, &array));
  array[POINTS]       = (DataArray){"Points", "points", "Float64", NODES, 3, 3 * sizeof(double), 0};
  array[CONNECTIVITY] = (DataArray){"Cells", "connectivity", "Int64", LINKS, 1, sizeof(int64_t), 0};
  array[OFFSETS]      = (DataArray){"Cells", "offsets", "Int64", CELLS, 1, sizeof(int64_t), 0};
  array[TYPES]        = (DataArray){"Cells", "types", "UInt8", CELLS, 1, 1, 0};
  array[PATCH]        = (DataArray){"CellData", "patch", "Int32", CELLS, 1, sizeof(int32_t), 0};
  array[LEVEL]        = (DataArray){"CellData", "level", "Int32", CELLS, 1, sizeof(int32_t), 0};
  array[RANK]         = (DataArray){"CellData", "rank", "Int32", CELLS, 1, sizeof(int32_t), 0};
  if (scene->estimated) array[ESTIMATE] = (DataArray){"CellData", "estimate", "Float64", CELLS, 1, sizeof(double), 0};
  array[STRESS]    = (DataArray){scene->elastic ? "PointData" : NULL, "stress", "Float64", NODES, 9, 9 * sizeof(double), 0};
  array[VON_MISES] = (DataArray){scene->elastic ? "PointData" : NULL, "von_mises", "Float64", NODES, 1, sizeof(double), 0};
  for (PetscInt f = 0; f < scene->fields; f++) {
    const Field   *field      = &scene->field[f];
    const PetscInt components = field->dof == 2 && scene->domain->coordinates == 2 ? 3 : field->dof;

    array[FIELDS + f] = (DataArray){"PointData", field->name, "Float64", NODES, components, components * sizeof(double), 0};
    for (PetscInt a = STRESS; a <= VON_MISES; a++)
      if (!strcmp(field->name, array[a].name)) array[a].section = NULL; /* the user's own takes its place */
  }
  writer->array = array;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the current part of an array. */
static PetscErrorCode Put(Writer *writer, PetscInt a, const void *items)
{
  const DataArray *array = &writer->array[a];
  const PetscInt64 first = writer->start + array->offset + (PetscInt64)sizeof(uint64_t);

  return DraftWrite(&writer->draft, first + writer->next[array->per] * (PetscInt64)array->bytes, items,
                    writer->cells.count[array->per] * array->bytes);
}

/* Writes an array at the nodes from its first components, each of which is given at the points of the grid. The others are 0. */
static PetscErrorCode PutNodal(Writer *writer, PetscInt a, PetscInt given, const PetscScalar value[])
{
  const size_t    n = writer->cells.count[NODES], components = writer->array[a].components, size = writer->grid.size;
  const PetscInt *source = writer->cells.source;
  double         *items;

  PetscFunctionBegin;
  if (!writer->array[a].section) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&writer->items, n * components, &items));
  for (size_t k = 0; k < n; k++)
    for (size_t c = 0; c < components; c++) items[k * components + c] = c < (size_t)given ? value[c * size + source[k]] : 0;
  PetscCall(Put(writer, a, items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutPoints(Writer *writer)
{
  const Grid  *grid = &writer->grid;
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(BufferGet(&writer->values, (size_t)grid->coordinates * grid->size, &x));
  for (PetscInt c = 0; c < grid->coordinates; c++) PetscCall(PetscArraycpy(x + (size_t)c * grid->size, grid->x[c], grid->size));
  PetscCall(PutNodal(writer, POINTS, grid->coordinates, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutStress(Writer *writer, const Region *region)
{
  PetscFunctionBegin;
  PetscCall(VtkCellsSetGrid(&writer->cells, region, 1e-8, &writer->inner));
  PetscCall(EvaluateWholeStress(writer->scene->elastic, &writer->inner, &writer->extraction, writer->scene->field->local, &writer->values));
  const PetscScalar *value = writer->values.data;

  PetscCall(PutNodal(writer, STRESS, 9, value));
  PetscCall(PutNodal(writer, VON_MISES, 1, value + 9 * (size_t)writer->inner.size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutField(Writer *writer, PetscInt f)
{
  const Field *field = &writer->scene->field[f];
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(BufferGet(&writer->values, (size_t)field->dof * writer->grid.size, &value));
  for (PetscInt c = 0; c < field->dof; c++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&writer->extraction, field->local + c, field->dof, &coefficient));
    PetscCall(GridEvaluateValue(&writer->grid, coefficient, value + (size_t)c * writer->grid.size));
  }
  PetscCall(PutNodal(writer, FIELDS + f, field->dof, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutCells(Writer *writer, PetscInt tile)
{
  const Mesh    *mesh     = writer->mesh;
  const PetscInt n        = writer->cells.count[CELLS];
  const Index    labels[] = {[PATCH] = mesh->key[tile].patch, [LEVEL] = mesh->key[tile].level, [RANK] = mesh->rank};
  int64_t       *offsets;
  int32_t       *label;
  double        *estimate;

  PetscFunctionBegin;
  PetscCall(Put(writer, CONNECTIVITY, writer->cells.connectivity));
  PetscCall(BufferGet(&writer->items, n, &offsets));
  for (PetscInt k = 0; k < n; k++) offsets[k] = writer->next[LINKS] + (int64_t)(k + 1) * (writer->cells.count[LINKS] / n);
  PetscCall(Put(writer, OFFSETS, offsets));
  PetscCall(Put(writer, TYPES, memset(writer->items.data, writer->cells.type, n)));
  PetscCall(BufferGet(&writer->values, n, &label));
  for (PetscInt a = PATCH; a <= RANK; a++) {
    for (PetscInt k = 0; k < n; k++) label[k] = (int32_t)labels[a];
    PetscCall(Put(writer, a, label));
  }
  if (!writer->scene->estimated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&writer->items, n, &estimate));
  for (PetscInt k = 0; k < n; k++) estimate[k] = writer->scene->estimate[writer->cells.origin[k]];
  PetscCall(Put(writer, ESTIMATE, estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutPart(Writer *writer, const Region *region)
{
  PetscFunctionBegin;
  PetscCall(VtkCellsSetPart(&writer->cells, region, writer->next[NODES]));
  if (!writer->cells.count[CELLS]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PutCells(writer, region->tile));
  PetscCall(VtkCellsSetGrid(&writer->cells, region, 0, &writer->grid));
  PetscCall(PutPoints(writer));
  PetscCall(ExtractionStart(&writer->extraction, writer->scene->space, writer->grid.patch, writer->grid.level, &writer->grid.functions));
  if (writer->scene->elastic) PetscCall(PutStress(writer, region));
  for (PetscInt f = 0; f < writer->scene->fields; f++) PetscCall(PutField(writer, f));
  for (PetscInt k = 0; k < 3; k++) writer->next[k] += writer->cells.count[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Describes the arrays: in a piece, or with the prefix P in the summary of pieces, which says nothing of their cells. */
static PetscErrorCode PrintArrays(Writer *writer, const char prefix[])
{
  Draft      *draft   = &writer->draft;
  const char *section = "";

  PetscFunctionBegin;
  for (const DataArray *array = writer->array; array < writer->array + writer->arrays; array++) {
    if (!array->section || (*prefix && !strcmp(array->section, "Cells"))) continue;
    if (strcmp(array->section, section) != 0) {
      if (*section) PetscCall(DraftPrint(draft, "</%s%s>\n", prefix, section));
      section = array->section;
      PetscCall(DraftPrint(draft, "<%s%s>\n", prefix, section));
    }
    PetscCall(DraftPrint(draft, "<%sDataArray Name=\"", prefix));
    PetscCall(DraftPrintName(draft, array->name));
    PetscCall(DraftPrint(draft, "\" type=\"%s\"", array->type));
    if (array->components > 1) PetscCall(DraftPrint(draft, " NumberOfComponents=\"%" PetscInt_FMT "\"", array->components));
    if (!*prefix) PetscCall(DraftPrint(draft, " format=\"appended\" offset=\"%" PetscInt64_FMT "\"", array->offset));
    PetscCall(DraftPrint(draft, "/>\n"));
  }
  PetscCall(DraftPrint(draft, "</%s%s>\n", prefix, section));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintOpening(Draft *draft, const char prefix[])
{
  PetscFunctionBegin;
  PetscCall(DraftPrint(draft,
                       "<?xml version=\"1.0\"?>\n<VTKFile type=\"%sUnstructuredGrid\" version=\"1.0\" byte_order=\"%sEndian\" "
                       "header_type=\"UInt64\">\n<%sUnstructuredGrid>\n",
                       prefix, PetscBinaryBigEndian() ? "Big" : "Little", prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes all but the items of the arrays. These lie in the reverse order of their descriptions, since meshio may confuse their
   offsets otherwise. */
static PetscErrorCode PutFrame(Writer *writer)
{
  Draft     *draft = &writer->draft;
  PetscInt64 size  = 0;

  PetscFunctionBegin;
  for (PetscInt a = writer->arrays - 1; a >= 0; a--) {
    DataArray *array = &writer->array[a];

    array->offset = size;
    if (array->section) size += (PetscInt64)(sizeof(uint64_t) + writer->total[array->per] * array->bytes);
  }
  if (!draft->rank) {
    PetscCall(PrintOpening(draft, ""));
    PetscCall(DraftPrint(draft, "<Piece NumberOfPoints=\"%" PetscInt64_FMT "\" NumberOfCells=\"%" PetscInt64_FMT "\">\n",
                         writer->total[NODES], writer->total[CELLS]));
    PetscCall(PrintArrays(writer, ""));
    PetscCall(DraftPrint(draft, "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_"));
  }
  PetscCall(DraftFlush(draft));
  writer->start = draft->end;
  draft->end += size;
  if (!draft->rank) {
    for (const DataArray *array = writer->array; array < writer->array + writer->arrays; array++) {
      const uint64_t bytes = writer->total[array->per] * array->bytes;

      if (array->section) PetscCall(DraftWrite(draft, writer->start + array->offset, &bytes, sizeof(bytes)));
    }
    PetscCall(DraftPrint(draft, "\n</AppendedData>\n</VTKFile>\n"));
  }
  PetscCall(DraftFlush(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of the ranks of `comm`, in one file. */
static PetscErrorCode WritePiece(Writer *writer, MPI_Comm comm, const char filename[])
{
  PetscInt64 own[3] = {0, 0, 0};

  PetscFunctionBegin;
  for (Region region = {0}; RegionNext(&region, &writer->grid);) {
    PetscCall(VtkCellsSetPart(&writer->cells, &region, 0));
    for (PetscInt k = 0; k < 3; k++) own[k] += writer->cells.count[k];
  }
  PetscCallMPI(MPI_Allreduce(own, writer->total, 3, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Scan(own, writer->next, 3, MPIU_INT64, MPI_SUM, comm));
  for (PetscInt k = 0; k < 3; k++) writer->next[k] -= own[k];
  PetscCall(DraftBegin(&writer->draft, comm, filename));
  PetscCall(PutFrame(writer));
  for (Region region = {0}; !writer->draft.fault.code && RegionNext(&region, &writer->grid);) PetscCall(PutPart(writer, &region));
  PetscCall(DraftEnd(&writer->draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The summary comes last, and only if all pieces are whole. */
static PetscErrorCode WritePieces(Writer *writer, const char filename[])
{
  const Mesh     *mesh  = writer->mesh;
  Draft          *draft = &writer->draft;
  char            ending[32], piece[2 * PETSC_MAX_PATH_LEN];
  Fault           fault;
  const PetscBool hasCells = RegionNext(&(Region){0}, &writer->grid);

  PetscFunctionBegin;
  (void)snprintf(ending, sizeof(ending), "_%d.vtu", mesh->rank);
  const char *name = NameBeside(filename, ending, sizeof(piece), piece);

  if (hasCells) PetscCall(WritePiece(writer, PETSC_COMM_SELF, piece));
  fault = draft->fault;
  PetscCall(DraftBegin(draft, mesh->comm, filename));
  if (fault.code) draft->fault = fault;
  if (!mesh->rank) PetscCall(PrintOpening(draft, "P"));
  if (!mesh->rank) PetscCall(PrintArrays(writer, "P"));
  if (hasCells) {
    PetscCall(DraftPrint(draft, "<Piece Source=\""));
    PetscCall(DraftPrintName(draft, name));
    PetscCall(DraftPrint(draft, "\"/>\n"));
  }
  if (mesh->rank == mesh->size - 1) PetscCall(DraftPrint(draft, "</PUnstructuredGrid>\n</VTKFile>\n"));
  PetscCall(DraftFlush(draft));
  PetscCall(DraftEnd(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteVTK(const Scene *scene, const char filename[])
{
  Writer    writer = {.scene = scene, .mesh = scene->space->mesh};
  PetscBool pieces;

  PetscFunctionBegin;
  PetscCall(VtkCellsCreate(scene, &writer.cells));
  PetscCall(GridBegin(&writer.grid, writer.mesh, scene->domain, 0));
  PetscCall(GridBegin(&writer.inner, writer.mesh, scene->domain, 0));
  PetscCall(ListArrays(&writer));
  PetscCall(PetscStrendswith(filename, ".pvtu", &pieces));
  PetscCall(pieces ? WritePieces(&writer, filename) : WritePiece(&writer, writer.mesh->comm, filename));
  PetscCall(BufferFree(&writer.values));
  PetscCall(BufferFree(&writer.items));
  PetscCall(VtkCellsFree(&writer.cells));
  PetscCall(PetscFree(writer.array));
  PetscCall(ExtractionFree(&writer.extraction));
  if (!writer.grid.fault.code) writer.grid.fault = writer.inner.fault;
  PetscCall(GridFree(&writer.inner));
  PetscCall(GridEnd(&writer.grid));
  PetscCall(FaultRaise(writer.mesh->comm, &writer.draft.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
