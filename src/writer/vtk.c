/* VTK's XML files of unstructured grids, with a Lagrange cell for each active cell. The cells of a tile share their nodes.

   The arrays follow the XML as raw bytes. A first pass counts the nodes, after which each rank knows where its part of each array
   lies, and writes it tile by tile. */
#include "assembly/elasticity.h"
#include "geometry/map.h"
#include "writer/draft.h"
#include "writer/names.h"
#include "writer/pictures.h"

/* The corners, edges, faces and interior of a cell in VTK's order, as of file version 1.0: for each direction the lower end, the
   upper end, or * for the nodes between them. */
static const char *const PARTS[] = {
    "000 100 *00 ",
    "000 100 110 010 *00 1*0 *10 0*0 **0 ",
    "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* 0** 1** *0* *1* **0 **1 *** ",
};
static const unsigned char LAGRANGE_TYPE[] = {68, 70, 72};

enum { POINTS, CONNECTIVITY, OFFSETS, TYPES, PATCH, LEVEL, RANK, ESTIMATE, STRESS, VON_MISES, FIELDS };
enum { NODES, CELLS };

typedef struct {
  const char *section, *name, *type; /* the array is left out if there is no section */
  int         per;                   /* NODES or CELLS */
  PetscInt    components;
  size_t      bytes; /* for one of those */
  PetscInt64  offset;
} DataArray;

typedef struct {
  const Scene *scene;
  const Mesh  *mesh;
  PetscInt     order, nodes; /* of a cell */
  Index (*node)[3];
  PetscInt   arrays;
  DataArray *array;
  PetscInt64 total[2], next[2], start; /* nodes and cells in the file, the first that are not yet written, and where the data start */
  PetscInt   count[2];                 /* in the current tile */
  Buffer     number, source, connectivity, values, items;
  Grid       grid, inner; /* at the nodes, and just inside their cells, where the map is regular and the material is that of the cell */
  Extraction extraction;
  Draft      draft;
} Writer;

/* VTK wants right-handed hexahedra, and plane quadrilaterals that run anticlockwise. Cells of a curve or a surface in space keep the
   orientation of their parameters. The sign of the Jacobian is taken at the centre of the patch's first cell. */
static PetscBool IsLeftHanded(const Scene *scene, Index patch)
{
  const Domain *domain = scene->domain;
  PetscReal     u[3] = {0, 0, 0}, x[3], J[3][3], determinant = 0;

  if (domain->dim == 1 || domain->coordinates > domain->dim) return PETSC_FALSE;
  for (PetscInt d = 0; d < domain->dim; d++) u[d] = KnotsPosition(SpaceTensor(scene->space, patch)->knots[d], 0, 1) / 2;
  NurbsEvaluate(domain->patch[patch], u, x, J);
  if (domain->dim == 2) J[2][2] = 1;
  for (PetscInt a = 0; a < 3; a++) determinant += J[0][a] * (J[1][(a + 1) % 3] * J[2][(a + 2) % 3] - J[1][(a + 2) % 3] * J[2][(a + 1) % 3]);
  return (PetscBool)(determinant < 0);
}

/* q + 1 points that keep a margin from the ends. */
static Rule EvenRule(PetscInt q, PetscReal margin)
{
  Rule rule = {.count = q + 1};

  for (PetscInt k = 0; k <= q; k++) {
    rule.point[k]  = PetscClipInterval((PetscReal)k / (PetscReal)q, margin, 1 - margin);
    rule.weight[k] = 1;
  }
  return rule;
}

/* The order is high enough for the fields, and for the geometry if that is polynomial. */
static PetscErrorCode ChooseNodes(Writer *writer)
{
  const Domain  *domain = writer->scene->domain;
  const PetscInt dim    = writer->mesh->dim;
  PetscInt       q      = 1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt d = 0; d < dim; d++)
      q = PetscMax(q, PetscMax(MeshTensor(writer->mesh, k)->knots[d]->degree, domain->patch[k]->degree[d]));
  q             = PetscMin(q, MAX_DEGREE);
  writer->order = q;
  PetscCall(PetscMalloc1(PetscPowInt(q + 1, dim), &writer->node));
  for (const char *part = PARTS[dim - 1]; *part; part += 4) {
    Box box;

    for (PetscInt d = 0; d < 3; d++) {
      box.lo[d] = part[d] == '*' ? 1 : part[d] == '1' ? q : 0;
      box.hi[d] = part[d] == '*' ? q : box.lo[d] + 1;
    }
    ForBox (i, &box) memcpy(writer->node[writer->nodes++], i, sizeof(*writer->node));
  }
  PetscCall(GridBegin(&writer->grid, writer->mesh, writer->scene->domain, 0));
  PetscCall(GridBegin(&writer->inner, writer->mesh, writer->scene->domain, 0));
  for (PetscInt d = 0; d < dim; d++) {
    writer->grid.rule[d]  = EvenRule(q, 0);
    writer->inner.rule[d] = EvenRule(q, 1e-8);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field with two components in 2D, or on a plane curve, gets a third, without which ParaView does not take it for a vector. */
static PetscErrorCode ListArrays(Writer *writer)
{
  const Scene *scene = writer->scene;
  DataArray   *array;

  PetscFunctionBegin;
  writer->arrays = FIELDS + scene->fields;
  PetscCall(PetscCalloc1(writer->arrays, &array));
  array[POINTS]       = (DataArray){"Points", "points", "Float64", NODES, 3, 3 * sizeof(double), 0};
  array[CONNECTIVITY] = (DataArray){"Cells", "connectivity", "Int64", CELLS, 1, writer->nodes * sizeof(int64_t), 0};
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

/* Numbers the nodes of a tile's active cells from next[NODES] on. The source of each is its place among the points of the Grid. */
static PetscErrorCode NumberNodes(Writer *writer, PetscInt tile)
{
  const Mesh     *mesh    = writer->mesh;
  const PetscInt  q       = writer->order;
  const Box       cells   = MeshActiveBox(mesh, tile);
  Box             lattice = {{0, 0, 0}, {1, 1, 1}}, points = lattice;
  const PetscBool mirrored = IsLeftHanded(writer->scene, mesh->key[tile].patch);
  PetscInt       *number, *source;
  int64_t        *connectivity;

  PetscFunctionBegin;
  writer->count[NODES] = 0;
  writer->count[CELLS] = mesh->firstCell[tile + 1] - mesh->firstCell[tile];
  if (!writer->count[CELLS]) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < mesh->dim; d++) {
    lattice.hi[d] = (Index)BoxWidth(&cells, d) * q + 1;
    points.hi[d]  = (Index)BoxWidth(&cells, d) * (q + 1);
  }
  PetscCall(BufferGet(&writer->number, BoxSize(&lattice), &number));
  PetscCall(BufferGet(&writer->source, BoxSize(&lattice), &source));
  PetscCall(BufferGet(&writer->connectivity, (size_t)writer->count[CELLS] * writer->nodes, &connectivity));
  memset(number, -1, BoxSize(&lattice) * sizeof(*number));
  ForBox (c, &cells) {
    if (MeshTileStates(mesh, tile)[MeshPlace(mesh, c)] != ACTIVE) continue;
    for (PetscInt k = 0; k < writer->nodes; k++) {
      Index shared[3], own[3];

      for (PetscInt d = 0; d < 3; d++) {
        shared[d] = (c[d] - cells.lo[d]) * q + (mirrored && d == 0 ? q - writer->node[k][d] : writer->node[k][d]);
        own[d]    = shared[d] + c[d] - cells.lo[d];
      }
      PetscInt *const n = &number[BoxOffset(&lattice, shared)];

      if (*n < 0) {
        *n         = writer->count[NODES]++;
        source[*n] = BoxOffset(&points, own);
      }
      *connectivity++ = writer->next[NODES] + *n;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the current tile's part of an array. */
static PetscErrorCode Put(Writer *writer, PetscInt a, const void *items)
{
  const DataArray *array = &writer->array[a];
  const PetscInt64 first = writer->start + array->offset + (PetscInt64)sizeof(uint64_t);

  return DraftWrite(&writer->draft, first + writer->next[array->per] * (PetscInt64)array->bytes, items,
                    writer->count[array->per] * array->bytes);
}

/* Writes an array at the nodes from its first components, each of which is given at the points of the grid. The others are 0. */
static PetscErrorCode PutNodal(Writer *writer, PetscInt a, PetscInt given, const PetscScalar value[])
{
  const size_t    n = writer->count[NODES], components = writer->array[a].components, size = writer->grid.size;
  const PetscInt *source = writer->source.data;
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

static PetscErrorCode PutStress(Writer *writer, PetscInt tile)
{
  PetscFunctionBegin;
  PetscCall(GridSetTile(&writer->inner, tile));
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
  const PetscInt n        = writer->count[CELLS];
  const Index    labels[] = {[PATCH] = mesh->key[tile].patch, [LEVEL] = mesh->key[tile].level, [RANK] = mesh->rank};
  int64_t       *offsets;
  int32_t       *label;

  PetscFunctionBegin;
  PetscCall(Put(writer, CONNECTIVITY, writer->connectivity.data));
  PetscCall(BufferGet(&writer->items, n, &offsets));
  for (PetscInt k = 0; k < n; k++) offsets[k] = (writer->next[CELLS] + k + 1) * writer->nodes;
  PetscCall(Put(writer, OFFSETS, offsets));
  PetscCall(Put(writer, TYPES, memset(writer->items.data, LAGRANGE_TYPE[mesh->dim - 1], n)));
  PetscCall(BufferGet(&writer->values, n, &label));
  for (PetscInt a = PATCH; a <= RANK; a++) {
    for (PetscInt k = 0; k < n; k++) label[k] = (int32_t)labels[a];
    PetscCall(Put(writer, a, label));
  }
  if (writer->scene->estimated) PetscCall(Put(writer, ESTIMATE, writer->scene->estimate + mesh->firstCell[tile]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutTile(Writer *writer, PetscInt tile)
{
  PetscFunctionBegin;
  PetscCall(NumberNodes(writer, tile));
  if (!writer->count[CELLS]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PutCells(writer, tile));
  PetscCall(GridSetTile(&writer->grid, tile));
  PetscCall(PutPoints(writer));
  PetscCall(ExtractionStart(&writer->extraction, writer->scene->space, writer->grid.patch, writer->grid.level, &writer->grid.functions));
  if (writer->scene->elastic) PetscCall(PutStress(writer, tile));
  for (PetscInt f = 0; f < writer->scene->fields; f++) PetscCall(PutField(writer, f));
  for (PetscInt k = 0; k < 2; k++) writer->next[k] += writer->count[k];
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
  PetscInt64 own[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < writer->mesh->owned; t++) {
    PetscCall(NumberNodes(writer, t));
    for (PetscInt k = 0; k < 2; k++) own[k] += writer->count[k];
  }
  PetscCallMPI(MPI_Allreduce(own, writer->total, 2, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Scan(own, writer->next, 2, MPIU_INT64, MPI_SUM, comm));
  for (PetscInt k = 0; k < 2; k++) writer->next[k] -= own[k];
  PetscCall(DraftBegin(&writer->draft, comm, filename));
  PetscCall(PutFrame(writer));
  for (PetscInt t = 0; t < writer->mesh->owned; t++) {
    if (writer->draft.fault.code) break;
    PetscCall(PutTile(writer, t));
  }
  PetscCall(DraftEnd(&writer->draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The summary comes last, and only if all pieces are whole. */
static PetscErrorCode WritePieces(Writer *writer, const char filename[])
{
  const Mesh *mesh  = writer->mesh;
  Draft      *draft = &writer->draft;
  char        ending[32], piece[2 * PETSC_MAX_PATH_LEN];
  Fault       fault;

  PetscFunctionBegin;
  (void)snprintf(ending, sizeof(ending), "_%d.vtu", mesh->rank);
  const char *name = NameBeside(filename, ending, sizeof(piece), piece);

  if (MeshOwnedCells(mesh)) PetscCall(WritePiece(writer, PETSC_COMM_SELF, piece));
  fault = draft->fault;
  PetscCall(DraftBegin(draft, mesh->comm, filename));
  if (fault.code) draft->fault = fault;
  if (!mesh->rank) PetscCall(PrintOpening(draft, "P"));
  if (!mesh->rank) PetscCall(PrintArrays(writer, "P"));
  if (MeshOwnedCells(mesh)) {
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
  Writer        writer    = {.scene = scene, .mesh = scene->space->mesh};
  Buffer *const buffers[] = {&writer.number, &writer.source, &writer.connectivity, &writer.values, &writer.items};
  PetscBool     pieces;

  PetscFunctionBegin;
  PetscCall(ChooseNodes(&writer));
  PetscCall(ListArrays(&writer));
  PetscCall(PetscStrendswith(filename, ".pvtu", &pieces));
  PetscCall(pieces ? WritePieces(&writer, filename) : WritePiece(&writer, writer.mesh->comm, filename));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(buffers); k++) PetscCall(BufferFree(buffers[k]));
  PetscCall(PetscFree(writer.node));
  PetscCall(PetscFree(writer.array));
  PetscCall(ExtractionFree(&writer.extraction));
  if (!writer.grid.fault.code) writer.grid.fault = writer.inner.fault;
  PetscCall(GridFree(&writer.inner));
  PetscCall(GridEnd(&writer.grid));
  PetscCall(FaultRaise(writer.mesh->comm, &writer.draft.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
