/* A patch from the caller's memory. */
#pragma once
#include "geometry/nurbs.h"

/* The arguments are those of DMTHBAddPatch. After an error there is nothing to destroy. */
PetscErrorCode NurbsCreateFromArrays(MPI_Comm comm, PetscInt dim, PetscInt coordinates, const PetscInt degree[], const PetscInt n[],
                                     const PetscReal knots[], const PetscReal points[], const PetscReal weights[], Nurbs **nurbs);
