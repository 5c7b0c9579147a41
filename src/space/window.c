#include "space/window.h"

PetscErrorCode WindowLoad(Window *window, const Space *space, Index patch, Index level, const Box *box)
{
  PetscFunctionBeginHot;
  window->box = *box;
  PetscCall(BufferGet(&window->memory, BoxSize(box), &window->slot));
  PetscCall(SpaceGetSlots(space, patch, level, box, window->slot));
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
