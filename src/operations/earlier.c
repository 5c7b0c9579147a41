#include "operations/earlier.h"
#include "checkpoint/checkpoint.h"
#include "dm/derived.h"
#include "dm/thb.h"
#include "operations/fields.h"
#include <sys/stat.h>

/*@C
  DMTHBInspectCheckpoint - Tells whether a file is a checkpoint, and what it holds beside its space

  Collective

  Input Parameters:
+ comm     - the communicator
- filename - the name of the file, which need not exist

  Output Parameters:
+ found   - whether it is a checkpoint; if not, it has no problem and no names
. problem - the text of DMTHBSaveRun(), or NULL if the file has none; the caller frees it with PetscFree()
. n       - the number of names
- names   - those of the fields, and then the paths of the objects that are no part of the format, which start with a slash; the caller
            frees them with PetscStrNArrayDestroy()

  Level: intermediate

.seealso: `DMTHB`, `DMTHBSaveRun()`, `DMTHBLoadField()`
@*/
PetscErrorCode DMTHBInspectCheckpoint(MPI_Comm comm, const char filename[], PetscBool *found, char *problem[], PetscInt *n, char **names[])
{
  Archive        archive  = {0};
  Contents       contents = {0};
  PetscErrorCode error    = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCheck(filename && found && problem && n && names, comm, PETSC_ERR_ARG_NULL, "No argument may be NULL");
  PetscCall(IsHDF5(comm, filename, found));
  if (*found) error = ArchiveOpen(&archive, comm, filename);
  *found = (PetscBool)(*found && !error && ArchiveHas(&archive, ""));
  if (*found) error = ContentsRead(&archive, &contents);
  ArchiveClose(&archive);
  if (error) PetscCall(ContentsFree(&contents));
  PetscCall(PetscFree(contents.dof));
  *problem = contents.problem;
  *n       = contents.count;
  *names   = contents.name;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EarlierOpen(MPI_Comm comm, const char filename[], Earlier *earlier)
{
  Archive        archive = {0};
  struct stat    status;
  PetscErrorCode error;

  PetscFunctionBegin;
  *earlier = (Earlier){.filename = filename, .bytes = stat(filename, &status) ? 0 : status.st_size};
  error    = ArchiveOpen(&archive, comm, filename);
  if (!error) error = ContentsRead(&archive, &earlier->contents);
  ArchiveClose(&archive);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EarlierClose(Earlier *earlier)
{
  PetscFunctionBegin;
  PetscCall(ContentsFree(&earlier->contents));
  PetscCall(DMDestroy(&earlier->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A local vector for field f on the space of a DM. It gets a DM of its own. */
static PetscErrorCode CreateVector(const Earlier *earlier, PetscInt f, DM space, DM *dm, Vec *local)
{
  PetscFunctionBegin;
  PetscCall(DMTHBCreateWithComponents(space, earlier->contents.dof[f], dm));
  PetscCall(DMCreateLocalVector(*dm, local));
  PetscCall(PetscObjectSetName((PetscObject)*local, earlier->contents.name[f]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteField(Earlier *earlier, PetscInt f, DM dm, Archive *archive)
{
  DM             from, to;
  Vec            before, after;
  Field         *field = NULL;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!earlier->dm) {
    PetscCall(DMCreate(archive->comm, &earlier->dm));
    PetscCall(DMSetType(earlier->dm, DMTHB));
    ((DM_THB *)earlier->dm->data)->traits.hidden = PETSC_TRUE; /* so it needs no level set */
    PetscCall(DMTHBSetLoadFile(earlier->dm, earlier->filename, PETSC_DECIDE));
    PetscCall(DMSetUp(earlier->dm));
  }
  PetscCall(CreateVector(earlier, f, earlier->dm, &from, &before));
  PetscCall(CreateVector(earlier, f, dm, &to, &after));
  error = DMTHBLoadField(from, earlier->filename, before, NULL);
  if (!error) error = DMTHBTransfer(from, before, to, after);
  if (!error) error = DMTHBGetFields(to, 1, &after, &field);
  if (!error) error = CheckpointWriteField(archive, ((DM_THB *)to->data)->space, field);
  PetscCall(FieldsFree(1, &field));
  PetscCall(VecDestroy(&before));
  PetscCall(VecDestroy(&after));
  PetscCall(DMDestroy(&from));
  PetscCall(DMDestroy(&to));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EarlierWriteFields(Earlier *earlier, DM dm, PetscInt n, const Field newer[], Archive *archive)
{
  PetscFunctionBegin;
  for (PetscInt f = 0; f < earlier->contents.fields; f++) {
    PetscBool replaced = PETSC_FALSE;

    for (PetscInt k = 0; k < n; k++)
      if (!strcmp(newer[k].name, earlier->contents.name[f])) replaced = PETSC_TRUE;
    if (!replaced) PetscCall(WriteField(earlier, f, dm, archive));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
