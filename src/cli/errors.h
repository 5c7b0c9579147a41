/* Turns an error into one line, which one rank prints. */
#pragma once
#include "library.h"

#define MESSAGE_LENGTH 4096

/* An error handler that keeps the first message in its context, of MESSAGE_LENGTH bytes, in place of PETSc's traceback. */
PetscErrorCode ErrorsKeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                 PetscErrorType type, const char message[], void *context);
/* Between these two, a failed PetscMalloc() ends the program with its size, printed on `comm`. PETSc 3.18 tells only a function's name. */
void ErrorsWatchAllocations(MPI_Comm comm);
void ErrorsUnwatchAllocations(void);
/* Prints the message once. If the other ranks do not come with an error too, they would wait for ever, and so they are aborted. */
void ErrorsPrint(MPI_Comm comm, const char message[]);
