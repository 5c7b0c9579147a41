/* The prolongation from one level space to the next. Old functions keep their coefficients. A new one gets the two-scale relation
   applied to its parents: for THB to their coefficients as B-splines, and for HB to those of the parents that were removed.
   A glued B-spline takes the row of its last copy, in which the columns of the copies of a parent add up.
   The rows are found and kept in stretches, as in sparse/repeated.h. */
#include "space/levelspaces.h"
#include "space/extraction.h"
#include "sparse/repeated.h"

typedef struct {
  const LevelSpace *fine, *coarse;
  const PetscInt   *number;
  Extraction        extraction; /* of the parents of a run */
  PetscInt          count;      /* of the rows that are finished */
  Rows              pattern;    /* the one that is being written */
  RepeatedRows     *rows;
} Prolongation;

/* The column of a parent that has this slot, or -1 if it gives nothing. */
static inline PetscInt ColumnOf(const Prolongation *P, PetscInt slot)
{
  return ProlongationUses(P->coarse, P->fine, slot) ? P->number[slot] : -1;
}

/* Whether a parent has no slot, and takes its coefficient from coarser levels. */
static inline PetscBool Inherits(const Prolongation *P, PetscInt slot)
{
  return (PetscBool)(slot < 0 && P->coarse->space->truncated);
}

/* Writes the row of a function, unless one of its parents inherits. */
static PetscBool PutRegular(Prolongation *P, const Parents parents[3])
{
  const Window *window = &P->extraction.window[P->coarse->level];

  for (PetscInt z = 0; z < parents[2].count; z++)
    for (PetscInt y = 0; y < parents[1].count; y++) {
      const PetscInt *slot   = WindowAt(window, (Index[]){parents[0].first, parents[1].first + y, parents[2].first + z});
      const PetscReal weight = parents[2].weight[z] * parents[1].weight[y];

      for (PetscInt x = 0; x < parents[0].count; x++) {
        const PetscInt column = ColumnOf(P, slot[x]);

        if (Inherits(P, slot[x])) return PETSC_FALSE;
        if (column >= 0) RowsPut(&P->pattern, column, weight * parents[0].weight[x]);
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
  P->pattern.entries = 0;
  PetscCall(RowsReserve(&P->pattern, terms.length));
  for (PetscInt k = 0; k < terms.length; k++)
    if (P->number[terms.column[k]] >= 0) RowsPut(&P->pattern, P->number[terms.column[k]], terms.value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a stretch of rows the pattern of the function that has these parents. */
static PetscErrorCode PutStretch(Prolongation *P, RowStretch stretch, const Parents parents[3])
{
  PetscBool regular;

  PetscFunctionBeginHot;
  P->pattern.entries = 0;
  PetscCall(RowsReserve(&P->pattern, parents[0].count * parents[1].count * parents[2].count));
  regular = PutRegular(P, parents);
  if (!regular) PetscCall(PutIrregular(P, parents));
  for (PetscInt j = 0; j < stretch.count; j++) P->fine->regular[stretch.first + j * stretch.step] = regular;
  PetscCall(RepeatedRowsPut(P->rows, stretch, RowsAsOne(&P->pattern)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far along the first direction, from `first` on, each line of the parents of a run has consecutive columns, or gives nothing. */
static Index FindEndOfConsecutive(const Prolongation *P, Index first)
{
  const Window  *window = &P->extraction.window[P->coarse->level];
  const PetscInt width = BoxWidth(&window->box, 0), lines = BoxSize(&window->box) / width;
  PetscInt       length = (PetscInt)(window->box.hi[0] - first);

  for (PetscInt line = 0; line < lines; line++) {
    const PetscInt *slot = window->slot + line * width + (first - window->box.lo[0]), column = ColumnOf(P, slot[0]);
    PetscInt        k = 0;

    while (k < length && !Inherits(P, slot[k]) && ColumnOf(P, slot[k]) == (column < 0 ? -1 : column + k)) k++;
    length = k;
  }
  return first + length;
}

/* Whether the parents of a function are those of another, moved on by one. */
static inline PetscBool AreShifted(const Parents *from, const Parents *to)
{
  if (to->first != from->first + 1 || to->count != from->count) return PETSC_FALSE;
  for (PetscInt k = 0; k < to->count; k++)
    if (to->weight[k] != from->weight[k]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* For how many functions of a run, from the k-th on, the rows take turns with two patterns. Their parents must lie before `end`. */
static PetscInt CountAlternating(const Knots *knots, const Run *run, PetscInt k, Index end)
{
  PetscInt n = 1;

  for (; k + n < run->length; n++) {
    const Index    child   = run->index[0] + k + n;
    const Parents *parents = KnotsParents(knots, run->level, child);

    if (parents->first + parents->count > end) break;
    if (n >= 2 && !AreShifted(KnotsParents(knots, run->level, child - 2), parents)) break;
  }
  return n;
}

/* The row of a function of a run is not regular if it, or one of its parents, is glued. */
static void ExcludeGlued(const Prolongation *P, const Run *run)
{
  const Multipatch *multipatch = P->fine->space->mesh->multipatch;

  if (!multipatch->glued[run->patch]) return;
  const Box unshared        = MultipatchUnshared(multipatch, run->patch, run->level);
  const Box unsharedParents = MultipatchUnshared(P->coarse->space->mesh->multipatch, run->patch, P->coarse->level);
  Box       self = RunBox(run), parents = P->extraction.window[P->coarse->level].box;

  if (BoxIncludes(&unshared, &self) && BoxIncludes(&unsharedParents, &parents)) return;
  for (PetscInt k = 0; k < run->length; k++) {
    self    = BoxOf((Index[]){run->index[0] + k, run->index[1], run->index[2]});
    parents = TensorParents(&multipatch->tensor[run->patch], run->level, &self);
    if (!BoxIncludes(&unshared, &self) || !BoxIncludes(&unsharedParents, &parents)) P->fine->regular[P->count + k] = PETSC_FALSE;
  }
}

static PetscErrorCode PutRun(Prolongation *P, const Run *run)
{
  const Tensor *tensor    = SpaceTensor(P->fine->space, run->patch);
  const Box     functions = RunBox(run), above = TensorParents(tensor, run->level, &functions);
  Index         end = above.lo[0];
  Parents       parents[3];

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&P->extraction, P->coarse->space, run->patch, P->coarse->level, &above));
  for (PetscInt d = 1; d < 3; d++) parents[d] = *KnotsParents(tensor->knots[d], run->level, run->index[d]);
  for (PetscInt k = 0; k < run->length;) {
    const Index first = KnotsParents(tensor->knots[0], run->level, run->index[0] + k)->first;

    if (first >= end) end = FindEndOfConsecutive(P, first);
    const PetscInt n = CountAlternating(tensor->knots[0], run, k, end);

    for (PetscInt j = 0; j < PetscMin(n, 2); j++) {
      parents[0] = *KnotsParents(tensor->knots[0], run->level, run->index[0] + k + j);
      PetscCall(PutStretch(P, (RowStretch){P->count + k + j, 2, (n - j + 1) / 2}, parents));
    }
    k += n;
  }
  ExcludeGlued(P, run);
  P->count += run->length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutOldMembers(Prolongation *P)
{
  const PetscInt *slot = P->fine->slot;
  PetscScalar     one  = 1;

  PetscFunctionBegin;
  while (P->count < P->fine->old) {
    PetscInt column = P->number[slot[P->count]], n = 1;

    while (P->count + n < P->fine->old && P->number[slot[P->count + n]] == column + n) n++;
    PetscCall(RepeatedRowsPut(P->rows, (RowStretch){P->count, 1, n}, (SparseRow){1, &column, &one}));
    P->count += n;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSpaceSetUpTransfer(LevelSpace *fine, const LevelSpace *coarse, const PetscInt number[], PetscInt dof)
{
  const Space   *space = fine->space;
  const PetscInt runs  = space->firstRun[fine->level + 1] - space->firstRun[fine->level];
  Prolongation   P     = {.fine = fine, .coarse = coarse, .number = number};
  size_t         most  = 1; /* entries of a regular row */

  PetscFunctionBegin;
  for (PetscInt d = 0; d < space->mesh->dim; d++) most *= (SpaceTensor(space, 0)->knots[d]->degree + 3) / 2;
  PetscCall(RepeatedRowsCreate(fine->owned, coarse->first, coarse->owned, dof, 4 * runs, 3 * most * runs, &P.rows));
  PetscCall(RowsCreate(1, most, &P.pattern));
  PetscCall(PetscCalloc1(fine->owned, &fine->regular));
  PetscCall(PutOldMembers(&P));
  for (PetscInt r = space->firstRun[fine->level]; r < space->firstRun[fine->level + 1]; r++)
    if (!space->run[r].dirichlet) PetscCall(PutRun(&P, &space->run[r]));
  PetscCall(ExtractionFree(&P.extraction));
  PetscCall(RowsFree(&P.pattern));
  PetscCall(MatCreateRepeated(space->mesh->comm, &P.rows, &fine->prolongation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
