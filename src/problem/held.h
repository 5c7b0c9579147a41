/* Whether supports, a reaction or springs hold every piece of a trimmed domain. */
#pragma once
#include "assembly/assembly.h"

/* Collective. Refuses a piece that they do not. A domain of one piece may be free, since the caller knows of its null space. */
PetscErrorCode CheckPiecesAreHeld(const EllipticProblem *problem);
