/* The statement of a problem, as a checkpoint holds it: the options that make the problem, one in each line, with its value.
   A further such option needs only a row in the table of statement.c. All is collective. */
#pragma once
#include "library.h"

/* What the run starts from. A zeroed Origin is nothing. */
typedef struct {
  char      filename[PETSC_MAX_PATH_LEN]; /* of -dm_thb_load, or empty */
  PetscBool checkpoint;                   /* whether that is one, and not a geometry file */
  char     *statement;                    /* of that checkpoint, or NULL */
  PetscBool restored;                     /* whether the problem comes from there, at least in part */
  PetscBool loadGiven, equationGiven;     /* by the options themselves */
} Origin;

/* Finds the origin, and adds to the options what they leave out of its statement. */
PetscErrorCode StatementRestore(Origin *origin);
/* The statement of the present options. The caller frees it. */
PetscErrorCode StatementCompose(char *statement[]);
