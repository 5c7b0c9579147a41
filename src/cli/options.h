/* The options of the program itself, but for those of the problem. */
#pragma once
#include "models.h"
#include "numbers.h"

#define MOST_OUTPUTS 8

typedef struct {
  PetscBool    on;
  DMTHBMarking marking;
  PetscReal    theta, tolerance;
  PetscInt     levels, unknowns; /* at which it stops */
} Adaptivity;

typedef struct {
  ModelMesh  mesh;
  PetscInt   levels, outputs;
  Adaptivity adapt;
  PetscBool  condition, estimate;
  NumberList probes;
  char       report[PETSC_MAX_PATH_LEN], *output[MOST_OUTPUTS + 1];
} ProgramOptions;

PetscErrorCode OptionsRead(ProgramOptions *options);
PetscErrorCode OptionsFree(ProgramOptions *options);
