/* One linear solve, with its figures. */
#pragma once
#include "guess.h"
#include "options.h"
#include "problem.h"
#include "report.h"
#include "terminal.h"

/* The time once all ranks have come here. */
PetscErrorCode Now(PetscLogDouble *time);
/* Gives the time since *clock, and restarts it. */
PetscErrorCode Lap(PetscLogDouble *clock, PetscLogDouble *seconds);
/* CG with the preconditioner, or what the options say. A may be NULL. */
PetscErrorCode SolverCreate(Mat A, GuessOrigin guess, KSP *ksp);
/* Assembles and solves. `solution` is a local vector, and holds the guess if there is one. */
PetscErrorCode Solve(ProblemData *problem, DM dm, GuessOrigin guess, const ProgramOptions *options, Terminal *terminal, Vec solution,
                     SolveResult *result);
