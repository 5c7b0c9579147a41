/* Between the basis and the B-splines of one level.

   On the cells of level l, a spline of the hierarchical space is a combination of level-l B-splines. A B-spline with a slot
   has the coefficient of that slot; one that inherits (SurvivesTruncation) gets, or gets also, what the two-scale relation gives
   from the level below. An Extraction holds the slots of a box of B-splines and of their ancestors, as far as they are needed,
   and applies this map and its transpose. The box must be within reach of the ghost tiles. */
#pragma once
#include "space/space.h"

/* Includes in a box the indices from `first` to `last` after i along its line, if there are any. */
static inline void BoxIncludeLine(Box *box, const Index i[3], PetscInt first, PetscInt last)
{
  if (first > last) return;
  BoxInclude(box, (Index[]){i[0] + first, i[1], i[2]});
  BoxInclude(box, (Index[]){i[0] + last, i[1], i[2]});
}

typedef struct {
  Box       box;
  PetscInt *slot;
  Buffer    memory;
} Window;

PetscErrorCode WindowLoad(Window *window, const Space *space, Index level, const Box *box);

/* A copy with the numbers of the slots in their place. */
PetscErrorCode WindowNumber(const Window *window, const Numbering *numbering, Window *numbers);
/* The smallest box that holds the functions of a part of the window that inherit. */
Box WindowSurvivors(const Window *window, const Space *space, const Box *part);

static inline const PetscInt *WindowAt(const Window *window, const Index i[3])
{
  return window->slot + BoxOffset(&window->box, i);
}

/* Weights on slots, from finer levels to coarser and by tensor index within each. The first `top` are of the finest. */
typedef struct {
  PetscInt     count, top;
  PetscInt    *slot;
  PetscScalar *weight;
} Terms;

/* A zeroed Extraction is ready for ExtractionStart, which keeps its memory. */
typedef struct {
  const Space *space;
  PetscInt     level, lowest; /* the windows from `lowest` to `level` are loaded */
  Window       window[MAX_LEVELS];
  Buffer       work[2], terms[2];
} Extraction;

PetscErrorCode ExtractionStart(Extraction *extraction, const Space *space, Index level, const Box *functions);
PetscErrorCode ExtractionGetWindow(Extraction *extraction, Index level, const Window **window);
PetscErrorCode ExtractionFree(Extraction *extraction);

/* The coefficients, on the box of ExtractionStart, of the spline whose coefficients in a local vector are `stride` apart. They
   live until the next call. */
PetscErrorCode ExtractionExpand(Extraction *extraction, const PetscScalar local[], PetscInt stride, const PetscScalar *coefficient[]);

/* Room for the argument of ExtractionCollect. */
PetscErrorCode ExtractionGetInput(Extraction *extraction, const Box *box, PetscScalar *value[]);
/* The transpose: from values on a box within the window of a level, to the non-zero weights on slots, REFINED ones too.
   The terms live until the next call. */
PetscErrorCode ExtractionCollect(Extraction *extraction, Index level, Box box, Terms *terms);
/* The same without the terms of that level itself. */
PetscErrorCode ExtractionCollectCoarser(Extraction *extraction, Index level, Box box, Terms *terms);
/* Collects values on the box of ExtractionStart into a local vector. */
PetscErrorCode ExtractionAddToLocal(Extraction *extraction, PetscScalar local[], PetscInt stride);
