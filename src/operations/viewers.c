/* The vectors of a DMTHB in PETSc's viewers. HDF5 viewers get checkpoints, VTK viewers pictures, and all others the bare entries.
   Those are in the natural order in binary files, as with a DMDA, so that any number of ranks reads them. */
#include "operations/viewers.h"
#include "dm/thb.h"
#include "operations/load.h"
#include "operations/save.h"
#include <petsc/private/vecimpl.h>

#define PENDING "DMTHB_pending"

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
  PetscBool   vtu = PETSC_FALSE, sameMesh = PETSC_TRUE, known = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCheck(DMHasRanks(dm, Comm(viewer)), Comm(dm), PETSC_ERR_ARG_NOTSAMECOMM, "Open the VTK viewer on the communicator of the DM");
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  if (filename) PetscCall(PetscStrendswith(filename, ".vtu", &vtu));
  PetscCheck(vtu, Comm(dm), PETSC_ERR_SUP, "The VTK viewer has the file name \"%s\"; a DMTHB needs one that ends in .vtu",
             filename ? filename : "");
  PetscCall(PetscViewerVTKGetDM(viewer, &present));
  if (present) PetscCall(DMGetCompatibility(dm, (DM)present, &sameMesh, &known));
  PetscCheck(sameMesh && known, Comm(dm), PETSC_ERR_ARG_INCOMP, "%s already holds another DM; use another file", filename);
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
  PetscObject    first; /* the DM that came first */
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
  PetscCall(PetscViewerVTKGetDM(viewer, &first));
  PetscCall(PetscViewerVTKAddField(viewer, first, WritePending, PETSC_DEFAULT, PETSC_VTK_POINT_FIELD, PETSC_TRUE, (PetscObject)copy));
  vector[pending->count++] = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector with the layout and the type of v, and with none of our methods. */
static PetscErrorCode CreatePlain(Vec v, Vec *plain)
{
  PetscLayout layout;
  VecType     type;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(v, &layout));
  PetscCall(VecGetType(v, &type));
  PetscCall(VecCreate(Comm(v), plain));
  PetscCall(VecSetLayout(*plain, layout));
  PetscCall(VecSetType(*plain, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCreateFileOrder(DM dm, PetscObject object, PetscViewer viewer, IS *natural)
{
  PetscViewerFormat format;
  PetscBool         binary;
  PetscMPIInt       size;

  PetscFunctionBegin;
  *natural = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &binary));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  PetscCallMPI(MPI_Comm_size(Comm(object), &size));
  if (dm && binary && format != PETSC_VIEWER_NATIVE && size > 1) PetscCall(DMTHBCreateNaturalIS(dm, natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a vector to a plain one in the order of a viewer, or in reverse. */
static PetscErrorCode CopyForViewer(DM dm, Vec v, PetscViewer viewer, Vec plain, ScatterMode mode)
{
  Vec        from = mode == SCATTER_FORWARD ? v : plain, to = mode == SCATTER_FORWARD ? plain : v;
  IS         natural;
  VecScatter scatter;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateFileOrder(dm, (PetscObject)v, viewer, &natural));
  if (!natural) {
    PetscCall(VecCopy(from, to));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecScatterCreate(v, NULL, plain, natural, &scatter));
  PetscCall(VecScatterBegin(scatter, from, to, INSERT_VALUES, mode));
  PetscCall(VecScatterEnd(scatter, from, to, INSERT_VALUES, mode));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(ISDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the viewing (forward) or the loading of the bare entries to PETSc. */
static PetscErrorCode PassEntries(DM dm, Vec v, PetscViewer viewer, ScatterMode mode)
{
  const char    *prefix;
  Vec            plain;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(CreatePlain(v, &plain));
  PetscCall(VecGetOptionsPrefix(v, &prefix));
  PetscCall(VecSetOptionsPrefix(plain, prefix));
  PetscCall(PetscObjectSetName((PetscObject)plain, ((PetscObject)v)->name));
  if (mode == SCATTER_FORWARD) PetscCall(CopyForViewer(dm, v, viewer, plain, mode));
  error = mode == SCATTER_FORWARD ? VecView(plain, viewer) : VecLoad(plain, viewer);
  if (mode == SCATTER_REVERSE && !error) PetscCall(CopyForViewer(dm, v, viewer, plain, mode));
  PetscCall(VecDestroy(&plain));
  PetscFunctionReturn(error);
}

static PetscErrorCode VecView_THB(Vec v, PetscViewer viewer)
{
  DM        dm;
  PetscBool hdf5, vtk, ascii;

  PetscFunctionBegin;
  PetscCall(VecGetDMTHB(v, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &vtk));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (dm && (hdf5 || vtk)) {
    PetscCall(PetscObjectName((PetscObject)v));
    PetscCall(hdf5 ? VecView_THB_HDF5(dm, v, viewer) : VecView_THB_VTK(dm, v, viewer));
  } else if (ascii) {
    /* VecView() has printed its heading, and would do so again. */
    PetscCall(v->ops->viewnative(v, viewer));
  } else PetscCall(PassEntries(dm, v, viewer, SCATTER_FORWARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecLoad_THB(Vec v, PetscViewer viewer)
{
  DM        dm;
  PetscBool hdf5;

  PetscFunctionBegin;
  PetscCall(VecGetDMTHB(v, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCall(dm && hdf5 ? VecLoad_THB_HDF5(dm, v, viewer) : PassEntries(dm, v, viewer, SCATTER_REVERSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not every type of vector hands its methods and its options on to its duplicates. */
static PetscErrorCode VecDuplicate_THB(Vec v, Vec *duplicate)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(VecGetDM(v, &dm));
  PetscCall(CreatePlain(v, duplicate));
  PetscCall(VecSetDMTHB(*duplicate, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecSetDMTHB(Vec v, DM dm)
{
  PetscFunctionBegin;
  PetscCall(VecSetDM(v, dm));
  PetscCall(VecSetOption(v, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
  PetscCall(VecSetOperation(v, VECOP_DUPLICATE, AnyMethod(VecDuplicate_THB)));
  PetscCall(VecSetOperation(v, VECOP_VIEW, AnyMethod(VecView_THB)));
  PetscCall(VecSetOperation(v, VECOP_LOAD, AnyMethod(VecLoad_THB)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
