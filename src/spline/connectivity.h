/* Which sides of which patches are glued together, and how they are turned against each other.

   Side 2d + e of a patch is the lower (e = 0) or upper end of its direction d. A side is glued to at most one other, which may be of the
   same patch. The glue of that one is the inverse. Patches that meet only in an edge or a vertex are joined through those between them. */
#pragma once
#include "spline/box.h"

#define OUTER_SIDE (-1)

/* Some sides of a patch: bit s for side s. */
typedef unsigned char SideSet;

/* In a trimmed patch, the cut counts as one more side. */
#define CUT_SIDE 6

/* What lies across a side. The entries of the two arrays for the normal direction mean nothing. */
typedef struct {
  PetscInt  patch, side;  /* the patch is OUTER_SIDE if the side is not glued */
  PetscInt  direction[3]; /* for each direction of this patch, that of the other which runs along it */
  PetscBool reversed[3];  /* and whether that runs the other way */
  PetscBool periodic;     /* whether the two are the ends of a periodic direction, which need not meet in space */
} Glue;

typedef struct {
  PetscInt references, dim, patches;
  PetscInt interfaces; /* the pairs of glued sides */
  Glue (*glue)[6];     /* by patch and side */
} Connectivity;

/* No side is glued yet. */
PetscErrorCode ConnectivityCreate(PetscInt dim, PetscInt patches, Connectivity **connectivity);
Connectivity  *ConnectivityReference(Connectivity *connectivity);
PetscErrorCode ConnectivityDestroy(Connectivity **connectivity);
/* Glues two outer sides. The entries of `glue` for the normal direction, and for those beyond the dimension, need not be set. */
void ConnectivityJoin(Connectivity *connectivity, PetscInt patch, PetscInt side, Glue glue);
/* Glues the two ends of a direction of patch 0. */
void      ConnectivityJoinPeriodic(Connectivity *connectivity, PetscInt d);
SideSet   ConnectivityGluedSides(const Connectivity *connectivity, PetscInt patch);
PetscBool ConnectivityEqual(const Connectivity *a, const Connectivity *b);

/* Whether a side is glued, and comes before the other in the order by patch and side. A loop over these meets each interface once. */
static inline PetscBool ConnectivityStartsInterface(const Connectivity *connectivity, PetscInt patch, PetscInt side)
{
  const Glue *glue = &connectivity->glue[patch][side];

  return (PetscBool)(glue->patch > patch || (glue->patch == patch && glue->side > side));
}

static inline PetscBool ConnectivityIsPeriodic(const Connectivity *connectivity, PetscInt d)
{
  return connectivity->glue[0][2 * d].periodic;
}

/* The indices next to the other side that face a box of indices next to `side`. `all` has all cells, or all functions, of the other patch. */
Box GlueMap(const Glue *glue, PetscInt side, const Box *box, const Box *all);
