/* The B-splines of all patches and levels, glued with C0 continuity.

   Glued sides have the same degrees and knots, mirrored where they run the other way. So each B-spline that does not vanish on a glued
   side faces one of the other patch, and the two are copies of one glued B-spline, which is their sum. This is transitive: round an edge
   or a vertex, a glued B-spline has a copy in each patch, and it can have several in one patch. Its support is the union of theirs.

   The two sides of a periodic direction are glued to each other. There, `degree` layers of B-splines are copies, and not only one, so the
   glued ones are as smooth as at any simple knot. */
#pragma once
#include "spline/connectivity.h"
#include "spline/tensor.h"

typedef struct {
  PetscInt      references, dim, patches;
  Connectivity *connectivity;
  Tensor       *tensor; /* of each patch */
  SideSet      *glued;  /* the glued sides of each patch */
  PetscReal     cells;  /* of level 0 in all patches, which may be too many to count */
} Multipatch;

/* Takes references to the connectivity and to the knots. Patches with equal knots get the same ones, which saves their memory. */
PetscErrorCode MultipatchCreate(Connectivity *connectivity, const Tensor tensor[], Multipatch **multipatch);
/* The patches with the knots of KnotsThin. */
PetscErrorCode MultipatchCreateThinned(const Multipatch *fine, Multipatch **coarse);
Multipatch    *MultipatchReference(Multipatch *multipatch);
PetscErrorCode MultipatchDestroy(Multipatch **multipatch);

/* The B-splines of a patch that vanish on some of its sides. */
Box MultipatchInside(const Multipatch *multipatch, Index patch, Index level, SideSet sides);
/* Those that have no other copy. */
static inline Box MultipatchUnshared(const Multipatch *multipatch, Index patch, Index level)
{
  return MultipatchInside(multipatch, patch, level, multipatch->glued[patch]);
}

typedef struct {
  Index patch;
  Box   box;
} PatchBox;

/* A zeroed one is ready for MultipatchFindCopies, which keeps its memory. */
typedef struct {
  PetscInt  count;
  PatchBox *part;
  Buffer    memory;
} Copies;

/* All copies of the B-splines in a box, as boxes. The first is the box itself. Those of one B-spline are all different. */
PetscErrorCode MultipatchFindCopies(const Multipatch *multipatch, Index patch, Index level, const Box *functions, Copies *copies);
/* Of the copies of one B-spline, the one that is last in the natural order. */
const PatchBox *CopiesLast(const Copies *copies);
/* The cells of the other patch that face those of a box across a glued side. There are none unless the box touches the side. */
PatchBox MultipatchCellsAcross(const Multipatch *multipatch, Index patch, Index level, PetscInt side, const Box *cells);
