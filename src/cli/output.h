/* -output, and resuming from what it wrote. All is collective. */
#pragma once
#include "problem.h"

/* Of the field in the files, but for a VTK file of elasticity. */
#define SOLUTION_NAME "solution"

/* Refuses, before the work is done, a name that OutputWrite is sure to refuse for this space. */
PetscErrorCode OutputCheck(const char filename[], DM dm);
/* Writes what the extension asks for, and names the solution on the way. That and the indicators may be NULL. A series starts anew
   with the `first` solve. */
PetscErrorCode OutputWrite(const char filename[], PetscBool first, const ProblemData *problem, DM dm, Vec solution, Vec indicators);
/* Reads the solution, if the origin is a checkpoint that has one on this very space. */
PetscErrorCode OutputResume(const Origin *origin, DM dm, Vec solution, PetscBool *found);
