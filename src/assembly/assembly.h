/* Matrices and vectors of integrals over a space. All is collective. `side` is as in Grid: -1 for the domain. */
#pragma once
#include "assembly/sumfact.h"
#include "space/space.h"

/* Adds the form to each component of a matrix over the members of a numbering, and assembles it. */
PetscErrorCode AddForm(const Space *space, const Nurbs *geometry, PetscInt side, const Form *form, const Numbering *numbering, PetscInt dof,
                       Mat A);
/* Adds the integrals of a function times each basis function to the array of a local vector. */
PetscErrorCode AddLoad(const Space *space, const Nurbs *geometry, PetscInt side, const Function *function, PetscInt dof,
                       PetscScalar local[]);
PetscErrorCode MeasureDomain(const Mesh *mesh, const Nurbs *geometry, PetscReal *measure);
