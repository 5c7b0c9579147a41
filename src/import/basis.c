/* Take a spline with the THB coefficients u, and let d be the coefficients, in the B-splines of level l, of its HB terms of the levels
   below l. An active B-spline i of level l keeps its coefficient under truncation, so its HB coefficient is u_i - d_i. Any other has no
   term of its own, and hands d_i on to its children. So with the two-scale weights w_ij of the parents j of i,

     d_i = sum over j of w_ij e_j,   where e_j = u_j if j is active, and else e_j = d_j.

   The active ancestors of a function meet its support, so each rank finds them in its halo. */
#include "import/basis.h"
#include "sparse/congruence.h"

/* The e_j as rows over the slots of the HB space, each computed once. */
typedef struct {
  const Space  *space;
  PetscHMapTile known; /* from the patch, level and index of a B-spline to its row */
  Rows          rows;
  PetscInt     *place; /* of each slot in the row that is being written, if it is there */
} Expansions;

static PetscErrorCode FindExpansion(Expansions *e, TileKey function, PetscInt *row);

/* Appends the row d_i. */
static PetscErrorCode PutInherited(Expansions *e, TileKey function) // NOLINT(misc-no-recursion)
{
  Parents  parents[3];
  Box      box = {0};
  PetscInt parentRow[(MAX_DEGREE + 1) * (MAX_DEGREE + 1) * (MAX_DEGREE + 1)], entries = 0;
  Rows    *rows = &e->rows;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3 && function.level; d++) {
    parents[d] = *KnotsParents(SpaceTensor(e->space, function.patch)->knots[d], function.level, function.at[d]);
    box.hi[d]  = parents[d].count;
  }
  ForBox (j, &box) {
    const TileKey parent = {
        function.patch, function.level - 1, {parents[0].first + j[0], parents[1].first + j[1], parents[2].first + j[2]}};

    PetscCall(FindExpansion(e, parent, &parentRow[BoxOffset(&box, j)]));
    entries += RowsLength(rows, parentRow[BoxOffset(&box, j)]);
  }
  PetscCall(RowsReserve(rows, entries));
  ForBox (j, &box) {
    const PetscReal weight = parents[0].weight[j[0]] * parents[1].weight[j[1]] * parents[2].weight[j[2]];
    const SparseRow term   = RowsGet(rows, parentRow[BoxOffset(&box, j)]);

    for (PetscInt k = 0; k < term.length; k++) {
      PetscInt *place = &e->place[term.column[k]];

      if (*place < rows->start[rows->count]) {
        *place = rows->entries;
        RowsPut(rows, term.column[k], 0);
      }
      rows->value[*place] += weight * term.value[k];
    }
  }
  RowsEnd(rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindExpansion(Expansions *e, TileKey function, PetscInt *row) // NOLINT(misc-no-recursion)
{
  const Box self = BoxOf(function.at);
  PetscInt  slot;

  PetscFunctionBeginHot;
  PetscCall(PetscHMapTileGet(e->known, function, row));
  if (*row >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceGetSlots(e->space, function.patch, function.level, &self, &slot));
  if (slot >= 0 && e->space->state[slot] == ACTIVE) {
    PetscCall(RowsReserve(&e->rows, 1));
    RowsPut(&e->rows, slot, 1);
    RowsEnd(&e->rows);
  } else PetscCall(PutInherited(e, function));
  *row = e->rows.count - 1;
  PetscCall(PetscHMapTileSet(e->known, function, *row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K on the members of a numbering, whether they are free or not. */
static PetscErrorCode CreateK(const Space *space, const Numbering *numbering, PetscInt dof, Mat *K)
{
  Expansions e = {.space = space};
  Rows       rows;

  PetscFunctionBegin;
  PetscCall(PetscHMapTileCreate(&e.known));
  PetscCall(RowsCreate(numbering->owned, 4 * (size_t)numbering->owned, &e.rows));
  PetscCall(RowsCreate(numbering->owned, 4 * (size_t)numbering->owned, &rows));
  PetscCall(PetscMalloc1(space->slots, &e.place));
  for (PetscInt s = 0; s < space->slots; s++) e.place[s] = -1;
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++) {
      if (numbering->of[run->slot + k] < 0) continue;
      PetscCall(PutInherited(&e, (TileKey){run->patch, run->level, {run->index[0] + k, run->index[1], run->index[2]}}));
      const SparseRow d = RowsGet(&e.rows, e.rows.count - 1);

      PetscCall(RowsReserve(&rows, d.length + 1));
      for (PetscInt m = 0; m < d.length; m++)
        if (numbering->of[d.column[m]] >= 0) RowsPut(&rows, numbering->of[d.column[m]], -d.value[m]);
      RowsPut(&rows, numbering->of[run->slot + k], 1);
      RowsEnd(&rows);
    }
  PetscCall(PetscFree(e.place));
  PetscCall(RowsFree(&e.rows));
  PetscCall(PetscHMapTileDestroy(&e.known));
  PetscCall(RowsInterlace(&rows, dof, PETSC_FALSE));
  PetscCall(MatCreateFromRows(space->mesh->comm, numbering->first * dof, numbering->owned * dof, &rows, K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the slots that have rows, in either space. The caller frees numbering->of. */
static PetscErrorCode NumberRows(const Space *space, const RowMap *map, Numbering *numbering)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->slots, &numbering->of));
  PetscCall(PetscArraycpy(numbering->of, map->row, space->owned));
  PetscCall(NumberingSetUp(space, numbering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateEmbedding(const RowMap *map, PetscInt owned, Mat *embedding)
{
  Rows rows;
  Mat  selection;

  PetscFunctionBegin;
  PetscCall(RowsCreate(owned, owned, &rows));
  for (PetscInt k = 0; k < map->space->owned * map->dof; k++) {
    if (map->row[k / map->dof] < 0) continue;
    RowsPut(&rows, map->row[k / map->dof] + k % map->dof, 1);
    RowsEnd(&rows);
  }
  PetscCall(MatCreateFromRows(map->layout->comm, map->layout->rstart, map->layout->n, &rows, &selection));
  PetscCall(MatTranspose(selection, MAT_INITIAL_MATRIX, embedding));
  PetscCall(MatDestroy(&selection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveOut(const RowMap *map, const ConstrainedRows *constrained, BasisChange *change)
{
  unsigned char *free;
  PetscScalar   *kept;

  PetscFunctionBegin;
  PetscCall(RowMapFindFree(map, constrained->is, &free));
  PetscCall(PetscMalloc1(map->space->owned * map->dof + 1, &change->leftOut));
  PetscCall(VecGetArrayWrite(change->work[0], &kept));
  for (PetscInt k = 0, i = 0; k < map->space->owned * map->dof; k++) {
    if (map->row[k / map->dof] < 0) continue;
    kept[i]              = free[k];
    change->leftOut[i++] = !free[k];
  }
  PetscCall(VecRestoreArrayWrite(change->work[0], &kept));
  PetscCall(MatDiagonalScale(change->transposedK, change->work[0], change->work[0]));
  PetscCall(PetscFree(free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeCreate(const RowMap *map, const ConstrainedRows *constrained, BasisChange *change)
{
  Numbering numbering;
  Mat       K;

  PetscFunctionBegin;
  PetscCall(NumberRows(map->space, map, &numbering));
  PetscCall(CreateK(map->space, &numbering, map->dof, &K));
  PetscCall(PetscFree(numbering.of));
  PetscCall(MatTranspose(K, MAT_INITIAL_MATRIX, &change->transposedK));
  PetscCall(MatDestroy(&K));
  for (PetscInt k = 0; k < 3; k++) PetscCall(MatCreateVecs(change->transposedK, &change->work[k], NULL));
  if (constrained->total) PetscCall(LeaveOut(map, constrained, change));
  if (map->order != ROWS_OF_DM) PetscCall(CreateEmbedding(map, numbering.owned * map->dof, &change->embedding));
  PetscCall(SpaceCreate(map->space->mesh, PETSC_TRUE, map->space->dirichlet, NULL, &change->space));
  PetscCall(NumberRows(change->space, map, &numbering));
  PetscCall(SpaceCreateMatrix(change->space, &numbering, map->dof, &change->matrix));
  change->row = numbering.of;
  for (PetscInt s = 0; s < change->space->owned; s++)
    if (change->row[s] >= 0) change->row[s] *= map->dof;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeFree(BasisChange *change)
{
  PetscFunctionBegin;
  PetscCall(SpaceDestroy(&change->space));
  PetscCall(PetscFree(change->row));
  PetscCall(PetscFree(change->leftOut));
  PetscCall(MatDestroy(&change->matrix));
  PetscCall(MatDestroy(&change->transposedK));
  PetscCall(MatDestroy(&change->embedding));
  for (PetscInt k = 0; k < 3; k++) PetscCall(VecDestroy(&change->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeMatrix(BasisChange *change, Mat A, PetscBool *exact)
{
  Mat renumbered = NULL;

  PetscFunctionBegin;
  if (change->embedding) PetscCall(MatPtAP(A, change->embedding, MAT_INITIAL_MATRIX, 1, &renumbered));
  PetscCall(MatSetCongruent(renumbered ? renumbered : A, change->transposedK, change->matrix, exact));
  PetscCall(MatDestroy(&renumbered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeResidual(const BasisChange *change, Vec b)
{
  PetscFunctionBegin;
  if (change->embedding) PetscCall(MatMultTranspose(change->embedding, b, change->work[2]));
  PetscCall(MatMult(change->transposedK, change->embedding ? change->work[2] : b, change->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeCorrection(const BasisChange *change, Vec x)
{
  PetscFunctionBegin;
  PetscCall(MatMultTranspose(change->transposedK, change->work[1], change->embedding ? change->work[2] : x));
  if (change->embedding) PetscCall(MatMult(change->embedding, change->work[2], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
