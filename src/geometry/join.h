/* From the parts of a domain to the domain: its interfaces are checked or found, and its boundaries numbered. */
#pragma once
#include "geometry/domain.h"
#include "geometry/parts.h"

/* Which sides are glued. The default is those that are listed, but those that coincide for several patches without a list. */
typedef enum { JOIN_DEFAULT, JOIN_LISTED, JOIN_COINCIDING, JOIN_NONE } Joining;

/* Collective, and the same on all ranks. Warns of gaps and slits. After an error there is nothing to destroy. */
PetscErrorCode DomainJoin(MPI_Comm comm, const DomainParts *parts, Joining joining, Domain **domain);

/* periodic.c */
/* Glues the ends of the periodic directions, before any other side. */
void DomainJoinPeriodic(Domain *domain, const PetscBool periodic[3], Fault *fault);
/* Collective. Warns of a direction that should be periodic, and of a map that is less smooth at a seam than splines of these degrees. */
PetscErrorCode DomainWarnOfSeams(MPI_Comm comm, const Domain *domain, const PetscInt degree[]);

/* boundaries.c */
/* What a list of boundaries holds that users should know of: the first side of each kind, or NULL. */
typedef struct {
  const BoundarySide *repeated;  /* it is in an earlier boundary too */
  const BoundarySide *collapsed; /* it lies inside the domain, and is an outer side only because it is listed */
} OddSides;

/* Numbers the outer sides of a domain whose interfaces are complete. `asListed` trusts the list on sides that have collapsed. */
PetscErrorCode DomainNumberBoundaries(Domain *domain, const DomainParts *parts, PetscBool asListed, OddSides *odd);
