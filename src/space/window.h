/* The slots of a box of B-splines of one patch and level, as a dense array. Copies of one B-spline have the same slot. */
#pragma once
#include "space/space.h"

/* A zeroed Window is ready for WindowLoad, which keeps its memory. */
typedef struct {
  Box       box;
  PetscInt *slot; /* or -1 */
  Buffer    memory;
} Window;

PetscErrorCode WindowLoad(Window *window, const Space *space, Index patch, Index level, const Box *box);
/* A copy with the numbers of the slots in their place. */
PetscErrorCode WindowNumber(const Window *window, const Numbering *numbering, Window *numbers);

static inline const PetscInt *WindowAt(const Window *window, const Index i[3])
{
  return window->slot + BoxOffset(&window->box, i);
}
