/* Truncation on one level; truncation.c has the definition. */
#pragma once
#include "space/window.h"

/* Whether the basis functions of coarser levels keep their term in a B-spline whose support does or does not lie in its subdomain. */
static inline PetscBool TermSurvives(PetscBool truncated, PetscBool inSubdomain)
{
  return (PetscBool)(!inSubdomain || !truncated);
}

/* The same for the B-spline that has this slot, or that has none (-1). */
static inline PetscBool SurvivesTruncation(const Space *space, PetscInt slot)
{
  return TermSurvives(space->truncated, (PetscBool)(slot >= 0));
}

/* The smallest box that holds the B-splines of a part of the window that survive. */
Box WindowSurvivors(const Window *window, const Space *space, const Box *part);
/* Truncates the spline that has these coefficients on the B-splines of the window. */
void Truncate(const Space *space, const Window *window, PetscScalar coefficient[]);
/* Appends the non-zero values on the slots of a box to `terms`, a row with room whose columns are slots, and then truncates. Returns the
   smallest box that holds what is left. It is one pass, because assembly does it for each row near the edge of a subdomain. */
Box CollectAndTruncate(const Space *space, const Window *window, const Box *box, PetscScalar value[], SparseRow *terms);
