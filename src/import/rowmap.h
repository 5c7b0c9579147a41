/* Which rows of a matrix the functions of a space are. Every row is a function, but a function need not have a row. */
#pragma once
#include "import/description.h"
#include "provider/splines.h"

/* Which function each local row is, components aside, as the caller has named them. */
typedef struct {
  PetscInt  dim; /* 0 if they are not given */
  PetscInt  count, *level;
  Index    *index;     /* dim for each */
  PetscBool inPatches; /* whether their patches are given */
  PetscInt *patch;
} RowFunctions;

typedef enum { ROWS_OF_DM, ROWS_NATURAL, ROWS_OF_GRID, ROWS_NAMED } RowOrder;

/* A zeroed RowMap is empty. */
typedef struct {
  const Space   *space;
  PetscInt       dof;
  RowOrder       order;
  PetscLayout    layout;
  PetscInt      *row;   /* for each owned slot, the global row of its first component, or -1 */
  unsigned char *level; /* of the function of each local row; NULL if there is only one */
  RankBoxes      boxes;
  PetscSF        sf; /* from the rows to the owned slots and components; NULL if each rank has the rows of its slots */
} RowMap;

/* All is collective. The description has its space. A size that does not fit is refused with the likeliest cause. */
PetscErrorCode RowMapCreate(const Description *description, const RowFunctions *functions, Mat A, RowMap *map);
PetscErrorCode RowMapFree(RowMap *map);
/* For each owned slot and component, whether it has a row that is not constrained. `constrained` may be NULL. The caller frees `free`. */
PetscErrorCode RowMapFindFree(const RowMap *map, const unsigned char constrained[], unsigned char *free[]);
/* Fails with the likeliest cause if some rank names a row, and not -1, that couples functions whose supports do not meet. */
PetscErrorCode RowMapCheckStray(const RowMap *map, const Blocks *blocks, PetscInt row);
