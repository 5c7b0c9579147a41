/* What the program tells someone who is watching: which problem it solves, and where a long step has got to. Logs get none of it. */
#pragma once
#include "problem.h"

/* A zeroed Terminal shows nothing. */
typedef struct {
  FILE          *file;         /* on rank 0, if there is a terminal */
  PetscLogDouble start, shown; /* when the run began, and when it last gave a sign of life */
} Terminal;

PetscErrorCode TerminalOpen(Terminal *terminal);
void           TerminalClose(Terminal *terminal);
/* Collective. */
PetscErrorCode TerminalShowProblem(const Terminal *terminal, const ProblemData *problem, DM dm);
/* Names the work that starts now on this DM, if that is large or the run has been silent for a while. */
PetscErrorCode TerminalShowStage(Terminal *terminal, DM dm, const char stage[]);
/* Makes a solver show its residual now and then. */
PetscErrorCode TerminalWatchSolver(Terminal *terminal, KSP ksp);
