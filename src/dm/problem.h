/* From a DMTHB to what assembly and adaptivity work on. */
#pragma once
#include "assembly/assembly.h"
#include "dm/dmthb.h"

/* Collective. Also checks that the DM is set up, and that `local` is one of its local vectors. */
PetscErrorCode DMTHBGetProblem(DM dm, Vec local, DiffusionProblem *problem);
