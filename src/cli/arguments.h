/* The words of PETSC_OPTIONS and of the command line, with each -options_file in its place, as one command line for PetscInitialize().

   PETSc reads the petscrc files, YAML and aliases itself. The rest passes through here because PETSc would change its meaning in
   silence: it takes "-source 2 * x" for "-source 2", and "-source -x" for two options, and keeps the last of "-fixed_x 1 -fixed_x 2". */
#pragma once
#include "errors.h"

/* A zeroed WordList is empty. */
typedef struct {
  int    count;
  char **word; /* with NULL after the last */
} WordList;

typedef struct {
  WordList words;
  WordList files; /* of options; only rank 0 knows them */
  struct {
    PetscBool help, version, traceback;
  } asksFor; /* these are the program's to answer, and are not among the words */
} Arguments;

/* Collective, after MPI_Init() and before PetscInitialize(). Rank 0 reads the sources. If they are refused, the message says why. */
PetscBool ArgumentsCollect(int argc, char *const argv[], Arguments *arguments, char message[MESSAGE_LENGTH]);
void      ArgumentsFree(Arguments *arguments);
