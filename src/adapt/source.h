/* The space that a transfer starts from, as seen from the ranks of the mesh that it leads to, and splines with a coefficient on
   every slot. */
#pragma once
#include "mesh/refine.h"
#include "space/extraction.h"

typedef struct {
  Space    *view;   /* the space with the same numbering, and with ghost slots around the target's tiles and the lost ones */
  Mesh     *target; /* the target mesh with ghosts around the source's tiles */
  Mark     *lost;   /* for each owned tile: whether its functions meet a refined cell that the target does not refine */
  PetscBool nested; /* whether no rank has such a tile */
} TransferSource;

/* The functions of a level that do not vanish on some cells of the level below. */
static inline Box ChildrenOn(const Tensor *tensor, Index level, Box cells)
{
  for (PetscInt d = 0; d < 3; d++) {
    if (!tensor->knots[d]->degree) continue;
    cells.lo[d] *= 2;
    cells.hi[d] *= 2;
  }
  return TensorFunctionsOn(tensor, level, &cells);
}

/* source.c */
PetscErrorCode TransferSourceCreate(const Space *from, const Mesh *to, TransferSource *source);
PetscErrorCode TransferSourceFree(TransferSource *source);

/* Unlike a local vector, this has room for the REFINED slots, and ExtractionExpand on `space` gives them back. */
typedef struct {
  Space        space; /* a shallow copy, in which `local` is the identity */
  PetscInt     dof;
  PetscScalar *value;
  MPI_Datatype unit;
} SlotSpline;

/* Starts as zero. */
PetscErrorCode SlotSplineCreate(const Space *space, PetscBool truncated, PetscInt dof, SlotSpline *spline);
/* Collective. Copies the owned values to the ghosts. */
PetscErrorCode SlotSplineShare(SlotSpline *spline);
PetscErrorCode SlotSplineFree(SlotSpline *spline);

/* transfer.c */
/* Collective. The THB spline on source->view that a local vector of the space `from` is. */
PetscErrorCode SlotSplineCreateFromLocal(const TransferSource *source, const Space *from, PetscInt dof, const PetscScalar local[],
                                         SlotSpline *spline);

/* fit.c */
/* Collective. Gives the slots of a THB spline on source->view that are REFINED there, but not in the target, their coefficients. */
PetscErrorCode FitLostSlots(const TransferSource *source, SlotSpline *spline);
