/* Local multilevel extraction: between the basis and the B-splines of one level.

   On the cells of level l, a spline of the hierarchical space is a combination of level-l B-splines. Its coefficients there are

     c^l = trunc^l(R^l c^(l-1)) + u^l,

   where R^l is the two-scale relation, and u^l has the spline's coefficients on the active B-splines of level l. An Extraction holds the
   slots of a box of B-splines and of their ancestors, as far as they are needed, and applies this map and its transpose. The box must
   lie within the halo.

   All this stays within one patch, since the copies of a glued B-spline have one slot and one coefficient. */
#pragma once
#include "space/truncation.h"

/* A zeroed Extraction is ready for ExtractionStart, which keeps its memory. */
typedef struct {
  const Space  *space;
  Index         patch;
  const Tensor *tensor;        /* of that patch */
  PetscInt      level, lowest; /* the windows from `lowest` to `level` are loaded */
  Window        window[MAX_LEVELS];
  DoubleBuffer  work;
  Buffer        slotMemory, weightMemory; /* of the terms */
} Extraction;

PetscErrorCode ExtractionStart(Extraction *extraction, const Space *space, Index patch, Index level, const Box *functions);
PetscErrorCode ExtractionGetWindow(Extraction *extraction, Index level, const Window **window);
PetscErrorCode ExtractionFree(Extraction *extraction);

/* The coefficients, on the box of ExtractionStart, of the spline whose coefficients in a local vector are `stride` apart. They
   live until the next call. */
PetscErrorCode ExtractionExpand(Extraction *extraction, const PetscScalar local[], PetscInt stride, const PetscScalar *coefficient[]);

/* Room for the argument of ExtractionCollect. */
PetscErrorCode ExtractionGetInput(Extraction *extraction, const Box *box, PetscScalar *value[]);
/* The transpose: from values on a box within the window of a level, to the non-zero weights on slots, REFINED ones too.
   The terms go from finer levels to coarser, and by tensor index within each. A patch that is glued to itself can
   have several terms on one slot. They live until the next call. */
PetscErrorCode ExtractionCollect(Extraction *extraction, Index level, Box box, SparseRow *terms);
/* The same without the terms of that level itself. */
PetscErrorCode ExtractionCollectCoarser(Extraction *extraction, Index level, Box box, SparseRow *terms);
/* Collects values on the box of ExtractionStart into a local vector. */
PetscErrorCode ExtractionAddToLocal(Extraction *extraction, PetscScalar local[], PetscInt stride);
