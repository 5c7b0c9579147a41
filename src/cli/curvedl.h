/* The paper's Test 5: the sector 1 < r < 3, 0 < a < pi/4 without r < 2, a < pi/8, as one patch with a C0 line. */
#pragma once
#include "library.h"

/* Along each direction of a knot span. */
#define CURVED_L_CELLS 16

extern const char CURVED_L_SOLUTION[];

DMTHBFunctionFn CurvedLGradient;
PetscErrorCode  CurvedLSetGeometry(DM dm);
