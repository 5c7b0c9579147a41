/* From the parts of a domain to the domain: its interfaces are checked or found, and its boundaries numbered.

   An outer side gets a boundary condition, so one that lies against a patch is a wall or a crack inside the domain. It is accepted only
   if it has been stated: by a list of boundaries that has it, or by the choice of JOIN_LISTED or JOIN_NONE. */
#pragma once
#include "geometry/domain.h"
#include "geometry/parts.h"

typedef enum {
  JOIN_DEFAULT,    /* the listed interfaces, and the coinciding sides of which the lists say nothing, unless they join several patches
                      whose interfaces are listed */
  JOIN_LISTED,     /* the lists are taken at their word */
  JOIN_COINCIDING, /* all sides that coincide */
  JOIN_NONE
} Joining;

typedef struct {
  Joining   joining;
  PetscBool periodic[3]; /* the directions that are to be periodic */
  PetscBool exists[3];   /* those that a checkpoint or another code's matrix has as periodic, and that must stay as smooth */
  PetscInt  degree[3];   /* of the space, which tells how smooth a periodic direction is */
  PetscBool rational;    /* of the space */
} JoinRequest;

/* join.c */
/* Collective, and the same on all ranks. Warns of gaps. After an error there is nothing to destroy. */
PetscErrorCode DomainJoin(MPI_Comm comm, const DomainParts *parts, const JoinRequest *request, Domain **domain);

/* periodic.c */
/* Collective. Glues the ends of the periodic directions, before any other side. Where the map is less smooth across them than the
   space would be, they become an ordinary interface. */
PetscErrorCode DomainJoinPeriodic(MPI_Comm comm, Domain *domain, const JoinRequest *request, Fault *fault);

/* boundaries.c */
/* Numbers the outer sides of a domain whose interfaces are complete. Unless the list is taken `asListed`, a side that has collapsed
   inside the domain is no boundary, and a side in two boundaries is refused. */
PetscErrorCode DomainNumberBoundaries(Domain *domain, const DomainParts *parts, PetscBool asListed, Fault *fault);
