#include "mesh/locate.h"

PetscErrorCode MeshFindActive(const Mesh *mesh, Index patch, Index level, const Index cell[3], Index *activeLevel, Box *active)
{
  State state = ABSENT;

  PetscFunctionBegin;
  for (PetscInt up = 0; up <= level; up++) {
    *activeLevel = level - up;
    *active      = BoxCoarsen(BoxOf(cell), up);
    PetscCall(MeshGetStates(mesh, patch, *activeLevel, active, &state));
    if (state != ABSENT) break;
  }
  PetscCheck(state == ACTIVE, PETSC_COMM_SELF, PETSC_ERR_PLIB, "This rank has no active cell around a cell of level %d", (int)level);
  PetscFunctionReturn(PETSC_SUCCESS);
}
