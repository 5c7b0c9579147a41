/* The table of the active cells. A row has the patch, unless the version is 1, then the level, and then an index for each direction. */
#include "checkpoint/checkpoint.h"
#include "mesh/limits.h"
#include "mesh/listed.h"

#define ROWS_AT_ONCE 32768

static const char CELLS[] = "cells";

/* This rank's slab of the table. */
typedef struct {
  Index    rows;   /* in the whole file */
  Mesh    *listed; /* as in mesh/listed.h */
  LevelBox recent; /* the cells of the tile of the latest row */
  State   *state;  /* of that tile */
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

/* Makes the tile of a cell the recent one, or refuses the cell. */
static PetscErrorCode MoveToTile(Archive *archive, Index patch, Index level, const Index cell[], Slab *slab)
{
  const Multipatch *multipatch = slab->listed->multipatch;
  Box               all        = BOX_EMPTY;
  CellName          name;

  PetscFunctionBegin;
  if (patch >= 0 && patch < multipatch->patches && level >= 0 && level < MAX_LEVELS) all = TensorCells(&multipatch->tensor[patch], level);
  if (!BoxContains(&all, cell)) {
    ArchiveRefuse(archive, CELLS, "there is no cell %s; %slevels are from 0 to %d, and indices count the cells of their level from 0",
                  NameCell(archive, multipatch->dim, patch, level, cell, &name), archive->version > 1 ? "patches count from 0, " : "",
                  MAX_LEVELS - 1);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const TileKey key = MeshTileOf(slab->listed, patch, level, cell);

  slab->recent = (LevelBox){patch, level, MeshTileCells(slab->listed, &key)};
  PetscCall(MeshAddTile(slab->listed, &key, &slab->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(Archive *archive, Index n, const Index rows[], Slab *slab)
{
  const PetscInt  dim     = slab->listed->dim;
  const Index     columns = CountColumns(archive, dim);
  const LevelBox *recent  = &slab->recent;

  PetscFunctionBegin;
  for (const Index *row = rows; row < rows + n * columns; row += columns) {
    const Index *index = row + columns - dim;
    const Index  patch = archive->version > 1 ? row[0] : 0, level = index[-1];
    const Index  cell[] = {index[0], dim > 1 ? index[1] : 0, dim > 2 ? index[2] : 0};

    if (patch != recent->patch || level != recent->level || !BoxContains(&recent->cells, cell))
      PetscCall(MoveToTile(archive, patch, level, cell, slab));
    if (archive->fault.code) break;
    slab->state[MeshPlace(slab->listed, cell)] = ACTIVE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh has no fewer cells than its level 0, which is therefore no larger than the file. */
static PetscErrorCode SlabCountRows(Archive *archive, const Multipatch *multipatch, Slab *slab)
{
  PetscFunctionBegin;
  slab->rows = ArchiveGetRows(archive, CELLS, CountColumns(archive, multipatch->dim));
  if ((PetscReal)slab->rows < multipatch->cells)
    ArchiveRefuse(archive, CELLS, "it lists %" PetscInt64_FMT " cells, but level 0 alone has %.15g", slab->rows, multipatch->cells);
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscCall(CheckCountable(archive->comm, (PetscReal)slab->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the cells in tiles like those of a mesh. All ranks read equally often. */
static PetscErrorCode SlabRead(Archive *archive, const Mesh *like, Slab *slab)
{
  const Index columns = CountColumns(archive, like->dim), share = slab->rows / like->size, rest = slab->rows % like->size;
  const Index first = share * like->rank + PetscMin(like->rank, rest), count = share + (like->rank < rest);
  Index      *rows;

  PetscFunctionBegin;
  PetscCall(MeshBegin(like, &slab->listed));
  PetscCall(PetscMalloc1(PetscMin(count, ROWS_AT_ONCE) * columns, &rows));
  for (Index done = 0; done <= share; done += ROWS_AT_ONCE) {
    const Index n = PetscMin(count - done, ROWS_AT_ONCE);

    ArchiveRead(archive, CELLS, INTEGERS, columns, first + done, n, rows);
    if (!archive->fault.code) PetscCall(AddCells(archive, n, rows, slab));
  }
  PetscCall(PetscFree(rows));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names an owned cell that has the given state and mark, if there is one. */
static PetscBool FindCell(const Archive *archive, const Mesh *mesh, const Mark marks[], State state, Mark mark, CellName *name)
{
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const State *states = MeshTileStates(mesh, t);
    const Mark  *marked = marks + (size_t)t * mesh->volume;
    Mark         found  = 0;

    for (PetscInt k = 0; k < mesh->volume; k++) found |= (states[k] == state) & (marked[k] == mark);
    if (!found) continue;
    const Box cells = MeshTileCells(mesh, &mesh->key[t]);

    ForBox (c, &cells) {
      if (states[MeshPlace(mesh, c)] != state || marked[MeshPlace(mesh, c)] != mark) continue;
      NameCell(archive, mesh->dim, mesh->key[t].patch, mesh->key[t].level, c, name);
      return PETSC_TRUE;
    }
  }
  return PETSC_FALSE;
}

/* Holds the list against the active cells of the coarsest mesh that has the listed ones. */
static PetscErrorCode CheckConsistent(Archive *archive, const Mesh *mesh, const Slab *slab)
{
  CellName name;
  Mark    *listed;

  PetscFunctionBegin;
  PetscCall(MarksCreateFromListed(mesh, slab->listed, &listed));
  if (FindCell(archive, mesh, listed, REFINED, 1, &name))
    ArchiveRefuse(archive, CELLS, "the mesh is inconsistent: the cell %s overlaps finer ones", name.text);
  if (FindCell(archive, mesh, listed, ACTIVE, 0, &name))
    ArchiveRefuse(archive, CELLS, "the mesh is inconsistent: nothing covers the cell %s", name.text);
  PetscCall(PetscFree(listed));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  if (slab->rows != mesh->cells)
    ArchiveRefuse(archive, CELLS,
                  "the mesh is inconsistent: cells are repeated, since it has %" PetscInt64_FMT " rows for %" PetscInt_FMT " cells",
                  slab->rows, mesh->cells);
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildMesh(Archive *archive, const Mesh *coarsest, Slab *slab, Mesh **mesh)
{
  PetscFunctionBegin;
  PetscCall(SlabRead(archive, coarsest, slab));
  PetscCall(MeshCreateFromListed(coarsest, slab->listed, mesh));
  PetscCall(CheckConsistent(archive, *mesh, slab));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointReadMesh(Archive *archive, Multipatch *multipatch, PetscInt tile, Mesh **mesh)
{
  Slab           slab = {0};
  Mesh          *coarsest;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(SlabCountRows(archive, multipatch, &slab));
  PetscCall(MeshCreate(archive->comm, multipatch, tile, &coarsest));
  error = BuildMesh(archive, coarsest, &slab, mesh);
  PetscCall(MeshDestroy(&slab.listed));
  PetscCall(MeshDestroy(&coarsest));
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
      *next++ = mesh->key[t].patch;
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
  Mark    *listed;
  int      differs;

  PetscFunctionBegin;
  PetscCall(SlabCountRows(archive, mesh->multipatch, slab));
  PetscCall(SlabRead(archive, mesh, slab));
  PetscCall(MarksCreateFromListed(mesh, slab->listed, &listed));
  differs = FindCell(archive, mesh, listed, ACTIVE, 0, &name) || slab->rows != mesh->cells;
  PetscCall(PetscFree(listed));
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
  PetscCall(MeshDestroy(&slab.listed));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
