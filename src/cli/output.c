#include "output.h"

typedef enum { H5, VTU, PVTU, PVD, SVG, FORMATS } OutputFormat;

static PetscErrorCode GetFormat(const char filename[], OutputFormat *format)
{
  const char *const extensions[] = {".h5", ".vtu", ".pvtu", ".pvd", ".svg", NULL};
  PetscInt          which;

  PetscFunctionBegin;
  PetscCall(PetscStrendswithwhich(filename, extensions, &which));
  *format = (OutputFormat)which;
  PetscCheck(*format < FORMATS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-output \"%s\" must end in .h5, .vtu, .pvtu, .pvd or .svg",
             filename);
  PetscCheck(*format != H5 || PetscDefined(HAVE_HDF5), PETSC_COMM_WORLD, PETSC_ERR_SUP_SYS,
             "-output \"%s\" needs a PETSc with HDF5; configure it with --download-hdf5", filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputCheck(const char filename[], DM dm)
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

/* Without a new solution, the one that the origin holds is kept, and so is its problem. */
static PetscErrorCode WriteCheckpoint(const char filename[], const ProblemData *problem, DM dm, Vec solution)
{
  const Origin *origin    = &problem->origin;
  const char   *statement = !solution && origin->checkpoint ? origin->statement : problem->statement;

  PetscFunctionBegin;
  PetscCall(DMTHBSaveRun(dm, filename, solution ? 1 : 0, &solution, statement, origin->checkpoint ? origin->filename : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputWrite(const char filename[], PetscBool first, const ProblemData *problem, DM dm, Vec solution, Vec indicators)
{
  OutputFormat format = FORMATS;

  PetscFunctionBegin;
  PetscCall(GetFormat(filename, &format));
  if (solution) PetscCall(PetscObjectSetName((PetscObject)solution, problem->elastic && format != H5 ? "displacement" : SOLUTION_NAME));
  if (format == H5) PetscCall(WriteCheckpoint(filename, problem, dm, solution));
  else if (format == SVG) PetscCall(DMTHBWriteSVG(dm, filename));
  else if (format == PVD)
    PetscCall(DMTHBWriteSeries(dm, filename, first ? 0 : PETSC_DECIDE, first ? 0 : 1, solution ? 1 : 0, &solution, indicators));
  else PetscCall(DMTHBWriteVTK(dm, filename, solution ? 1 : 0, &solution, indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputResume(const Origin *origin, DM dm, Vec solution, PetscBool *found)
{
  PetscFunctionBegin;
  *found = PETSC_FALSE;
  PetscCall(PetscObjectSetName((PetscObject)solution, SOLUTION_NAME));
  if (origin->checkpoint) PetscCall(DMTHBLoadField(dm, origin->filename, solution, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}
