/* The vectors of a DMTHB in PETSc's viewers. HDF5 viewers get checkpoints, VTK viewers pictures, and all others the bare entries. */
#include "dm/dmthb.h"
#include <petsc/private/vecimpl.h>

#define Comm(object) PetscObjectComm((PetscObject)(object))
#define PENDING      "DMTHB_pending"

/* A VTK viewer writes its file when it is flushed or destroyed. Until then it owns copies of the vectors, but does not show them
   outside PETSc; so this list of them is composed with it. */
typedef struct {
  PetscInt count;
  Buffer   vectors; /* of Vec */
} PendingFields;

static PetscErrorCode PendingFieldsDestroy(void *argument)
{
  PendingFields *pending = ContextOf(argument);

  PetscFunctionBegin;
  PetscCall(BufferFree(&pending->vectors));
  PetscCall(PetscFree(pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list of a viewer, or NULL. */
static PetscErrorCode GetPending(PetscViewer viewer, PendingFields **pending)
{
  PetscContainer container;

  PetscFunctionBegin;
  *pending = NULL;
  PetscCall(PetscObjectQuery((PetscObject)viewer, PENDING, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list goes even if writing fails, so that the viewer can still be destroyed. */
static PetscErrorCode WritePending(PetscObject dm, PetscViewer viewer)
{
  PendingFields *pending;
  const char    *filename;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(GetPending(viewer, &pending));
  if (!pending) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  error = DMTHBWriteVTK((DM)dm, filename, pending->count, pending->vectors.data, NULL);
  PetscCall(PetscObjectCompose((PetscObject)viewer, PENDING, NULL));
  PetscFunctionReturn(error);
}

/* Gives the viewer the mesh, unless it has it, and gets the list of its fields. */
static PetscErrorCode AddMesh(DM dm, PetscViewer viewer, PendingFields **pending)
{
  PetscObject present;
  const char *filename;
  PetscBool   vtu = PETSC_FALSE;
  PetscMPIInt relation;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(Comm(dm), Comm(viewer), &relation));
  PetscCheck(relation == MPI_IDENT || relation == MPI_CONGRUENT, Comm(dm), PETSC_ERR_ARG_NOTSAMECOMM,
             "Open the VTK viewer on the communicator of the DM");
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  if (filename) PetscCall(PetscStrendswith(filename, ".vtu", &vtu));
  PetscCheck(vtu, Comm(dm), PETSC_ERR_SUP, "The VTK viewer has the file name \"%s\"; a DMTHB needs one that ends in .vtu",
             filename ? filename : "");
  PetscCall(PetscViewerVTKGetDM(viewer, &present));
  PetscCheck(!present || present == (PetscObject)dm, Comm(dm), PETSC_ERR_ARG_INCOMP, "%s already holds another DM; use another file",
             filename);
  PetscCall(GetPending(viewer, pending));
  if (*pending) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(pending));
  PetscCall(ComposeContext((PetscObject)viewer, PENDING, *pending, PendingFieldsDestroy));
  /* The viewer takes a mesh only with a field, whose reference it takes over. The DM stands in for one. */
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(
      PetscViewerVTKAddField(viewer, (PetscObject)dm, WritePending, PETSC_DEFAULT, PETSC_VTK_POINT_FIELD, PETSC_TRUE, (PetscObject)dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMView_THB_VTK(DM dm, PetscViewer viewer)
{
  PendingFields *pending;

  return AddMesh(dm, viewer, &pending);
}

static PetscErrorCode VecView_THB_VTK(DM dm, Vec v, PetscViewer viewer)
{
  const char    *name    = ((PetscObject)v)->name;
  PendingFields *pending = NULL;
  Vec           *vector, copy;
  Fault          fault = {0};

  PetscFunctionBegin;
  PetscCall(AddMesh(dm, viewer, &pending));
  PetscCall(BufferGet(&pending->vectors, pending->count + 1, &vector));
  for (PetscInt k = 0; k < pending->count; k++)
    if (!strcmp(((PetscObject)vector[k])->name, name))
      FaultSet(&fault, PETSC_ERR_ARG_WRONG, "The VTK viewer already has a field named \"%s\"; use another name or another file", name);
  PetscCall(FaultRaise(Comm(dm), &fault));
  PetscCall(VecDuplicate(v, &copy));
  PetscCall(VecCopy(v, copy));
  PetscCall(PetscObjectSetName((PetscObject)copy, name));
  PetscCall(
      PetscViewerVTKAddField(viewer, (PetscObject)dm, WritePending, PETSC_DEFAULT, PETSC_VTK_POINT_FIELD, PETSC_TRUE, (PetscObject)copy));
  vector[pending->count++] = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DMTHB of a vector, or NULL. A duplicate may have been given another DM, or none. */
static PetscErrorCode VecGetDMTHB(Vec v, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(VecGetDM(v, dm));
  if (*dm && (*dm)->ops->setup != DMSetUp_THB) *dm = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecView_THB(Vec v, PetscViewer viewer)
{
  DM        dm;
  PetscBool hdf5, vtk;

  PetscFunctionBegin;
  PetscCall(VecGetDMTHB(v, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &vtk));
  if (dm && (hdf5 || vtk)) {
    PetscCall(PetscObjectName((PetscObject)v));
    PetscCall(hdf5 ? VecView_THB_HDF5(dm, v, viewer) : VecView_THB_VTK(dm, v, viewer));
  } else PetscCall(v->ops->viewnative(v, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecLoad_THB(Vec v, PetscViewer viewer)
{
  DM        dm;
  PetscBool hdf5;

  PetscFunctionBegin;
  PetscCall(VecGetDMTHB(v, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCall(dm && hdf5 ? VecLoad_THB_HDF5(dm, v, viewer) : v->ops->loadnative(v, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not every type of vector hands its methods and its options on to its duplicates. */
static PetscErrorCode Inherit(Vec v, Vec duplicate)
{
  PetscFunctionBegin;
  duplicate->ops->duplicate     = v->ops->duplicate;
  duplicate->ops->duplicatevecs = v->ops->duplicatevecs;
  duplicate->ops->view          = v->ops->view;
  duplicate->ops->viewnative    = v->ops->viewnative;
  duplicate->ops->load          = v->ops->load;
  duplicate->ops->loadnative    = v->ops->loadnative;
  PetscCall(VecSetOption(duplicate, VEC_IGNORE_NEGATIVE_INDICES, v->stash.ignorenegidx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecDuplicate_THB(Vec v, Vec *duplicate)
{
  PetscFunctionBegin;
  PetscUseMethod(v, "VecDuplicateNative_C", (Vec, Vec *), (v, duplicate));
  PetscCall(Inherit(v, *duplicate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecDuplicateVecs_THB(Vec v, PetscInt n, Vec *duplicates[])
{
  PetscFunctionBegin;
  PetscUseMethod(v, "VecDuplicateVecsNative_C", (Vec, PetscInt, Vec **), (v, n, duplicates));
  for (PetscInt k = 0; k < n; k++) PetscCall(Inherit(v, (*duplicates)[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecUseDMViewers(Vec v)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)v, "VecDuplicateNative_C", v->ops->duplicate));
  PetscCall(PetscObjectComposeFunction((PetscObject)v, "VecDuplicateVecsNative_C", v->ops->duplicatevecs));
  v->ops->viewnative    = v->ops->view;
  v->ops->loadnative    = v->ops->load;
  v->ops->duplicate     = VecDuplicate_THB;
  v->ops->duplicatevecs = VecDuplicateVecs_THB;
  v->ops->view          = VecView_THB;
  v->ops->load          = VecLoad_THB;
  PetscFunctionReturn(PETSC_SUCCESS);
}
