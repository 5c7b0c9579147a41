#include "space/extraction.h"

PetscErrorCode WindowLoad(Window *window, const Space *space, Index level, const Box *box)
{
  PetscFunctionBeginHot;
  window->box = *box;
  PetscCall(BufferGet(&window->memory, BoxSize(box), &window->slot));
  PetscCall(SpaceGetSlots(space, level, box, window->slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowNumber(const Window *window, const Numbering *numbering, Window *numbers)
{
  const PetscInt n = BoxSize(&window->box);

  PetscFunctionBeginHot;
  numbers->box = window->box;
  PetscCall(BufferGet(&numbers->memory, n, &numbers->slot));
  for (PetscInt k = 0; k < n; k++) numbers->slot[k] = window->slot[k] < 0 ? -1 : numbering->of[window->slot[k]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

Box WindowSurvivors(const Window *window, const Space *space, const Box *part)
{
  const Box lines      = BoxLines(*part);
  Box       inheriting = BOX_EMPTY;

  ForBox (i, &lines) {
    const PetscInt *slot  = WindowAt(window, i);
    PetscInt        first = 0, last = BoxWidth(part, 0) - 1;

    while (first <= last && !SurvivesTruncation(space, slot[first])) first++;
    while (first <= last && !SurvivesTruncation(space, slot[last])) last--;
    BoxIncludeLine(&inheriting, i, first, last);
  }
  return inheriting;
}

PetscErrorCode ExtractionStart(Extraction *extraction, const Space *space, Index level, const Box *functions)
{
  PetscFunctionBeginHot;
  extraction->space = space;
  extraction->level = extraction->lowest = (PetscInt)level;
  PetscCall(WindowLoad(&extraction->window[level], space, level, functions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionGetWindow(Extraction *extraction, Index level, const Window **window)
{
  PetscFunctionBeginHot;
  *window = &extraction->window[level];
  for (; extraction->lowest > level; extraction->lowest--) {
    const PetscInt l       = extraction->lowest;
    const Box      parents = TensorParents(SpaceTensor(extraction->space), l, &extraction->window[l].box);

    PetscCall(WindowLoad(&extraction->window[l - 1], extraction->space, l - 1, &parents));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionFree(Extraction *extraction)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < MAX_LEVELS; l++) PetscCall(BufferFree(&extraction->window[l].memory));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(BufferFree(&extraction->work[k]));
    PetscCall(BufferFree(&extraction->terms[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the coefficients on the window of a level in work[0]. */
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
    PetscCall(TensorProlong(SpaceTensor(space), level, &window->box, extraction->work));
    value = extraction->work[0].data;
  } else {
    PetscCall(BufferGet(&extraction->work[0], n, &value));
    PetscCall(PetscArrayzero(value, n));
  }
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt slot = window->slot[k];

    if (!SurvivesTruncation(space, slot)) value[k] = 0;
    if (slot >= 0 && space->local[slot] >= 0) value[k] += local[(size_t)space->local[slot] * stride];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionExpand(Extraction *extraction, const PetscScalar local[], PetscInt stride, const PetscScalar *coefficient[])
{
  PetscFunctionBegin;
  PetscCall(Expand(extraction, extraction->level, local, stride));
  *coefficient = extraction->work[0].data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionGetInput(Extraction *extraction, const Box *box, PetscScalar *value[])
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&extraction->work[0], BoxSize(box), value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the values on slots to the terms, and returns the smallest box of those that the level below inherits. */
static Box TakeTerms(const Window *window, PetscBool truncated, const Box *box, PetscScalar value[], Terms *terms)
{
  const Box      lines = BoxLines(*box);
  const PetscInt width = BoxWidth(box, 0);
  PetscInt       n     = terms->count;
  Box            rest  = BOX_EMPTY;

  ForBox (i, &lines) {
    const PetscInt *slot  = WindowAt(window, i);
    PetscInt        first = width, last = -1;

    for (PetscInt k = 0; k < width; k++) {
      if (value[k] == 0) continue;
      if (slot[k] >= 0) {
        terms->slot[n]     = slot[k];
        terms->weight[n++] = value[k];
        if (truncated) {
          value[k] = 0;
          continue;
        }
      }
      first = PetscMin(first, k);
      last  = k;
    }
    BoxIncludeLine(&rest, i, first, last);
    value += width;
  }
  terms->count = n;
  return rest;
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

PetscErrorCode ExtractionCollect(Extraction *extraction, Index level, Box box, Terms *terms)
{
  const Tensor *tensor = SpaceTensor(extraction->space);

  PetscFunctionBeginHot;
  terms->count = 0;
  for (Index l = level;; l--) {
    const Window *window;

    PetscCall(ExtractionGetWindow(extraction, l, &window));
    PetscCall(BufferGet(&extraction->terms[0], terms->count + BoxSize(&box), &terms->slot));
    PetscCall(BufferGet(&extraction->terms[1], terms->count + BoxSize(&box), &terms->weight));
    const Box rest = TakeTerms(window, extraction->space->truncated, &box, extraction->work[0].data, terms);

    if (l == level) terms->top = terms->count;
    if (!l || BoxIsEmpty(&rest)) break;
    Trim(&box, &rest, extraction->work[0].data);
    PetscCall(TensorRestrict(tensor, l, &rest, extraction->work));
    box = TensorParents(tensor, l, &rest);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionCollectCoarser(Extraction *extraction, Index level, Box box, Terms *terms)
{
  PetscFunctionBeginHot;
  PetscCall(ExtractionCollect(extraction, level, box, terms));
  *terms = (Terms){terms->count - terms->top, 0, terms->slot + terms->top, terms->weight + terms->top};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionAddToLocal(Extraction *extraction, PetscScalar local[], PetscInt stride)
{
  const PetscInt *place = extraction->space->local;
  Terms           terms;

  PetscFunctionBegin;
  PetscCall(ExtractionCollect(extraction, extraction->level, extraction->window[extraction->level].box, &terms));
  for (PetscInt k = 0; k < terms.count; k++)
    if (place[terms.slot[k]] >= 0) local[(size_t)place[terms.slot[k]] * stride] += terms.weight[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
