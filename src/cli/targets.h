/* Whether the program may write the files of -output and -report. All is collective, goes by what rank 0 sees, and changes no file. */
#pragma once
#include "arguments.h"
#include "options.h"
#include "statement.h"

/* Refuses a file that cannot be written, that the run reads, or that holds what would be lost. */
PetscErrorCode TargetsCheck(const ProgramOptions *options, const Arguments *arguments, const Origin *origin, DM dm);
/* Whether -output names this file, under whatever path. */
PetscBool TargetsHaveOutput(const ProgramOptions *options, const char filename[]);
