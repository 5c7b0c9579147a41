/* From a DMTHB to what assembly and adaptivity work on. */
#pragma once
#include "assembly/assembly.h"
#include "dm/thb.h"

/* Also checks that the DM is set up. */
PetscErrorCode DMTHBGetEquationData(DM dm, EllipticProblem *problem);
/* Collective. The same, and checks that `local` is one of its local vectors. */
PetscErrorCode DMTHBGetProblem(DM dm, Vec local, EllipticProblem *problem);
