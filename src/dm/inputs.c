/* The functions that name the files which DMSetUp() reads. */
#include "dm/thb.h"

static PetscErrorCode ChooseFile(DM dm, const char filename[], PetscInt index, FileChoice *file)
{
  char *name;

  PetscFunctionBegin;
  PetscCheck(index >= 0 || index == PETSC_DECIDE, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The index in the file is %" PetscInt_FMT "; the first is 0", index);
  PetscCall(PetscStrallocpy(filename, &name));
  PetscCall(PetscFree(file->name));
  *file = (FileChoice){name, index};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetGeometryFile - Sets the file with the NURBS patches, which DMSetUp() reads

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before DMSetUp()
. filename - the name of the file, which is copied, or NULL for none
- index    - which geometry of the file, counted from 0; `PETSC_DECIDE` takes its domain, or else all its geometries as one

  Options Database Keys:
+ -dm_thb_geometry <filename>    - the file
- -dm_thb_geometry_index <index> - the geometry in it

  Level: beginner

  Note:
  Without a geometry, the domain is the unit cube.

.seealso: `DMTHB`, `DMTHBSetGeometry()`, `DMTHBSetLoadFile()`
@*/
PetscErrorCode DMTHBSetGeometryFile(DM dm, const char filename[], PetscInt index)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCall(ChooseFile(dm, filename, index, &thb->recipe.geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetLoadFile - Sets a file with a whole space, which DMSetUp() reads

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before DMSetUp()
. filename - the name of the file, which is copied, or NULL for none
- index    - which space of the file, counted from 0, or `PETSC_DECIDE` if it has only one

  Options Database Keys:
+ -dm_thb_load <filename>    - the file
- -dm_thb_load_index <index> - the space in it

  Level: beginner

  Notes:
  The file decides the dimension, degree, knots, basis and mesh, and options that contradict it are refused. It also gives the geometry
  and, if it is a checkpoint, the components, Dirichlet sides and admissibility, unless they are set.

.seealso: `DMTHB`, `DMTHBSave()`, `DMTHBLoadField()`, `DMLoad()`
@*/
PetscErrorCode DMTHBSetLoadFile(DM dm, const char filename[], PetscInt index)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCall(ChooseFile(dm, filename, index, &thb->recipe.load));
  PetscFunctionReturn(PETSC_SUCCESS);
}
