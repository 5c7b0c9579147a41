#include "space/extraction.h"

PetscErrorCode ExtractionStart(Extraction *extraction, const Space *space, Index patch, Index level, const Box *functions)
{
  PetscFunctionBeginHot;
  extraction->space  = space;
  extraction->patch  = patch;
  extraction->tensor = SpaceTensor(space, patch);
  extraction->level = extraction->lowest = (PetscInt)level;
  PetscCall(WindowLoad(&extraction->window[level], space, patch, level, functions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionGetWindow(Extraction *extraction, Index level, const Window **window)
{
  PetscFunctionBeginHot;
  *window = &extraction->window[level];
  while (extraction->lowest > level) {
    const PetscInt l       = extraction->lowest--;
    const Box      parents = TensorParents(extraction->tensor, l, &extraction->window[l].box);

    PetscCall(WindowLoad(&extraction->window[l - 1], extraction->space, extraction->patch, l - 1, &parents));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionFree(Extraction *extraction)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MAX_LEVELS; l++) PetscCall(BufferFree(&extraction->window[l].memory));
  PetscCall(DoubleBufferFree(&extraction->work));
  PetscCall(BufferFree(&extraction->slotMemory));
  PetscCall(BufferFree(&extraction->weightMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the coefficients on the window of a level in work.current. */
static PetscErrorCode Expand(Extraction *extraction, PetscInt level, const PetscScalar local[], PetscInt stride)
{
  const Space  *space = extraction->space;
  const Window *window;
  PetscScalar  *value;
  PetscInt      n, first = 0;

  PetscFunctionBegin;
  PetscCall(ExtractionGetWindow(extraction, level, &window));
  n = BoxSize(&window->box);
  while (first < n && !SurvivesTruncation(space, window->slot[first])) first++;
  if (level && first < n) {
    PetscCall(Expand(extraction, level - 1, local, stride));
    PetscCall(TensorProlong(extraction->tensor, level, &window->box, &extraction->work));
    value = extraction->work.current.data;
    Truncate(space, window, value);
  } else {
    PetscCall(BufferGet(&extraction->work.current, n, &value));
    PetscCall(PetscArrayzero(value, n));
  }
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt slot = window->slot[k];

    if (slot >= 0 && space->local[slot] >= 0) value[k] += local[(size_t)space->local[slot] * stride];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionExpand(Extraction *extraction, const PetscScalar local[], PetscInt stride, const PetscScalar *coefficient[])
{
  PetscFunctionBegin;
  PetscCall(Expand(extraction, extraction->level, local, stride));
  *coefficient = extraction->work.current.data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionGetInput(Extraction *extraction, const Box *box, PetscScalar *value[])
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&extraction->work.current, BoxSize(box), value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs the values on a part of a box to the front. */
static void Trim(const Box *box, const Box *part, PetscScalar value[])
{
  const Box      lines = BoxLines(*part);
  const PetscInt width = BoxWidth(part, 0);
  PetscScalar   *to    = value;

  ForBox (i, &lines) {
    const PetscScalar *from = value + BoxOffset(box, i);

    for (PetscInt k = 0; k < width; k++) *to++ = from[k];
  }
}

/* The terms of the levels above `highest` are left out. */
static PetscErrorCode Collect(Extraction *extraction, Index level, Box box, Index highest, SparseRow *terms)
{
  const Tensor *tensor = extraction->tensor;

  PetscFunctionBeginHot;
  terms->length = 0;
  for (Index l = level; l >= 0; l--) {
    const Window *window;

    PetscCall(ExtractionGetWindow(extraction, l, &window));
    PetscCall(BufferGet(&extraction->slotMemory, terms->length + BoxSize(&box), &terms->column));
    PetscCall(BufferGet(&extraction->weightMemory, terms->length + BoxSize(&box), &terms->value));
    const Box rest = CollectAndTruncate(extraction->space, window, &box, extraction->work.current.data, terms);

    if (l > highest) terms->length = 0;
    if (!l || BoxIsEmpty(&rest)) break;
    Trim(&box, &rest, extraction->work.current.data);
    PetscCall(TensorRestrict(tensor, l, &rest, &extraction->work));
    box = TensorParents(tensor, l, &rest);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionCollect(Extraction *extraction, Index level, Box box, SparseRow *terms)
{
  return Collect(extraction, level, box, level, terms);
}

PetscErrorCode ExtractionCollectCoarser(Extraction *extraction, Index level, Box box, SparseRow *terms)
{
  return Collect(extraction, level, box, level - 1, terms);
}

PetscErrorCode ExtractionAddToLocal(Extraction *extraction, PetscScalar local[], PetscInt stride)
{
  const PetscInt *place = extraction->space->local;
  SparseRow       terms;

  PetscFunctionBegin;
  PetscCall(ExtractionCollect(extraction, extraction->level, extraction->window[extraction->level].box, &terms));
  for (PetscInt k = 0; k < terms.length; k++)
    if (place[terms.column[k]] >= 0) local[(size_t)place[terms.column[k]] * stride] += terms.value[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
