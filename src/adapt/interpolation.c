/* The matrix that writes the unknowns of a space in a finer one.

   The row of a THB function is the transposed expansion of its mother. An HB function lacks what the coarser HB functions give.
   That is, on each B-spline of the level below, the whole coefficient of the spline, unless the B-spline is REFINED and so has
   only what its own parents give. */
#include "adapt/adapt.h"
#include "adapt/source.h"
#include "sparse/rowpost.h"

/* Weights are sums of terms of at most 1. Those that cancel leave no more than this. */
#define CANCELLED 1e-14

typedef struct {
  const Space *coarse, *fine;
  Extraction   onCoarse, onFine;
  DoubleBuffer work;
  Rows         row;
  Post         post;
} Interpolation;

/* Appends the weights on the coarse unknowns of the input of onCoarse. */
static PetscErrorCode AppendTerms(Interpolation *interpolation, Index level, const Box *box)
{
  const PetscInt *number = interpolation->coarse->unknowns.of;
  SparseRow       terms;

  PetscFunctionBegin;
  PetscCall(ExtractionCollect(&interpolation->onCoarse, level, *box, &terms));
  PetscCall(RowsReserve(&interpolation->row, terms.length));
  for (PetscInt k = 0; k < terms.length; k++)
    if (number[terms.column[k]] >= 0) RowsPut(&interpolation->row, number[terms.column[k]], terms.value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beyond the depth of the ghosts all parents are REFINED, and give nothing. */
static PetscErrorCode SubtractCoarser(Interpolation *interpolation, Index level, Box box)
{
  const Space *fine = interpolation->fine;
  PetscScalar *weight, *input;

  PetscFunctionBegin;
  PetscCall(BufferGet(&interpolation->work.current, 1, &weight));
  *weight = -1;
  for (const Index last = PetscMax(level - fine->depth, 0); level > last; level--) {
    const Window *window;
    PetscBool     pending = PETSC_FALSE;

    PetscCall(TensorRestrict(interpolation->onFine.tensor, level, &box, &interpolation->work));
    box    = TensorParents(interpolation->onFine.tensor, level, &box);
    weight = interpolation->work.current.data;
    PetscCall(ExtractionGetWindow(&interpolation->onFine, level - 1, &window));
    PetscCall(ExtractionGetInput(&interpolation->onCoarse, &box, &input));
    ForBox (i, &box) {
      const PetscInt slot = *WindowAt(window, i), k = BoxOffset(&box, i);

      input[k] = slot >= 0 && fine->state[slot] == REFINED ? 0 : weight[k];
      weight[k] -= input[k];
      if (weight[k] != 0) pending = PETSC_TRUE;
    }
    PetscCall(AppendTerms(interpolation, level - 1, &box));
    if (!pending) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts a row and adds up the entries of each column. */
static PetscErrorCode Merge(Rows *row)
{
  const PetscInt n = row->entries;

  PetscFunctionBegin;
  PetscCall(RowsSort(row, 0, n));
  row->entries = 0;
  for (PetscInt end = 0; end < n;) {
    const PetscInt first = end;
    PetscScalar    sum   = 0;

    while (end < n && row->column[end] == row->column[first]) sum += row->value[end++];
    if (end == first + 1 || PetscAbsScalar(sum) > CANCELLED) RowsPut(row, row->column[first], sum);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tiles do not come in the order of the rows, so these wait in the post. */
static PetscErrorCode PostTileRows(Interpolation *interpolation, PetscInt tile)
{
  const Space    *fine  = interpolation->fine;
  const Index     patch = fine->mesh->key[tile].patch, level = fine->mesh->key[tile].level;
  const Box      *functions = &fine->tile[tile].functions;
  const PetscInt *slot      = SpaceTileOwnedSlots(fine, tile);

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&interpolation->onCoarse, interpolation->coarse, patch, level, functions));
  PetscCall(ExtractionStart(&interpolation->onFine, fine, patch, level, functions));
  ForBox (i, functions) {
    const PetscInt s    = *slot++;
    const Box      self = BoxOf(i);
    PetscScalar   *unit;

    if (s < 0 || fine->unknowns.of[s] < 0) continue;
    interpolation->row.entries = 0;
    PetscCall(ExtractionGetInput(&interpolation->onCoarse, &self, &unit));
    *unit = 1;
    PetscCall(AppendTerms(interpolation, level, &self));
    if (!fine->truncated) PetscCall(SubtractCoarser(interpolation, level, self));
    PetscCall(Merge(&interpolation->row));
    PetscCall(PostRow(&interpolation->post, fine->mesh->rank, fine->unknowns.of[s], RowsAsOne(&interpolation->row)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRows(const Space *coarse, const Space *fine, Rows *rows)
{
  Interpolation interpolation = {.coarse = coarse, .fine = fine};

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, 64, &interpolation.row));
  for (PetscInt t = 0; t < fine->mesh->owned; t++) PetscCall(PostTileRows(&interpolation, t));
  PetscCall(PostCollectRows(&interpolation.post, fine->unknowns.first, fine->unknowns.owned, rows));
  PetscCall(PostFree(&interpolation.post));
  PetscCall(RowsFree(&interpolation.row));
  PetscCall(ExtractionFree(&interpolation.onCoarse));
  PetscCall(ExtractionFree(&interpolation.onFine));
  PetscCall(DoubleBufferFree(&interpolation.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateInterpolation(const Space *coarse, const Space *fine, PetscInt dof, Mat *P)
{
  TransferSource source;
  Rows           rows;

  PetscFunctionBegin;
  PetscCall(TransferSourceCreate(coarse, fine->mesh, &source));
  if (source.nested) PetscCall(FindRows(source.view, fine, &rows));
  PetscCall(TransferSourceFree(&source));
  PetscCheck(source.nested, fine->mesh->comm, PETSC_ERR_ARG_INCOMP,
             "The coarse mesh refines cells that the fine one does not; DMTHBTransfer() moves a solution between such meshes");
  PetscCall(RowsInterlace(&rows, dof, PETSC_FALSE));
  PetscCall(MatCreateFromRows(fine->mesh->comm, coarse->unknowns.first * dof, coarse->unknowns.owned * dof, &rows, P));
  PetscCall(MatSetBlockSizes(*P, dof, dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}
