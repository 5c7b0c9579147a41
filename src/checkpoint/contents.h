/* What a checkpoint holds beside its space: the text of its problem, its fields, and whatever users have put into the file. */
#pragma once
#include "checkpoint/archive.h"

/* A zeroed Contents is empty. */
typedef struct {
  char     *problem; /* or NULL */
  PetscInt  fields, count;
  char    **name; /* of the fields, and then the absolute paths of the objects that are no part of the format */
  PetscInt *dof;  /* of each field */
} Contents;

/* Collective. ContentsFree follows, also after an error. */
PetscErrorCode ContentsRead(Archive *archive, Contents *contents);
PetscErrorCode ContentsFree(Contents *contents);
/* Collective. A NULL problem is none. */
void ContentsWriteProblem(Archive *archive, const char problem[]);
/* Collective. Removes all that belongs to the format, in any version. */
void ContentsClear(Archive *archive);
