/* The knots of level 0: those that the user gives, or else the breaks of the geometry with equal cells between them. */
#pragma once
#include "dm/thb.h"

/* Collective. Makes recipe.multipatch once the geometry is known, says what it has changed, and refuses knots that miss a kink of the map. Given
   knots that nearly meet a break of the geometry are moved onto it, unless they are those of a `checkpoint`. */
PetscErrorCode DMTHBMakeKnots(DM dm, PetscBool checkpoint);
