/* ParaView's .pvd files, which list a .vtu file for each time. The list is read and written anew for each frame, so that it is always
   whole, and a later run can go on with it. */
#include "writer/names.h"
#include "writer/pictures.h"

#define FRAME "<DataSet timestep=\""

/* Copies the lines of the frames before one, or of all if it is PETSC_DECIDE. Gives the step after the last of them, and its time. */
static PetscErrorCode CopyFrames(const char filename[], PetscInt before, Draft *draft, PetscInt *next, PetscReal *time)
{
  FILE *file = before ? fopen(filename, "r") : NULL;
  char  line[4 * PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  while (file && fgets(line, sizeof(line), file)) {
    if (strncmp(line, FRAME, strlen(FRAME)) != 0 || !strrchr(line, '-')) continue;
    const long step = strtol(strrchr(line, '-') + 1, NULL, 10);

    if (before != PETSC_DECIDE && step >= before) continue;
    *next = (PetscInt)step + 1;
    *time = strtod(line + strlen(FRAME), NULL);
    PetscCall(DraftPrint(draft, "%s", line));
  }
  if (file) (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteSeries(const Scene *scene, const char filename[], PetscInt step, PetscReal time)
{
  MPI_Comm       comm = scene->space->mesh->comm;
  char           ending[32], frame[2 * PETSC_MAX_PATH_LEN];
  PetscInt       next = 0;
  PetscReal      last = 0;
  Draft          draft;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DraftBegin(&draft, comm, filename));
  if (!draft.rank) {
    PetscCall(DraftPrint(&draft, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n"));
    PetscCall(CopyFrames(filename, step, &draft, &next, &last));
  }
  PetscCallMPI(MPI_Bcast(&next, 1, MPIU_INT, 0, comm));
  if (step == PETSC_DECIDE) {
    step = next;
    time = next ? last + time : 0;
  }
  (void)snprintf(ending, sizeof(ending), "-%04" PetscInt_FMT ".vtu", step);
  const char *name = NameBeside(filename, ending, sizeof(frame), frame);

  error = FaultRaise(comm, &draft.fault);
  if (!error) error = WriteVTK(scene, frame);
  if (error) FaultSet(&draft.fault, error, "The frame has not been written");
  if (!draft.rank) {
    PetscCall(DraftPrint(&draft, FRAME "%.17g\" file=\"", (double)time));
    PetscCall(DraftPrintName(&draft, name));
    PetscCall(DraftPrint(&draft, "\"/>\n</Collection>\n</VTKFile>\n"));
  }
  PetscCall(DraftFlush(&draft));
  PetscCall(DraftEnd(&draft));
  PetscCall(error);
  PetscCall(FaultRaise(comm, &draft.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
