/* Saving a DMTHB and its vectors as a checkpoint, by name or through a viewer. */
#include "operations/save.h"
#include "checkpoint/checkpoint.h"
#include "dm/thb.h"
#include "operations/earlier.h"
#include "operations/fields.h"
#include "operations/load.h"

static PetscErrorCode WriteSpace(DM dm, Archive *archive)
{
  const DM_THB *thb = dm->data;
  Preamble      preamble;

  PetscFunctionBegin;
  PetscCall(PreambleCreate(thb->space, thb->traits.domain, &preamble));
  preamble.dof              = thb->traits.dof;
  preamble.admissibility[0] = thb->traits.grading.type;
  preamble.admissibility[1] = thb->traits.grading.m;
  PetscCall(PreambleWrite(archive, &preamble));
  PetscCall(PreambleFree(&preamble));
  PetscCall(CheckpointWriteMesh(archive, thb->space->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses to add to a checkpoint of another space. */
static PetscErrorCode CheckSpace(const DM_THB *thb, Archive *archive)
{
  const char    *difference = NULL;
  Preamble       preamble;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PreambleRead(archive, &preamble));
  error = CompareBases(thb, archive, &preamble, &difference);
  for (PetscInt k = 0; k < preamble.patches && !difference; k++)
    if ((preamble.dirichlet[k] | (preamble.cut == DIRICHLET_CUT) << CUT_SIDE) != thb->space->dirichlet[k])
      difference = "set of Dirichlet sides";
  PetscCall(PreambleFree(&preamble));
  PetscCall(error);
  if (difference)
    ArchiveRefuse(archive, "", "it already holds a space with another %s; use another file, or PetscViewerHDF5PushGroup()", difference);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the space unless it is there, and then the fields. */
static PetscErrorCode Write(DM dm, Archive *archive, PetscInt n, const Field fields[])
{
  const DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscCall(ArchiveHas(archive, "version") ? CheckSpace(thb, archive) : WriteSpace(dm, archive));
  PetscCall(FaultRaise(Comm(dm), &archive->fault));
  for (PetscInt f = 0; f < n; f++) PetscCall(CheckpointWriteField(archive, thb->space, &fields[f]));
  ArchiveFlush(archive);
  PetscCall(FaultRaise(Comm(dm), &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What goes into a file beside the space. */
typedef struct {
  const char *problem;
  PetscInt    fields;
  Field      *field;
  Earlier     earlier;
} SavedRun;

/* No less than the size of the file. HDF5 does not recover from a full disk, so the room is tried for beforehand. */
static PetscInt64 BoundBytes(const DM_THB *thb, const SavedRun *run)
{
  const Mesh      *mesh       = thb->space->mesh;
  const PetscInt64 numbers    = PreambleBoundNumbers(thb->space, thb->traits.domain) + (2 + mesh->dim) * (PetscInt64)mesh->cells;
  const PetscInt64 text       = run->problem ? (PetscInt64)strlen(run->problem) : 0;
  PetscInt64       components = 0;

  for (PetscInt f = 0; f < run->fields; f++) components += run->field[f].dof;
  for (PetscInt f = 0; f < run->earlier.contents.fields; f++) components += run->earlier.contents.dof[f];
  return run->earlier.bytes + text + 8 * (numbers + components * (256 + (PetscInt64)thb->space->functions.total));
}

static PetscErrorCode WriteRun(DM dm, Draft *draft, SavedRun *run, Archive *archive)
{
  PetscFunctionBegin;
  PetscCall(ArchiveCreate(archive, draft, run->earlier.filename));
  ContentsClear(archive);
  PetscCall(Write(dm, archive, run->fields, run->field));
  ContentsWriteProblem(archive, run->problem);
  PetscCall(EarlierWriteFields(&run->earlier, dm, run->fields, run->field, archive));
  PetscCall(FaultRaise(Comm(dm), &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(DM dm, const char filename[], SavedRun *run)
{
  Archive        archive = {0};
  Draft          draft;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DraftBegin(&draft, Comm(dm), filename));
  DraftReserve(&draft, BoundBytes(dm->data, run));
  error = WriteRun(dm, &draft, run, &archive);
  ArchiveClose(&archive);
  if (error || archive.fault.code) FaultSet(&draft.fault, PETSC_ERR_FILE_WRITE, "%s", archive.fault.message);
  PetscCall(DraftEnd(&draft));
  PetscCall(error);
  PetscCall(FaultRaise(Comm(dm), &draft.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSave - Writes the space and some fields to an HDF5 checkpoint, which loads on any number of ranks

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
. filename - the name of the file
. n        - the number of fields
- fields   - named global or local vectors, as for DMTHBWriteVTK(); may be NULL if n is 0

  Level: beginner

  Notes:
  Local vectors are saved with their Dirichlet coefficients. A file of that name stays whole until the new one is, even if the program
  is killed.

.seealso: `DMTHB`, `DMTHBSaveRun()`, `DMTHBSetLoadFile()`, `DMTHBLoadField()`, `DMView()`, `VecView()`
@*/
PetscErrorCode DMTHBSave(DM dm, const char filename[], PetscInt n, const Vec fields[])
{
  PetscFunctionBegin;
  PetscCall(DMTHBSaveRun(dm, filename, n, fields, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBSaveRun - Writes a checkpoint that also holds its problem, and keeps what else an earlier one holds

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
. filename - the name of the file
. n        - the number of fields
. fields   - as for DMTHBSave()
. problem  - a text that states the problem, the same on all ranks; or NULL
- earlier  - the checkpoint from which the run has started, which may be `filename` itself; or NULL

  Level: intermediate

  Notes:
  The fields of `earlier` that have other names are moved to the space of the DM, as by DMTHBTransfer(). Objects that are no part of
  the format are copied. The program bpxthb takes the problem for its own options, one in each line.

.seealso: `DMTHB`, `DMTHBSave()`, `DMTHBInspectCheckpoint()`
@*/
PetscErrorCode DMTHBSaveRun(DM dm, const char filename[], PetscInt n, const Vec fields[], const char problem[], const char earlier[])
{
  DM_THB        *thb;
  SavedRun       run = {.problem = problem, .fields = n};
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(filename, Comm(dm), PETSC_ERR_ARG_NULL, "The file name is NULL");
  error = DMTHBGatherFields(dm, n, fields, &run.field);
  if (!error && earlier) error = EarlierOpen(Comm(dm), earlier, &run.earlier);
  if (!error) error = Save(dm, filename, &run);
  PetscCall(EarlierClose(&run.earlier));
  PetscCall(FieldsFree(n, &run.field));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(DM dm, PetscViewer viewer, PetscInt n, const Vec vectors[])
{
  Archive        archive = {0};
  Field         *fields;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCheck(DMHasRanks(dm, Comm(viewer)), Comm(dm), PETSC_ERR_ARG_NOTSAMECOMM,
             "Open the HDF5 viewer on the communicator of the DM; or, for the bare entries of a vector, push PETSC_VIEWER_NATIVE");
  error = DMTHBGetFields(dm, n, vectors, &fields);
  if (!error) error = ArchiveAttach(&archive, Comm(dm), viewer);
  if (!error) error = Write(dm, &archive, n, fields);
  ArchiveClose(&archive);
  PetscCall(FieldsFree(n, &fields));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMView_THB_HDF5(DM dm, PetscViewer viewer)
{
  return View(dm, viewer, 0, NULL);
}

PetscErrorCode VecView_THB_HDF5(DM dm, Vec v, PetscViewer viewer)
{
  return View(dm, viewer, 1, &v);
}
