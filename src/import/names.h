/* Rows whose functions the caller has named. They may be any subset of the active functions. */
#pragma once
#include "import/rowmap.h"

/* Collective. Sets map->row, and map->dof to `blockSize` if that fits the number of names. Fails on a name that is wrong or repeated. */
PetscErrorCode RowMapReadNames(RowMap *map, const RowFunctions *functions, PetscInt blockSize);
