/* From the parts of a domain to the domain: its interfaces are checked or found, and its boundaries numbered. */
#pragma once
#include "geometry/domain.h"
#include "geometry/parts.h"

/* Which sides are glued. The default is those that are listed, but those that coincide for several patches without a list. */
typedef enum { JOIN_DEFAULT, JOIN_LISTED, JOIN_COINCIDING, JOIN_NONE } Joining;

/* Collective, and the same on all ranks. Warns of gaps and slits. After an error there is nothing to destroy. */
PetscErrorCode DomainJoin(MPI_Comm comm, const DomainParts *parts, Joining joining, Domain **domain);

/* boundaries.c */
/* Numbers the outer sides of a domain whose interfaces are complete. *repeated is the first side that the parts list in a second
   boundary, or NULL. */
PetscErrorCode DomainNumberBoundaries(Domain *domain, const DomainParts *parts, const BoundarySide **repeated);
