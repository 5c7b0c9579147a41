#include "targets.h"
#include "output.h"
#include "unused.h"
#include <errno.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

/* Takes an answer from rank 0. */
static PetscErrorCode Agree(int *answer)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(answer, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The status of a file, or else of the folder in which it would be made. Returns the rest of its path from there, or NULL. */
static const char *Locate(const char filename[], struct stat *status)
{
  char copy[PETSC_MAX_PATH_LEN];

  if (!stat(filename, status)) return S_ISREG(status->st_mode) ? "" : NULL;
  (void)snprintf(copy, sizeof(copy), "%s", filename);
  if (!*filename || stat(dirname(copy), status)) return NULL;
  return strrchr(filename, '/') ? strrchr(filename, '/') + 1 : filename;
}

static PetscBool IsSameFile(const char first[], const char second[])
{
  struct stat a, b;
  const char *restOfA = Locate(first, &a), *restOfB = Locate(second, &b);

  return (PetscBool)(restOfA && restOfB && a.st_dev == b.st_dev && a.st_ino == b.st_ino && !strcmp(restOfA, restOfB));
}

/* An output is made beside its target, and the report is written in place. Gives errno. */
static int FindObstacle(const char filename[], PetscBool inPlace)
{
  char        copy[PETSC_MAX_PATH_LEN];
  struct stat status;

  if (!stat(filename, &status)) {
    if (S_ISDIR(status.st_mode)) return EISDIR;
    if (access(filename, W_OK)) return errno;
    if (inPlace) return 0;
  } else if (errno != ENOENT) return errno;
  (void)snprintf(copy, sizeof(copy), "%s", filename);
  return access(dirname(copy), W_OK | X_OK) ? errno : 0;
}

/* The file of -dm_thb_load is left to the caller. */
static PetscErrorCode CheckTarget(const char option[], const char filename[], const Arguments *arguments)
{
  char input[PETSC_MAX_PATH_LEN] = "";
  int  error                     = FindObstacle(filename, (PetscBool)!strcmp(option, "-report")), isInput;

  PetscFunctionBegin;
  PetscCall(Agree(&error));
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "Cannot write \"%s\": %s", filename, strerror(error));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_thb_geometry", input, sizeof(input), NULL));
  isInput = IsSameFile(filename, input);
  for (int k = 0; k < arguments->files.count; k++) isInput |= IsSameFile(filename, arguments->files.word[k]);
  for (int k = 0; k < PETSCRC_FILES; k++) {
    PetscCall(PetscrcGetName(k, input));
    isInput |= IsSameFile(filename, input);
  }
  PetscCall(Agree(&isInput));
  PetscCheck(!isInput, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s %s would replace a file that this run reads; choose another name",
             option, filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether a file is a checkpoint, and names a thing in it that the program does not write; the name is empty if there is none. */
static PetscErrorCode Inspect(const char filename[], PetscBool *checkpoint, char foreign[], size_t size)
{
  char    *statement, **names;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(DMTHBInspectCheckpoint(PETSC_COMM_WORLD, filename, checkpoint, &statement, &n, &names));
  foreign[0] = 0;
  for (PetscInt k = 0; k < n; k++)
    if (strcmp(names[k], SOLUTION_NAME) != 0) PetscCall(PetscStrncpy(foreign, names[k], size));
  PetscCall(PetscFree(statement));
  PetscCall(PetscStrNArrayDestroy(n, &names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that does not start from a checkpoint replaces only one that is like its own. */
static PetscErrorCode CheckReplaced(const char filename[])
{
  struct stat status;
  int         filled       = !stat(filename, &status) && status.st_size > 0;
  PetscBool   checkpoint   = PETSC_FALSE;
  char        foreign[256] = "";

  PetscFunctionBegin;
  PetscCall(Agree(&filled));
  if (!filled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Inspect(filename, &checkpoint, foreign, sizeof(foreign)));
  PetscCheck(checkpoint, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-output %s would replace a file that is no checkpoint; choose another name, or remove the file", filename);
  PetscCheck(
      !foreign[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
      "-output %s would lose \"%s\", which that file holds; resume from it with -dm_thb_load, choose another name, or remove the file",
      filename, foreign);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A checkpoint without its problem is replaced only by the solution of one that the user has stated. */
static PetscErrorCode CheckResumed(const Origin *origin, DM dm)
{
  PetscInt  dof;
  PetscBool dofGiven;

  PetscFunctionBegin;
  if (origin->statement) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_thb_dof", &dofGiven));
  PetscCheck(origin->loadGiven && (origin->equationGiven || dof == 1 || dofGiven), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s does not hold its problem, and would be overwritten with the solution of a guessed one; state the problem with %s-source "
             "and its other data, or choose another -output",
             origin->filename, dof > 1 ? "-equation, " : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutput(const char filename[], const Origin *origin, DM dm)
{
  int       loaded = IsSameFile(filename, origin->filename);
  PetscBool checkpoint;

  PetscFunctionBegin;
  PetscCall(Agree(&loaded));
  PetscCall(PetscStrendswith(filename, ".h5", &checkpoint));
  PetscCheck(!loaded || (checkpoint && origin->checkpoint), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-output %s would replace a file that this run reads; choose another name", filename);
  if (checkpoint) PetscCall(loaded ? CheckResumed(origin, dm) : CheckReplaced(filename));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReport(const ProgramOptions *options, const Origin *origin)
{
  int       loaded = IsSameFile(options->report, origin->filename), written = 0;
  PetscBool hdf5;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < options->outputs; k++) written |= IsSameFile(options->report, options->output[k]);
  PetscCall(Agree(&loaded));
  PetscCall(Agree(&written));
  PetscCall(PetscStrendswith(options->report, ".h5", &hdf5));
  PetscCheck(!loaded, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-report %s would replace a file that this run reads; choose another name",
             options->report);
  PetscCheck(!written && !hdf5, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-report %s names a file for -output; the report is JSON, so choose another name", options->report);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TargetsCheck(const ProgramOptions *options, const Arguments *arguments, const Origin *origin, DM dm)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < options->outputs; k++) {
    PetscCall(OutputCheck(options->output[k], dm));
    PetscCall(CheckTarget("-output", options->output[k], arguments));
    PetscCall(CheckOutput(options->output[k], origin, dm));
  }
  if (!options->report[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckTarget("-report", options->report, arguments));
  PetscCall(CheckReport(options, origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TargetsIncludeOrigin(const ProgramOptions *options, const Origin *origin, PetscBool *included)
{
  int same = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < options->outputs; k++) same |= IsSameFile(options->output[k], origin->filename);
  PetscCall(Agree(&same));
  *included = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}
