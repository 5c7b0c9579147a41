#include "targets.h"
#include "output.h"
#include "unused.h"
#include <errno.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

/* Collective. */
static int OnRankZero(int answer)
{
  (void)MPI_Bcast(&answer, 1, MPI_INT, 0, PETSC_COMM_WORLD);
  return answer;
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

PetscBool TargetsHaveOutput(const ProgramOptions *options, const char filename[])
{
  int same = 0;

  for (PetscInt k = 0; k < options->outputs; k++) same |= IsSameFile(options->output[k], filename);
  return (PetscBool)OnRankZero(same);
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

/* `loaded` is the file of -dm_thb_load, or empty if that may be replaced. */
static PetscErrorCode CheckName(const char option[], const char filename[], const Arguments *arguments, const char loaded[])
{
  const int error                     = OnRankZero(FindObstacle(filename, (PetscBool)!strcmp(option, "-report")));
  char      input[PETSC_MAX_PATH_LEN] = "";
  int       isInput                   = IsSameFile(filename, loaded);

  PetscFunctionBegin;
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "Cannot write \"%s\": %s", filename, strerror(error));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_thb_geometry", input, sizeof(input), NULL));
  isInput |= IsSameFile(filename, input);
  for (int k = 0; k < arguments->files.count; k++) isInput |= IsSameFile(filename, arguments->files.word[k]);
  for (int k = 0; k < PETSCRC_FILES; k++) {
    PetscCall(PetscrcGetName(k, input));
    isInput |= IsSameFile(filename, input);
  }
  PetscCheck(!OnRankZero(isInput), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s %s would replace a file that this run reads; choose another name", option, filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that does not start from a checkpoint replaces only one that holds no more than its own would. */
static PetscErrorCode CheckReplaced(const char filename[])
{
  struct stat status;
  PetscBool   checkpoint;
  PetscInt    n;
  char       *statement, **names, foreign[256] = "";

  PetscFunctionBegin;
  if (!OnRankZero(!stat(filename, &status) && status.st_size > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBInspectCheckpoint(PETSC_COMM_WORLD, filename, &checkpoint, &statement, &n, &names));
  for (PetscInt k = 0; k < n; k++)
    if (strcmp(names[k], SOLUTION_NAME) != 0) PetscCall(PetscStrncpy(foreign, names[k], sizeof(foreign)));
  PetscCall(PetscFree(statement));
  PetscCall(PetscStrNArrayDestroy(n, &names));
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

static PetscErrorCode CheckOutput(const char filename[], const Arguments *arguments, const Origin *origin, DM dm)
{
  PetscBool checkpoint;

  PetscFunctionBegin;
  PetscCall(OutputCheck(filename, dm));
  PetscCall(PetscStrendswith(filename, ".h5", &checkpoint));
  PetscCall(CheckName("-output", filename, arguments, checkpoint && origin->checkpoint ? "" : origin->filename));
  if (checkpoint) PetscCall(OnRankZero(IsSameFile(filename, origin->filename)) ? CheckResumed(origin, dm) : CheckReplaced(filename));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a regular file has a null byte near its start, as one of HDF5 has, and no report. */
static PetscBool IsBinary(const char filename[])
{
  struct stat status;
  FILE       *file = !stat(filename, &status) && S_ISREG(status.st_mode) ? fopen(filename, "rb") : NULL;
  char        start[256];

  if (!file) return PETSC_FALSE;
  const size_t size = fread(start, 1, sizeof(start), file);

  (void)fclose(file);
  return (PetscBool)(memchr(start, 0, size) != NULL);
}

PetscErrorCode TargetsCheck(const ProgramOptions *options, const Arguments *arguments, const Origin *origin, DM dm)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < options->outputs; k++) PetscCall(CheckOutput(options->output[k], arguments, origin, dm));
  if (!options->report[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckName("-report", options->report, arguments, origin->filename));
  PetscCheck(!TargetsHaveOutput(options, options->report), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-report %s names a file for -output; choose another name", options->report);
  PetscCheck(!OnRankZero(IsBinary(options->report)), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-report %s would replace binary data with JSON; choose another name, or remove the file", options->report);
  PetscFunctionReturn(PETSC_SUCCESS);
}
