/* A file that is written beside its target, and that takes the target's place only once it is whole.

   Only rank 0 writes, since a network file system may lose what several nodes write to one file. The others keep their parts until
   DraftEnd, and send them then.

   What goes wrong is a Fault, after which writing does nothing. The caller goes on to DraftEnd, and then raises the fault. */
#pragma once
#include "sys/sys.h"

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt rank;
  const char *name;
  char        target[PETSC_MAX_PATH_LEN], temporary[PETSC_MAX_PATH_LEN + 32]; /* the latter is empty if it could not be made */
  int         descriptor;
  PetscInt64  end; /* where DraftFlush writes next */
  Buffer      text;
  size_t      length;
  Buffer      parts; /* that this rank keeps: for each, its offset and its size as two PetscInt64, and then its bytes */
  size_t      kept;
  Fault       fault;
} Draft;

/* As much of a path as leaves room in a Fault for the cause. */
static inline const char *PathTail(const char path[])
{
  return path + strlen(path) - PetscMin(strlen(path), 200);
}

/* Collective. */
PetscErrorCode DraftBegin(Draft *draft, MPI_Comm comm, const char name[]);
/* Collective. Replaces the target, or removes the draft if any rank has a fault. */
PetscErrorCode DraftEnd(Draft *draft);

/* Makes sure that there is room for that many bytes. */
void           DraftReserve(Draft *draft, PetscInt64 bytes);
PetscErrorCode DraftWrite(Draft *draft, PetscInt64 offset, const void *data, size_t bytes);
/* Adds to the text of this rank. */
PetscErrorCode DraftPrint(Draft *draft, const char format[], ...) __attribute__((format(printf, 2, 3)));
/* Collective. Appends the texts to the file, rank after rank. */
PetscErrorCode DraftFlush(Draft *draft);
