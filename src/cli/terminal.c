#include "terminal.h"
#include <unistd.h>

#define SILENT_SECONDS 2
#define MANY_UNKNOWNS  100000 /* with which a stage takes long enough to be named */
#define LISTED_PATCHES 12

/* A launcher gives its ranks a pipe for errors, and may give them a terminal of its own for the output, even if that goes to a file. */
PetscErrorCode TerminalOpen(Terminal *terminal)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscTime(&terminal->start));
  terminal->shown = terminal->start;
  if (!rank && isatty(STDERR_FILENO)) terminal->file = stderr;
  else if (!rank && isatty(STDOUT_FILENO)) terminal->file = fopen("/dev/tty", "w");
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TerminalClose(Terminal *terminal)
{
  if (terminal->file && terminal->file != stderr) (void)fclose(terminal->file);
}

/* Geometry files may count their patches from 1, so each is shown with its place. */
static PetscErrorCode ShowPatches(FILE *file, DM dm, PetscInt patches)
{
  const PetscInt listed = PetscMin(patches, LISTED_PATCHES);
  PetscInt       patch[LISTED_PATCHES], coordinates;
  PetscReal      middle[3 * LISTED_PATCHES], x[3 * LISTED_PATCHES];
  Vec            zero;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < LISTED_PATCHES; k++) patch[k] = k;
  for (PetscInt k = 0; k < 3 * LISTED_PATCHES; k++) middle[k] = 0.5;
  PetscCall(DMGetCoordinateDim(dm, &coordinates));
  PetscCall(DMCreateLocalVector(dm, &zero));
  PetscCall(DMTHBEvaluateInPatches(dm, zero, file ? listed : 0, patch, middle, x, NULL, NULL));
  PetscCall(VecDestroy(&zero));
  for (PetscInt k = 0; file && k < listed; k++) {
    (void)fprintf(file, "  patch == %d around (", (int)k);
    for (PetscInt c = 0; c < coordinates; c++) (void)fprintf(file, "%s%.3g", c ? ", " : "", (double)x[k * coordinates + c]);
    (void)fputs(")\n", file);
  }
  if (file && listed < patches) (void)fprintf(file, "  and so on, up to patch == %" PetscInt_FMT "\n", patches - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountDirichletSides(DM dm, PetscInt dim, PetscInt patches, int *given, int *outer)
{
  PetscFunctionBegin;
  for (PetscInt patch = 0; patch < patches; patch++)
    for (PetscInt side = 1; side <= 2 * dim; side++) {
      PetscInt  boundary;
      PetscBool dirichlet;

      PetscCall(DMTHBGetSideBoundary(dm, patch, side, &boundary, &dirichlet));
      *outer += boundary > 0;
      *given += dirichlet;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TerminalShowProblem(const Terminal *terminal, const ProblemData *problem, DM dm)
{
  FILE     *file    = terminal->file;
  int       watched = file != NULL, given = 0, outer = 0;
  PetscInt  dim, patches;
  PetscBool onCut = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&watched, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  if (!watched) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetNumPatches(dm, &patches));
  PetscCall(CountDirichletSides(dm, dim, patches, &given, &outer));
  if (problem->expression[TRIM].text) PetscCall(DMTHBGetSideBoundary(dm, 0, 2 * dim + 1, NULL, &onCut));
  if (file) {
    (void)fprintf(file, "Solving %s in %dD on %" PetscInt_FMT " patch%s, with u given on %d of %d outer sides%s%s%s\n",
                  problem->elastic ? "elasticity" : "diffusion", (int)dim, patches, patches > 1 ? "es" : "", given, outer,
                  onCut ? " and on the cut" : "", problem->origin.restored ? ", and with data from " : "",
                  problem->origin.restored ? problem->origin.filename : "");
    for (const char *line = problem->statement; *line; line += strcspn(line, "\n") + 1)
      (void)fprintf(file, "  %.*s\n", (int)strcspn(line, "\n"), line);
  }
  if (patches > 1) PetscCall(ShowPatches(file, dm, patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts a line with the time, if that is asked for or the run has been silent for a while. */
static PetscErrorCode StartLine(Terminal *terminal, PetscBool always, PetscBool *started)
{
  PetscLogDouble now;

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  *started = (PetscBool)(terminal->file && (always || now - terminal->shown >= SILENT_SECONDS));
  if (!*started) PetscFunctionReturn(PETSC_SUCCESS);
  terminal->shown = now;
  (void)fprintf(terminal->file, "  at %.1f s: ", now - terminal->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TerminalShowStage(Terminal *terminal, DM dm, const char stage[])
{
  PetscInt  unknowns, dof;
  PetscBool started = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(StartLine(terminal, (PetscBool)(unknowns * dof >= MANY_UNKNOWNS), &started));
  if (started) (void)fprintf(terminal->file, "%s\n", stage);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowIteration(KSP ksp, PetscInt iteration, PetscReal residual, void *context)
{
  Terminal *terminal = context;
  PetscBool started  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(StartLine(terminal, PETSC_FALSE, &started));
  if (started) (void)fprintf(terminal->file, "iteration %" PetscInt_FMT ", residual %.2e\n", iteration, (double)residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TerminalWatchSolver(Terminal *terminal, KSP ksp)
{
  PetscBool direct;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct)); /* which computes residuals only for a monitor */
  if (!direct) PetscCall(KSPMonitorSet(ksp, ShowIteration, terminal, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
