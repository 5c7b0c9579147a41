/* A domain as a file or a program describes it: patches, a list of interfaces and a list of boundaries. The numbers of patches and sides
   in the lists are in range, but nothing has been held against the geometry; geometry/join.h does that. */
#pragma once
#include "geometry/nurbs.h"
#include "spline/connectivity.h"

/* With more, the numbers of the patches' vertices, edges and sides would not fit in 32 bits. */
#define MAX_PATCHES (1 << 24)

typedef struct {
  PetscInt  patch, side;
  Glue      glue;     /* the other side */
  PetscBool oriented; /* whether the glue has its directions; else they are to be found from the geometry */
  PetscInt  line;     /* of the file, or 0 */
} Interface;

typedef struct {
  PetscInt patch, side, boundary;
} BoundarySide;

/* A zeroed one is empty. */
typedef struct {
  char          name[256]; /* for messages: its file */
  PetscInt      patches, interfaces, sides;
  PetscInt      boundaries;  /* numbered from 1; some may have no side */
  PetscBool     periodic[3]; /* the directions that its file shows to be periodic */
  PetscBool     gathered;    /* whether the patches are all the geometries of a file that does not say which belong together */
  Nurbs       **patch;       /* of one parametric dimension */
  Interface    *interface;
  BoundarySide *side;
  Buffer        patchMemory, interfaceMemory, sideMemory;
} DomainParts;

/* Takes over the reference to the patch. */
PetscErrorCode DomainPartsAddPatch(DomainParts *parts, Nurbs **patch);
PetscErrorCode DomainPartsAddInterface(DomainParts *parts, Interface interface);
/* Adds a side to the last boundary, which is number parts->boundaries. */
PetscErrorCode DomainPartsAddSide(DomainParts *parts, PetscInt patch, PetscInt side);
/* Gives empty parts the name, the patches and the interfaces of others. */
PetscErrorCode DomainPartsCopy(const DomainParts *parts, DomainParts *copy);
PetscErrorCode DomainPartsFree(DomainParts *parts);

/* Whether the glue takes the directions along its side to those along the other, one to one. */
PetscBool InterfaceIsValid(const Interface *interface, PetscInt dim);

/* The first (a = 0) or second of the directions that run along a side. */
static inline PetscInt DirectionAlong(PetscInt side, PetscInt a)
{
  return a < side / 2 ? a : a + 1;
}
