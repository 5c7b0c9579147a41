/* The table of the active cells. A row has the patch, unless the version is 1, then the level, and then an index for each direction. */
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
  char text[128];
} CellName;

static Index CountColumns(const Archive *archive, PetscInt dim)
{
  return (archive->version > 1) + 1 + dim;
}

/* A cell as its row has it. */
static const char *NameCell(const Archive *archive, PetscInt dim, Index patch, Index level, const Index cell[], CellName *name)
{
  int length = snprintf(name->text, sizeof(name->text), "(");

  if (archive->version > 1) length += snprintf(name->text + length, sizeof(name->text) - length, "%" PetscInt64_FMT ", ", patch);
  length += snprintf(name->text + length, sizeof(name->text) - length, "%" PetscInt64_FMT, level);
  for (PetscInt d = 0; d < PetscMin(dim, 3); d++)
    length += snprintf(name->text + length, sizeof(name->text) - length, ", %" PetscInt64_FMT "%s", cell[d], d + 1 < dim ? "" : ")");
  return name->text;
}

/* Whether a cell comes just after the last of a box, on its line. */
static PetscBool ContinuesBox(const LevelBox *box, Index patch, Index level, const Index cell[])
{
  return (PetscBool)(box->patch == patch && box->level == level && box->cells.hi[0] == cell[0] &&
                     !IndexCompare(2, box->cells.lo + 1, cell + 1));
}

static PetscErrorCode AddCell(Archive *archive, const Multipatch *multipatch, const Index row[], Slab *slab)
{
  const PetscInt dim   = multipatch->dim;
  const Index   *index = row + CountColumns(archive, dim) - dim;
  const Index    patch = archive->version > 1 ? row[0] : 0, level = index[-1];
  Index          cell[3] = {0, 0, 0};
  Box            all     = BOX_EMPTY;
  LevelBox      *box;
  CellName       name;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(cell, index, dim));
  if (patch >= 0 && patch < multipatch->patches && level >= 0 && level < MAX_LEVELS) all = TensorCells(&multipatch->tensor[patch], level);
  if (!BoxContains(&all, cell)) {
    ArchiveRefuse(archive, CELLS, "there is no cell %s; %slevels are from 0 to %d, and indices count the cells of their level from 0",
                  NameCell(archive, dim, patch, level, cell, &name), archive->version > 1 ? "patches count from 0, " : "", MAX_LEVELS - 1);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BufferGet(&slab->box, slab->boxes + 1, &box));
  if (slab->boxes && ContinuesBox(&box[slab->boxes - 1], patch, level, cell)) box[slab->boxes - 1].cells.hi[0]++;
  else box[slab->boxes++] = (LevelBox){patch, level, BoxOf(cell)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh has no fewer cells than its level 0, which is therefore no larger than the file. */
static PetscErrorCode SlabRead(Archive *archive, const Multipatch *multipatch, Slab *slab)
{
  const Index columns = CountColumns(archive, multipatch->dim);
  PetscMPIInt rank, size;
  Index      *rows, first, n;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(archive->comm, &rank));
  PetscCallMPI(MPI_Comm_size(archive->comm, &size));
  slab->listed = ArchiveGetRows(archive, CELLS, columns);
  if ((PetscReal)slab->listed < multipatch->cells)
    ArchiveRefuse(archive, CELLS, "it lists %" PetscInt64_FMT " cells, but level 0 alone has %.15g", slab->listed, multipatch->cells);
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscCall(CheckCountable(archive->comm, (PetscReal)slab->listed));
  first = slab->listed / size * rank + PetscMin(rank, slab->listed % size);
  n     = slab->listed / size + (rank < slab->listed % size);
  PetscCall(PetscMalloc1(n * columns, &rows));
  ArchiveRead(archive, CELLS, INTEGERS, columns, first, n, rows);
  for (Index k = 0; k < n; k++) {
    if (archive->fault.code) break;
    PetscCall(AddCell(archive, multipatch, rows + k * columns, slab));
  }
  PetscCall(PetscFree(rows));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names an owned cell in the given state that is listed, or that is not. The name stays empty if there is none. */
static PetscErrorCode FindCell(const Archive *archive, const Mesh *mesh, const Slab *slab, State state, Mark listed, CellName *name)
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
      NameCell(archive, mesh->dim, mesh->key[t].patch, mesh->key[t].level, c, name);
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
  PetscCall(SlabRead(archive, multipatch, slab));
  PetscCall(MeshCreate(archive->comm, multipatch, tile, mesh));
  PetscCall(MeshRefineBoxes(mesh, slab->boxes, slab->box.data));
  PetscCall(FindCell(archive, *mesh, slab, REFINED, 1, &name));
  if (name.text[0]) ArchiveRefuse(archive, CELLS, "the mesh is inconsistent: the cell %s overlaps finer ones", name.text);
  PetscCall(FindCell(archive, *mesh, slab, ACTIVE, 0, &name));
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

/* Whether 32 bits hold the indices of all cells. */
static PetscBool HasSmallIndices(const Mesh *mesh)
{
  for (PetscInt k = 0; k < mesh->multipatch->patches; k++)
    for (PetscInt d = 0; d < mesh->dim; d++)
      if (KnotsCells(MeshTensor(mesh, k)->knots[d], mesh->levels - 1) > INT32_MAX) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode CheckpointWriteMesh(Archive *archive, const Mesh *mesh)
{
  const Index columns = CountColumns(archive, mesh->dim);
  PetscInt    n       = MeshOwnedCells(mesh), end;
  Index      *rows, *next;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&n, &end, 1, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCall(PetscMalloc1((size_t)n * columns, &rows));
  next = rows;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box cells = MeshActiveBox(mesh, t);

    ForBox (c, &cells) {
      if (MeshTileStates(mesh, t)[MeshPlace(mesh, c)] != ACTIVE) continue;
      if (archive->version > 1) *next++ = mesh->key[t].patch;
      *next++ = mesh->key[t].level;
      next    = (Index *)memcpy(next, c, mesh->dim * sizeof(Index)) + mesh->dim;
    }
  }
  ArchiveWrite(archive, CELLS, HasSmallIndices(mesh) ? SMALL_INTEGERS : INTEGERS, (Index[]){mesh->cells, columns}, end - n, n, rows);
  PetscCall(PetscFree(rows));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareMeshes(Archive *archive, const Mesh *mesh, Slab *slab, const char *difference[])
{
  CellName name;
  int      differs;

  PetscFunctionBegin;
  PetscCall(SlabRead(archive, mesh->multipatch, slab));
  PetscCall(FindCell(archive, mesh, slab, ACTIVE, 0, &name));
  differs = name.text[0] || slab->listed != mesh->cells;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &differs, 1, MPI_INT, MPI_LOR, mesh->comm));
  *difference = differs ? "mesh" : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointCompare(Archive *archive, const Preamble *preamble, const Space *space, const char *difference[])
{
  Slab           slab = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  *difference = PreambleCompare(preamble, space);
  if (*difference) PetscFunctionReturn(PETSC_SUCCESS);
  error = CompareMeshes(archive, space->mesh, &slab, difference);
  PetscCall(BufferFree(&slab.box));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
