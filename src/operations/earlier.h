/* The checkpoint from which a run has started, whose other fields go on into the checkpoints of the run. All is collective. */
#pragma once
#include "checkpoint/contents.h"
#include "writer/field.h"
#include <petscdm.h>

/* A zeroed Earlier is none, and has no fields. */
typedef struct {
  const char *filename;
  PetscInt64  bytes;
  Contents    contents;
  DM          dm; /* its space, once a field has needed it */
} Earlier;

/* EarlierClose follows, also after an error. */
PetscErrorCode EarlierOpen(MPI_Comm comm, const char filename[], Earlier *earlier);
PetscErrorCode EarlierClose(Earlier *earlier);
/* Moves its fields to the space of the DM and writes them, unless one of the n newer fields has their name. */
PetscErrorCode EarlierWriteFields(Earlier *earlier, DM dm, PetscInt n, const Field newer[], Archive *archive);
