#include "cli.h"
#include "output.h"
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

typedef enum { H5, VTU, PVTU, SVG, FORMATS } OutputFormat;

static const char SOLUTION[] = "solution";

static PetscErrorCode GetFormat(const char filename[], OutputFormat *format)
{
  const char *const extensions[] = {".h5", ".vtu", ".pvtu", ".svg", NULL};
  PetscInt          which;

  PetscFunctionBegin;
  PetscCall(PetscStrendswithwhich(filename, extensions, &which));
  *format = (OutputFormat)which;
  PetscCheck(*format < FORMATS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-output \"%s\" must end in .h5, .vtu, .pvtu or .svg", filename);
  PetscCheck(*format != H5 || PetscDefined(HAVE_HDF5), PETSC_COMM_WORLD, PETSC_ERR_SUP_SYS,
             "-output \"%s\" needs a PETSc with HDF5; configure it with --download-hdf5", filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries what the writers do first, which is to make a file beside the target. Gives errno. */
static int TryWriting(const char filename[])
{
  char        beside[PETSC_MAX_PATH_LEN + 16];
  struct stat status;
  int         descriptor;

  if (!stat(filename, &status)) {
    if (S_ISDIR(status.st_mode)) return EISDIR;
    if (access(filename, W_OK)) return errno;
  }
  (void)snprintf(beside, sizeof(beside), "%s.part.XXXXXX", filename);
  descriptor = mkstemp(beside);
  if (descriptor < 0) return errno;
  (void)close(descriptor);
  (void)unlink(beside);
  return 0;
}

PetscErrorCode OutputCheck(const char filename[])
{
  OutputFormat format = FORMATS;
  PetscMPIInt  rank;
  int          error;

  PetscFunctionBegin;
  PetscCall(GetFormat(filename, &format));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  error = rank ? 0 : TryWriting(filename);
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "Cannot write \"%s\": %s", filename, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputCheckSpace(const char filename[], DM dm)
{
  OutputFormat format = FORMATS;
  PetscInt     dim, coordinates;

  PetscFunctionBegin;
  PetscCall(GetFormat(filename, &format));
  PetscCall(DMGetDimension(dm, &dim));
  PetscCheck(format != SVG || dim < 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-output \"%s\" cannot show a 3D mesh; use .vtu", filename);
  PetscCall(DMGetCoordinateDim(dm, &coordinates));
  PetscCheck(format != SVG || coordinates <= dim, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-output \"%s\" cannot show a %s in space; use .vtu", filename, dim == 1 ? "curve" : "surface");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputWrite(const char filename[], DM dm, PetscBool elastic, Vec local, Vec indicators)
{
  OutputFormat format = FORMATS;

  PetscFunctionBegin;
  PetscCall(GetFormat(filename, &format));
  PetscCall(PetscObjectSetName((PetscObject)local, elastic && format != H5 ? "displacement" : SOLUTION));
  if (format == H5) PetscCall(DMTHBSave(dm, filename, 1, &local));
  else if (format == SVG) PetscCall(DMTHBWriteSVG(dm, filename));
  else PetscCall(DMTHBWriteVTK(dm, filename, 1, &local, indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputIsLoaded(PetscInt n, char *const filenames[], PetscBool *loaded)
{
  char        filename[PETSC_MAX_PATH_LEN] = "";
  struct stat input, output;
  int         same = 0;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_thb_load", filename, sizeof(filename), NULL));
  for (PetscInt k = 0; k < n; k++) {
    if (stat(filename, &input) || stat(filenames[k], &output)) continue;
    if (input.st_dev == output.st_dev && input.st_ino == output.st_ino) same = 1;
  }
  PetscCallMPI(MPI_Bcast(&same, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  *loaded = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputResume(DM dm, Vec local, PetscBool *found)
{
  char filename[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_thb_load", filename, sizeof(filename), found));
  PetscCall(PetscObjectSetName((PetscObject)local, SOLUTION));
  if (*found) PetscCall(DMTHBLoadField(dm, filename, local, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}
