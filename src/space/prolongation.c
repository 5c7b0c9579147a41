/* The prolongation from one level space to the next. Old functions keep their coefficients. A new one gets the two-scale relation
   applied to its parents: for THB to their coefficients as B-splines, and for HB to those of the parents that were removed. */
#include "space/levelspaces.h"
#include "space/extraction.h"

typedef struct {
  const LevelSpace *fine, *coarse;
  const PetscInt   *number;
  Extraction        extraction; /* of the parents of a run */
  Rows              rows;
} Transfer;

/* Writes the row of a function, unless one of its parents has no slot and takes its coefficient from coarser levels. */
static PetscBool PutRegular(Transfer *transfer, const Parents parents[3])
{
  const Window  *window = &transfer->extraction.window[transfer->coarse->level];
  const PetscInt before = transfer->rows.entries;

  for (PetscInt z = 0; z < parents[2].count; z++)
    for (PetscInt y = 0; y < parents[1].count; y++) {
      const PetscInt *slot   = WindowAt(window, (Index[]){parents[0].first, parents[1].first + y, parents[2].first + z});
      const PetscReal weight = parents[2].weight[z] * parents[1].weight[y];

      for (PetscInt x = 0; x < parents[0].count; x++) {
        if (slot[x] < 0 && transfer->coarse->space->truncated) {
          transfer->rows.entries = before;
          return PETSC_FALSE;
        }
        if (ProlongationUses(transfer->coarse, transfer->fine, slot[x]) && transfer->number[slot[x]] >= 0)
          RowsPut(&transfer->rows, transfer->number[slot[x]], weight * parents[0].weight[x]);
      }
    }
  return PETSC_TRUE;
}

static PetscErrorCode PutInherited(Transfer *transfer, const Parents parents[3])
{
  Box          box;
  PetscScalar *value;
  Terms        terms;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = parents[d].first;
    box.hi[d] = parents[d].first + parents[d].count;
  }
  PetscCall(ExtractionGetInput(&transfer->extraction, &box, &value));
  ForBox (i, &box)
    *value++ = parents[0].weight[i[0] - box.lo[0]] * parents[1].weight[i[1] - box.lo[1]] * parents[2].weight[i[2] - box.lo[2]];
  PetscCall(ExtractionCollect(&transfer->extraction, transfer->coarse->level, box, &terms));
  PetscCall(RowsReserve(&transfer->rows, terms.count));
  for (PetscInt k = 0; k < terms.count; k++)
    if (transfer->number[terms.slot[k]] >= 0) RowsPut(&transfer->rows, transfer->number[terms.slot[k]], terms.weight[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutRun(Transfer *transfer, const Run *run, unsigned char regular[])
{
  const Tensor *tensor    = SpaceTensor(transfer->fine->space);
  const Box     functions = RunBox(run), above = TensorParents(tensor, run->level, &functions);
  Rows         *rows = &transfer->rows;
  Parents       parents[3];

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&transfer->extraction, transfer->coarse->space, transfer->coarse->level, &above));
  for (PetscInt d = 1; d < 3; d++) parents[d] = *KnotsParents(tensor->knots[d], run->level, run->index[d]);
  for (PetscInt k = 0; k < run->length; k++) {
    parents[0] = *KnotsParents(tensor->knots[0], run->level, run->index[0] + k);
    PetscCall(RowsReserve(rows, parents[0].count * parents[1].count * parents[2].count));
    regular[rows->count] = PutRegular(transfer, parents);
    if (!regular[rows->count]) PetscCall(PutInherited(transfer, parents));
    RowsEnd(rows);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSpaceSetUpTransfer(LevelSpace *fine, const LevelSpace *coarse, const PetscInt number[], PetscInt dof)
{
  const Space *space    = fine->space;
  Transfer     transfer = {.fine = fine, .coarse = coarse, .number = number};
  size_t       most     = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < space->mesh->dim; d++) most *= (SpaceTensor(space)->knots[d]->degree + 3) / 2;
  PetscCall(RowsCreate(fine->owned, most * (fine->owned + 8), &transfer.rows));
  PetscCall(PetscCalloc1(fine->owned, &fine->regular));
  for (PetscInt k = 0; k < fine->old; k++) {
    RowsPut(&transfer.rows, number[fine->slot[k]], 1);
    RowsEnd(&transfer.rows);
  }
  for (PetscInt r = space->firstRun[fine->level]; r < space->firstRun[fine->level + 1]; r++) {
    const Run run = SpaceFreeRun(space, r);

    if (run.length) PetscCall(PutRun(&transfer, &run, fine->regular));
  }
  PetscCall(ExtractionFree(&transfer.extraction));
  PetscCall(RowsInterlace(&transfer.rows, dof, PETSC_FALSE));
  PetscCall(MatCreateFromRows(space->mesh->comm, coarse->first * dof, coarse->owned * dof, &transfer.rows, &fine->prolongation));
  PetscCall(MatSetOption(fine->prolongation, MAT_USE_INODES, PETSC_FALSE)); /* the empty rows of its ghost block would count as inodes */
  PetscFunctionReturn(PETSC_SUCCESS);
}
