/* Diffusion whose solution is free up to constants. */
#pragma once
#include "problem.h"

/* If it is, gives A their null space, and refuses loads that do not balance. */
PetscErrorCode NeumannPrepare(ProblemData *problem, DM dm, Mat A, Vec b);
/* Then gives u the mean of the exact solution, or 0, on each piece where it is free. */
PetscErrorCode NeumannFixMean(ProblemData *problem, DM dm, Mat A, Vec u);
