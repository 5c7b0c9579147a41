/* Loading the vectors of a DMTHB from a checkpoint. dm/setup.c loads the DM. */
#include "operations/load.h"
#include "checkpoint/checkpoint.h"
#include "geometry/weights.h"
#include "operations/fields.h"

PetscErrorCode CompareBases(const DM_THB *thb, Archive *archive, const Preamble *preamble, const char *difference[])
{
  PetscFunctionBegin;
  PetscCall(CheckpointCompare(archive, preamble, thb->space, difference));
  if (!*difference && !DomainsDivideAlike(preamble->domain, thb->traits.domain)) *difference = "weight function (-dm_thb_rational)";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A global vector vanishes on the Dirichlet sides of the file, unless that has coefficients there. */
static PetscErrorCode ReadField(DM dm, Archive *archive, const Preamble *preamble, Field *field, PetscBool *found)
{
  const DM_THB *thb = dm->data;
  const char   *difference;

  PetscFunctionBegin;
  PetscCall(CompareBases(thb, archive, preamble, &difference));
  if (found) *found = (PetscBool)(!difference && CheckpointHasField(archive, field->name, field->dof));
  if (found && !*found) PetscFunctionReturn(PETSC_SUCCESS);
  if (difference) ArchiveRefuse(archive, "", "its space has another %s than the DM; load the DM from this file too", difference);
  PetscCall(FaultRaise(Comm(dm), &archive->fault));
  if (!field->boundary) PetscCall(PetscArrayzero(field->local, (size_t)thb->space->locals * field->dof));
  PetscCall(CheckpointReadField(archive, thb->space, preamble->dirichlet, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the file of that name, or else from the viewer. */
static PetscErrorCode Load(DM dm, const char filename[], PetscViewer viewer, Vec vector, PetscBool *found)
{
  Archive        archive  = {0};
  Preamble       preamble = {0};
  Field         *field;
  PetscErrorCode error;

  PetscFunctionBegin;
  error = DMTHBGetFields(dm, 1, &vector, &field);
  if (!error) error = filename ? ArchiveOpen(&archive, Comm(dm), filename) : ArchiveAttach(&archive, Comm(dm), viewer);
  if (!error) error = PreambleRead(&archive, &preamble);
  if (!error) error = ReadField(dm, &archive, &preamble, field, found);
  if (!error && (!found || *found)) error = DMTHBPutField(dm, field, vector);
  ArchiveClose(&archive);
  PetscCall(PreambleFree(&preamble));
  PetscCall(FieldsFree(1, &field));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBLoadField - Reads from a checkpoint the field that has the name of a vector

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
- filename - the name of the file

  Output Parameters:
+ field - a named global or local vector, which changes only if all is well
- found - whether the file is a checkpoint with such a field on this space; or NULL, to make anything else an error

  Level: beginner

  Notes:
  The DM must have the basis functions of the file, but may have other Dirichlet sides. Either kind of vector loads what the other
  saved; a local one keeps the coefficients that the file lacks. A damaged checkpoint is always an error.

.seealso: `DMTHB`, `DMTHBSave()`, `VecLoad()`
@*/
PetscErrorCode DMTHBLoadField(DM dm, const char filename[], Vec field, PetscBool *found)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(filename, Comm(dm), PETSC_ERR_ARG_NULL, "The file name is NULL");
  if (found) PetscCall(IsHDF5(Comm(dm), filename, found));
  if (!found || *found) PetscCall(Load(dm, filename, NULL, field, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecLoad_THB_HDF5(DM dm, Vec v, PetscViewer viewer)
{
  return Load(dm, NULL, viewer, v, NULL);
}
