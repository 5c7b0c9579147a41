/* The classes of an equivalence relation on the numbers from 0 to n - 1, built up pair by pair (union-find). Each number points to a
   smaller one of its class, or to itself if it is the least. */
#pragma once
#include "sys/sys.h"

/* Each number starts in a class of its own. The caller frees the array. */
static inline PetscErrorCode ClassesCreate(PetscInt n, PetscInt *classes[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, classes));
  for (PetscInt i = 0; i < n; i++) (*classes)[i] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least number in the class of i. */
static inline PetscInt ClassesFind(PetscInt classes[], PetscInt i)
{
  while (classes[i] != i) {
    classes[i] = classes[classes[i]];
    i          = classes[i];
  }
  return i;
}

static inline void ClassesUnite(PetscInt classes[], PetscInt i, PetscInt j)
{
  const PetscInt a = ClassesFind(classes, i), b = ClassesFind(classes, j);

  classes[PetscMax(a, b)] = PetscMin(a, b);
}
