/* The prolongation from one level space to the next. Old functions keep their coefficients. A new one gets the two-scale relation
   applied to its parents: for THB to their coefficients as B-splines, and for HB to those of the parents that were removed.
   A glued B-spline takes the row of its last copy, in which the columns of the copies of a parent add up.
   On one rank the rows are stored as in sparse/repeated.h, and on several as an AIJ matrix. */
#include "space/levelspaces.h"
#include "space/extraction.h"
#include "sparse/repeated.h"

typedef struct {
  const LevelSpace *fine, *coarse;
  const PetscInt   *number;
  Extraction        extraction; /* of the parents of a run */
  PetscInt          count;      /* of the rows that are finished */
  Rows              rows;       /* all of them, or only the open one if there is `repeated` */
  RepeatedRows     *repeated;
} Prolongation;

static inline PetscErrorCode EndRow(Prolongation *P)
{
  PetscFunctionBeginHot;
  P->count++;
  if (P->repeated) {
    PetscCall(RepeatedRowsPut(P->repeated, RowsAsOne(&P->rows)));
    P->rows.entries = 0;
  } else RowsEnd(&P->rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the row of a function, unless one of its parents has no slot and takes its coefficient from coarser levels. */
static PetscBool PutRegular(Prolongation *P, const Parents parents[3])
{
  const Window  *window = &P->extraction.window[P->coarse->level];
  const PetscInt before = P->rows.entries;

  for (PetscInt z = 0; z < parents[2].count; z++)
    for (PetscInt y = 0; y < parents[1].count; y++) {
      const PetscInt *slot   = WindowAt(window, (Index[]){parents[0].first, parents[1].first + y, parents[2].first + z});
      const PetscReal weight = parents[2].weight[z] * parents[1].weight[y];

      for (PetscInt x = 0; x < parents[0].count; x++) {
        if (slot[x] < 0 && P->coarse->space->truncated) {
          P->rows.entries = before;
          return PETSC_FALSE;
        }
        if (ProlongationUses(P->coarse, P->fine, slot[x]) && P->number[slot[x]] >= 0)
          RowsPut(&P->rows, P->number[slot[x]], weight * parents[0].weight[x]);
      }
    }
  return PETSC_TRUE;
}

/* Writes any row: the transposed extraction of the function's weights on its parents. */
static PetscErrorCode PutIrregular(Prolongation *P, const Parents parents[3])
{
  Box          box;
  PetscScalar *value;
  SparseRow    terms;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = parents[d].first;
    box.hi[d] = parents[d].first + parents[d].count;
  }
  PetscCall(ExtractionGetInput(&P->extraction, &box, &value));
  ForBox (i, &box)
    *value++ = parents[0].weight[i[0] - box.lo[0]] * parents[1].weight[i[1] - box.lo[1]] * parents[2].weight[i[2] - box.lo[2]];
  PetscCall(ExtractionCollect(&P->extraction, P->coarse->level, box, &terms));
  PetscCall(RowsReserve(&P->rows, terms.length));
  for (PetscInt k = 0; k < terms.length; k++)
    if (P->number[terms.column[k]] >= 0) RowsPut(&P->rows, P->number[terms.column[k]], terms.value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutRun(Prolongation *P, const Run *run, unsigned char regular[])
{
  const Tensor *tensor    = SpaceTensor(P->fine->space, run->patch);
  const Box     functions = RunBox(run), above = TensorParents(tensor, run->level, &functions);
  const Box     unshared        = MultipatchUnshared(P->fine->space->mesh->multipatch, run->patch, run->level);
  const Box     unsharedParents = MultipatchUnshared(P->coarse->space->mesh->multipatch, run->patch, P->coarse->level);
  Rows         *rows            = &P->rows;
  Parents       parents[3];

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&P->extraction, P->coarse->space, run->patch, P->coarse->level, &above));
  for (PetscInt d = 1; d < 3; d++) parents[d] = *KnotsParents(tensor->knots[d], run->level, run->index[d]);
  for (PetscInt k = 0; k < run->length; k++) {
    parents[0] = *KnotsParents(tensor->knots[0], run->level, run->index[0] + k);
    PetscCall(RowsReserve(rows, parents[0].count * parents[1].count * parents[2].count));
    regular[P->count] = PutRegular(P, parents);
    if (!regular[P->count]) PetscCall(PutIrregular(P, parents));
    if (!BoxContains(&unshared, (Index[]){run->index[0] + k, run->index[1], run->index[2]})) regular[P->count] = PETSC_FALSE;
    for (PetscInt d = 0; d < 3; d++)
      if (parents[d].first < unsharedParents.lo[d] || parents[d].first + parents[d].count > unsharedParents.hi[d])
        regular[P->count] = PETSC_FALSE;
    PetscCall(EndRow(P));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAIJ(Prolongation *P, PetscInt dof, Mat *A)
{
  PetscFunctionBegin;
  if (SpaceIsGlued(P->fine->space)) PetscCall(RowsMergeRepeats(&P->rows));
  PetscCall(RowsInterlace(&P->rows, dof, PETSC_FALSE));
  PetscCall(MatCreateFromRows(P->fine->space->mesh->comm, P->coarse->first * dof, P->coarse->owned * dof, &P->rows, A));
  PetscCall(MatSetOption(*A, MAT_USE_INODES, PETSC_FALSE)); /* the empty rows of its ghost block would count as inodes */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSpaceSetUpTransfer(LevelSpace *fine, const LevelSpace *coarse, const PetscInt number[], PetscInt dof)
{
  const Space *space = fine->space;
  Prolongation P     = {.fine = fine, .coarse = coarse, .number = number};
  size_t       most  = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < space->mesh->dim; d++) most *= (SpaceTensor(space, 0)->knots[d]->degree + 3) / 2;
  if (space->mesh->size == 1) {
    PetscCall(RepeatedRowsCreate(fine->owned, dof, &P.repeated));
    PetscCall(RowsCreate(1, most, &P.rows));
  } else PetscCall(RowsCreate(fine->owned, fine->old + most * (fine->owned - fine->old + 8), &P.rows));
  PetscCall(PetscCalloc1(fine->owned, &fine->regular));
  for (PetscInt k = 0; k < fine->old; k++) {
    RowsPut(&P.rows, number[fine->slot[k]], 1);
    PetscCall(EndRow(&P));
  }
  for (PetscInt r = space->firstRun[fine->level]; r < space->firstRun[fine->level + 1]; r++)
    if (!space->run[r].dirichlet) PetscCall(PutRun(&P, &space->run[r], fine->regular));
  PetscCall(ExtractionFree(&P.extraction));
  if (P.repeated) PetscCall(MatCreateRepeated(space->mesh->comm, &P.repeated, coarse->owned, &fine->prolongation));
  else PetscCall(CreateAIJ(&P, dof, &fine->prolongation));
  PetscCall(RowsFree(&P.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
