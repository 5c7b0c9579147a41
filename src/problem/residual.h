/* Evaluating the weak form of a DMTHB. */
#pragma once
#include "dm/weakform.h"

/* Collective. As DMTHBAssembleResidual(), but adds to a local vector. `lenient` is as in FormState. */
PetscErrorCode DMTHBAddLocalResidual(DM dm, PetscReal time, Vec u, Vec u_t, PetscBool lenient, Vec local);
PetscBool      WeakFormHasResidual(const WeakForm *form);
