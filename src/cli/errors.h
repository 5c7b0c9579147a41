/* Turns an error into one line, which one rank prints. */
#pragma once
#include "library.h"

#define MESSAGE_LENGTH 4096

typedef struct {
  MPI_Comm comm; /* free of the messages of whatever an error has interrupted */
  char     message[MESSAGE_LENGTH];
} Errors;

/* An error handler that keeps the first message in its Errors, in place of PETSc's traceback. A failed allocation ends the program. */
PetscErrorCode ErrorsKeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                 PetscErrorType type, const char message[], void *context);
/* Prints the message once. If the other ranks do not come with an error too, they would wait for ever, and so they are aborted. */
void ErrorsPrint(const Errors *errors);
