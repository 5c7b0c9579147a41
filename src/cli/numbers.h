/* Options that are lists of real numbers, of any length. */
#pragma once
#include "library.h"

/* A zeroed NumberList is empty. */
typedef struct {
  PetscInt   count;
  PetscReal *value;
} NumberList;

/* The list stays empty if the option is not given, or is "none". The caller frees the values, also after an error. */
PetscErrorCode NumberListRead(const char option[], NumberList *list);
