/* The state that a weak form keeps at its quadrature points. problem/residual.c updates it. */
#pragma once
#include <petscdm.h>

/* Collective. Gives a DM that was made from another the state of that. */
PetscErrorCode DMTHBInheritState(DM from, DM to);
