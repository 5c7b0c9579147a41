/* All that a preconditioner needs of a DMTHB beside the public functions. */
#pragma once
#include "dm/options.h"
#include "operations/maker.h"
#include "space/space.h"
#include <bpxthb.h>

typedef struct {
  const Space *space;
  PetscInt     dof;
  PetscBool    dofGiven, sidesGiven; /* whether the user has chosen the components, and the Dirichlet sides */
} SpaceOfDM;

/* Registers the type and its log events with PETSc. */
PetscErrorCode DMTHBRegister(void);
/* Before DMSetUp(), says that the DM only describes the matrix of another code. It then gets no coordinates. */
PetscErrorCode DMTHBHide(DM dm);
/* After DMSetUp(). The space lives as long as the DM. */
PetscErrorCode DMTHBGetSpace(DM dm, SpaceOfDM *space);
