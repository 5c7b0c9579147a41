#include "checkpoint/checkpoint.h"
#include "mesh/limits.h"
#include "mesh/refine.h"

static const char CELLS[] = "cells";

/* This rank's slab of the listed cells, with neighbours along the first direction joined into boxes. */
typedef struct {
  Index    listed; /* in the whole file */
  PetscInt boxes;
  Buffer   box;
} Slab;

typedef struct {
  char text[96];
} CellName;

static const char *NameCell(PetscInt dim, Index level, const Index cell[], CellName *name)
{
  int length = snprintf(name->text, sizeof(name->text), "(%" PetscInt64_FMT, level);

  for (PetscInt d = 0; d < PetscMin(dim, 3); d++)
    length += snprintf(name->text + length, sizeof(name->text) - length, ", %" PetscInt64_FMT "%s", cell[d], d + 1 < dim ? "" : ")");
  return name->text;
}

static PetscInt TensorDimension(const Tensor *tensor)
{
  return tensor->knots[2]->degree ? 3 : tensor->knots[1]->degree ? 2 : 1;
}

static PetscErrorCode AddCell(Archive *archive, const Tensor *tensor, const Index row[], Slab *slab)
{
  const PetscInt dim     = TensorDimension(tensor);
  const Box      all     = row[0] >= 0 && row[0] < MAX_LEVELS ? TensorCells(tensor, row[0]) : BOX_EMPTY;
  Index          cell[3] = {0, 0, 0};
  LevelBox      *box, *last;
  CellName       name;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(cell, row + 1, dim));
  if (!BoxContains(&all, cell)) {
    ArchiveRefuse(archive, CELLS, "there is no cell %s; levels are from 0 to %d, and indices count the cells of their level from 0",
                  NameCell(dim, row[0], cell, &name), MAX_LEVELS - 1);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BufferGet(&slab->box, slab->boxes + 1, &box));
  last = slab->boxes ? &box[slab->boxes - 1] : NULL;
  if (last && last->level == row[0] && last->cells.hi[0] == cell[0] && !IndexCompare(2, last->cells.lo + 1, cell + 1)) last->cells.hi[0]++;
  else box[slab->boxes++] = (LevelBox){0, row[0], BoxOf(cell)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh has no fewer cells than its level 0, which is therefore no larger than the file. */
static PetscErrorCode SlabRead(Archive *archive, const Tensor *tensor, Slab *slab)
{
  const Index columns = 1 + TensorDimension(tensor);
  const Box   coarse  = TensorCells(tensor, 0);
  PetscMPIInt rank, size;
  Index      *rows, first, n;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(archive->comm, &rank));
  PetscCallMPI(MPI_Comm_size(archive->comm, &size));
  slab->listed = ArchiveGetRows(archive, CELLS, columns);
  if ((PetscReal)slab->listed < BoxVolume(&coarse))
    ArchiveRefuse(archive, CELLS, "it lists %" PetscInt64_FMT " cells, but level 0 alone has %.15g", slab->listed, BoxVolume(&coarse));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscCall(CheckCountable(archive->comm, (PetscReal)slab->listed));
  first = slab->listed / size * rank + PetscMin(rank, slab->listed % size);
  n     = slab->listed / size + (rank < slab->listed % size);
  PetscCall(PetscMalloc1(n * columns, &rows));
  ArchiveRead(archive, CELLS, INTEGERS, columns, first, n, rows);
  for (Index k = 0; k < n; k++) {
    if (archive->fault.code) break;
    PetscCall(AddCell(archive, tensor, rows + k * columns, slab));
  }
  PetscCall(PetscFree(rows));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names an owned cell in the given state that is listed, or that is not. The name stays empty if there is none. */
static PetscErrorCode FindCell(const Mesh *mesh, const Slab *slab, State state, Mark listed, CellName *name)
{
  Post  post = {0};
  Mark *marks;

  PetscFunctionBegin;
  name->text[0] = 0;
  for (PetscInt b = 0; b < slab->boxes; b++) PetscCall(MarksPostBox(mesh, &post, (LevelBox *)slab->box.data + b));
  PetscCall(MarksCreate(mesh, 0, NULL, &marks));
  PetscCall(MarksReceiveBoxes(mesh, &post, state, 1, marks));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box cells = MeshTileCells(mesh, &mesh->key[t]);

    ForBox (c, &cells) {
      const size_t k = (size_t)t * mesh->volume + MeshPlace(mesh, c);

      if (mesh->state[k] != state || marks[k] != listed) continue;
      NameCell(mesh->dim, mesh->key[t].level, c, name);
      break;
    }
    if (name->text[0]) break;
  }
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the coarsest mesh that has the listed cells, and holds the list against its active cells. */
static PetscErrorCode BuildMesh(Archive *archive, Multipatch *multipatch, PetscInt tile, Slab *slab, Mesh **mesh)
{
  CellName name;

  PetscFunctionBegin;
  PetscCall(SlabRead(archive, multipatch->tensor, slab));
  PetscCall(MeshCreate(archive->comm, multipatch, tile, mesh));
  PetscCall(MeshRefineBoxes(mesh, slab->boxes, slab->box.data));
  PetscCall(FindCell(*mesh, slab, REFINED, 1, &name));
  if (name.text[0]) ArchiveRefuse(archive, CELLS, "the mesh is inconsistent: the cell %s overlaps finer ones", name.text);
  PetscCall(FindCell(*mesh, slab, ACTIVE, 0, &name));
  if (name.text[0]) ArchiveRefuse(archive, CELLS, "the mesh is inconsistent: nothing covers the cell %s", name.text);
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  if (slab->listed != (*mesh)->cells)
    ArchiveRefuse(archive, CELLS,
                  "the mesh is inconsistent: cells are repeated, since it has %" PetscInt64_FMT " rows for %" PetscInt_FMT " cells",
                  slab->listed, (*mesh)->cells);
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointReadMesh(Archive *archive, Multipatch *multipatch, PetscInt tile, Mesh **mesh)
{
  Slab           slab = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  error = BuildMesh(archive, multipatch, tile, &slab, mesh);
  PetscCall(BufferFree(&slab.box));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointWriteMesh(Archive *archive, const Mesh *mesh)
{
  const Box   finest = TensorCells(MeshTensor(mesh, 0), mesh->levels - 1);
  const Index widest = PetscMax(finest.hi[0], PetscMax(finest.hi[1], finest.hi[2]));
  PetscInt    n      = MeshOwnedCells(mesh), end;
  Index      *rows, *next;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&n, &end, 1, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCall(PetscMalloc1((size_t)n * (1 + mesh->dim), &rows));
  next = rows;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box cells = MeshActiveBox(mesh, t);

    ForBox (c, &cells) {
      if (MeshTileStates(mesh, t)[MeshPlace(mesh, c)] != ACTIVE) continue;
      *next++ = mesh->key[t].level;
      next    = (Index *)memcpy(next, c, mesh->dim * sizeof(Index)) + mesh->dim;
    }
  }
  ArchiveWrite(archive, CELLS, widest <= INT32_MAX ? SMALL_INTEGERS : INTEGERS, (Index[]){mesh->cells, 1 + mesh->dim}, end - n, n, rows);
  PetscCall(PetscFree(rows));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *CompareBases(const BasisFile *basis, const Space *space)
{
  if (basis->dim != space->mesh->dim) return "dimension";
  for (PetscInt d = 0; d < basis->dim; d++) {
    const Knots *knots = SpaceTensor(space, 0)->knots[d];

    if (basis->degree[d] != knots->degree) return "degree";
    if (basis->count[d] != KnotsFunctions(knots, 0) + knots->degree + 1) return "knot vector";
    for (PetscInt j = 0; j < basis->count[d]; j++)
      if (PetscAbsReal(basis->knots[d][j] - knots->breaks[KnotsBreak(knots, 0, j)]) > 4 * PETSC_MACHINE_EPSILON) return "knot vector";
  }
  return basis->truncated != space->truncated ? "basis (THB or HB)" : NULL;
}

static PetscErrorCode CompareMeshes(Archive *archive, const Mesh *mesh, Slab *slab, const char *difference[])
{
  CellName name;
  int      differs;

  PetscFunctionBegin;
  PetscCall(SlabRead(archive, MeshTensor(mesh, 0), slab));
  PetscCall(FindCell(mesh, slab, ACTIVE, 0, &name));
  differs = name.text[0] || slab->listed != mesh->cells;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &differs, 1, MPI_INT, MPI_LOR, mesh->comm));
  *difference = differs ? "mesh" : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointCompare(Archive *archive, const Space *space, const char *difference[], PetscInt *sides)
{
  Preamble       preamble;
  Slab           slab = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PreambleRead(archive, &preamble));
  *sides      = preamble.sides;
  *difference = CompareBases(&preamble.basis, space);
  PetscCall(BasisFileFree(&preamble.basis));
  error = *difference ? PETSC_SUCCESS : CompareMeshes(archive, space->mesh, &slab, difference);
  PetscCall(BufferFree(&slab.box));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field is two tables in natural order, for the unknowns and for the Dirichlet functions. This is a rank's slab of one. */
typedef struct {
  char         path[sizeof(((Field *)0)->name) + 16];
  Index        rows, first, n;
  PetscScalar *value;
  PetscSF      sf; /* from the rows to the entries of a local vector */
} FieldPart;

static void PartName(FieldPart *part, const char name[], PetscBool boundary)
{
  (void)snprintf(part->path, sizeof(part->path), "%s/%s", boundary ? "boundary" : "fields", name);
}

/* Gives each slot the natural number of its function among the unknowns, or among the others, that these sides make. */
static PetscErrorCode NumberNaturally(const Space *space, PetscInt sides, PetscBool boundary, Numbering *numbering)
{
  PetscInt *natural;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->slots, &numbering->of));
  for (PetscInt s = 0; s < space->owned; s++) numbering->of[s] = boundary ? space->local[s] : -1;
  for (PetscInt r = 0; r < space->runs; r++) {
    const Run *run = &space->run[r];
    const Box  unknowns =
        BoxIntersect(RunBox(run), (Box[]){MultipatchInside(space->mesh->multipatch, run->patch, run->level, (SideSet)sides)});
    const PetscInt first = run->slot + (PetscInt)(unknowns.lo[0] - run->index[0]);

    for (PetscInt s = first; s < first + BoxSize(&unknowns); s++) numbering->of[s] = boundary ? -1 : space->local[s];
  }
  PetscCall(NumberingSetUp(space, numbering));
  PetscCall(PetscMalloc1(numbering->owned, &natural));
  PetscCall(NumberingGetNatural(space, numbering, natural));
  for (PetscInt s = 0; s < space->owned; s++)
    if (numbering->of[s] >= 0) numbering->of[s] = natural[numbering->of[s] - numbering->first];
  PetscCall(PetscFree(natural));
  PetscCall(SpaceShare(space, numbering->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Connects the rows with the first `slots` slots: the owned ones, or the ghosts too. */
static PetscErrorCode PartSetUp(FieldPart *part, const Space *space, PetscInt sides, PetscBool boundary, PetscInt dof, PetscInt slots)
{
  Numbering numbering;

  PetscFunctionBegin;
  PetscCall(NumberNaturally(space, sides, boundary, &numbering));
  for (PetscInt s = slots; s < space->slots; s++) numbering.of[s] = -1;
  PetscCall(NumberingCreateLocalSF(space, &numbering, dof, &part->sf));
  PetscCall(PetscFree(numbering.of));
  part->rows  = numbering.total;
  part->first = numbering.first;
  part->n     = numbering.owned;
  PetscCall(PetscMalloc1(part->n * dof, &part->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartEnd(FieldPart *part, Archive *archive)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(part->value));
  PetscCall(PetscSFDestroy(&part->sf));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool CheckpointHasField(Archive *archive, const char name[], PetscInt dof)
{
  FieldPart part;
  Index     shape[2];

  PartName(&part, name, PETSC_FALSE);
  if (!ArchiveHas(archive, part.path)) return PETSC_FALSE;
  ArchiveGetShape(archive, part.path, (PetscBool)(dof == 1), shape);
  return (PetscBool)(archive->fault.code || shape[1] == dof); /* reading it will tell of a fault */
}

static PetscErrorCode ReadPart(Archive *archive, const Space *space, PetscInt sides, PetscBool boundary, PetscInt dof, Field *field)
{
  FieldPart part;
  Index     rows;

  PetscFunctionBegin;
  PartName(&part, field->name, boundary);
  if (boundary && !ArchiveHas(archive, part.path)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PartSetUp(&part, space, sides, boundary, dof, space->slots));
  rows = ArchiveGetRows(archive, part.path, dof);
  if (rows != part.rows)
    ArchiveRefuse(archive, part.path, "it has %" PetscInt64_FMT " rows, but the space has %" PetscInt64_FMT " %s", rows, part.rows,
                  boundary ? "Dirichlet functions" : "unknowns");
  ArchiveRead(archive, part.path, REALS, dof, part.first, part.n, part.value);
  PetscCall(PetscSFBcastBegin(part.sf, MPIU_SCALAR, part.value, field->local, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(part.sf, MPIU_SCALAR, part.value, field->local, MPI_REPLACE));
  PetscCall(PartEnd(&part, archive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointReadField(Archive *archive, const Space *space, PetscInt sides, PetscInt dof, Field *field)
{
  PetscFunctionBegin;
  PetscCall(ReadPart(archive, space, sides, PETSC_FALSE, dof, field));
  PetscCall(ReadPart(archive, space, sides, PETSC_TRUE, dof, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WritePart(Archive *archive, const Space *space, PetscBool boundary, PetscInt dof, const Field *field)
{
  FieldPart part;

  PetscFunctionBegin;
  PartName(&part, field->name, boundary);
  if (boundary && (!field->boundary || !space->dirichlet[0])) {
    ArchiveRemove(archive, part.path);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PartSetUp(&part, space, space->dirichlet[0], boundary, dof, space->owned));
  PetscCall(PetscSFReduceBegin(part.sf, MPIU_SCALAR, field->local, part.value, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(part.sf, MPIU_SCALAR, field->local, part.value, MPI_REPLACE));
  ArchiveWrite(archive, part.path, REALS, (Index[]){part.rows, dof}, part.first, part.n, part.value);
  PetscCall(PartEnd(&part, archive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointWriteField(Archive *archive, const Space *space, PetscInt dof, const Field *field)
{
  PetscFunctionBegin;
  PetscCall(WritePart(archive, space, PETSC_FALSE, dof, field));
  PetscCall(WritePart(archive, space, PETSC_TRUE, dof, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}
