/* The steps of the program: a first space, and then solve, estimate, mark and refine. */
#pragma once
#include "arguments.h"
#include "options.h"
#include "problem.h"
#include "report.h"
#include "terminal.h"

/* All that the program holds, so that it can be freed after an error. A zeroed Program is ready. */
typedef struct {
  ProgramOptions options;
  ProblemData    problem;
  Findings       findings;
  Report         report;
  Terminal       terminal;
  DM             dm;
  Vec            solution, indicators;
  PetscLogDouble lastResult; /* when it was printed; at first, when the run began */
} Program;

PetscErrorCode ProgramRun(Program *program, const Arguments *arguments);
PetscErrorCode ProgramFree(Program *program);
