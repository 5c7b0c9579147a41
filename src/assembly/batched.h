/* The user's functions on batches of points. They come wrapped as functions of one point, which work wherever those do. Where the library
   has many points at hand, it recognises the wrapper and makes one call for all that have a measure. */
#pragma once
#include "assembly/weakform.h"

static inline PetscBool FunctionIsBatched(const Function *function)
{
  return (PetscBool)(function->call == DMTHBBatchedFunction);
}

static inline PetscBool TermIsBatched(const Term *term)
{
  return (PetscBool)(term->call == DMTHBBatchedTerm);
}

/* Sets the components of a function at the points of a grid, one array after another. A failure is a fault of the grid. */
PetscErrorCode CallFunctionOnGrid(const Function *function, Grid *grid, PetscInt components, PetscScalar value[]);
/* Sets the numbers of a term at n points, point after point. A failure is a fault. */
PetscErrorCode CallTermOnPoints(const Term *term, const char name[], PetscInt n, const DMTHBFormPoint point[], const PetscReal measure[],
                                PetscInt numbers, PetscScalar result[], Buffer *memory, Fault *fault);
