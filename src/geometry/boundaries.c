/* Which sides of a domain are outer sides, and their numbers.

   A side that is not glued is an outer side, unless it has collapsed to a point or a curve inside the domain, as the centre of a disc,
   the axis of a cylinder and the poles of a sphere have. That is decided from the topology. A face of a patch is a vertex, an edge or a
   side, and is named by three digits in base 3: along each direction it lies at the lower end, lies at the upper end, or extends.
   Faces are the same if an interface glues them, or if a collapse takes one to the other. A collapsed side lies on the boundary if it is
   the same as a face of an outer side that has not collapsed. */
#include "geometry/classes.h"
#include "geometry/join.h"
#include "geometry/map.h"

enum { LOWER, UPPER, EXTENDS };

static PetscInt FaceNumber(PetscInt patch, const Index face[3])
{
  return 27 * patch + (PetscInt)(face[0] + 3 * face[1] + 9 * face[2]);
}

/* The faces that lie in a side. The last is the side itself. */
static Box FacesOf(PetscInt dim, PetscInt side)
{
  Box faces = {{0, 0, 0}, {3, dim > 1 ? 3 : 1, dim > 2 ? 3 : 1}};

  faces.lo[side / 2] = side % 2;
  faces.hi[side / 2] = side % 2 + 1;
  return faces;
}

static void UniteGlued(const Domain *domain, PetscInt patch, PetscInt side, PetscInt same[])
{
  const Glue *glue  = &domain->connectivity->glue[patch][side];
  const Box   faces = FacesOf(domain->dim, side);

  ForBox (face, &faces) {
    Index image[3] = {0, 0, 0};

    for (PetscInt d = 0; d < 3; d++) image[glue->direction[d]] = glue->reversed[d] && face[d] != EXTENDS ? UPPER - face[d] : face[d];
    image[glue->side / 2] = glue->side % 2;
    ClassesUnite(same, FaceNumber(patch, face), FaceNumber(glue->patch, image));
  }
}

static void UniteCollapsed(const Domain *domain, PetscInt patch, PetscInt side, PetscInt same[])
{
  const Box faces = FacesOf(domain->dim, side);

  for (PetscInt d = 0; d < PetscMin(domain->dim, 3); d++) {
    if (d == side / 2 || !NurbsIsCollapsedAlong(domain->patch[patch], side, d)) continue;
    ForBox (face, &faces) {
      Index image[3] = {face[0], face[1], face[2]};

      image[d] = LOWER;
      ClassesUnite(same, FaceNumber(patch, face), FaceNumber(patch, image));
    }
  }
}

/* The faces of the outer sides that have not collapsed join the class of one more number, which stands for the boundary. */
static PetscErrorCode FindOuterSides(const Domain *domain, SideSet outer[])
{
  const PetscInt boundary = 27 * domain->patches;
  PetscInt      *same;

  PetscFunctionBegin;
  PetscCall(ClassesCreate(boundary + 1, &same));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      const Box faces = FacesOf(domain->dim, side);

      UniteCollapsed(domain, k, side, same);
      if (domain->connectivity->glue[k][side].patch != OUTER_SIDE) UniteGlued(domain, k, side, same);
      else if (!domain->connectivity->interfaces || !NurbsIsCollapsed(domain->patch[k], side))
        ForBox (face, &faces) ClassesUnite(same, FaceNumber(k, face), boundary);
    }
  for (PetscInt k = 0; k < domain->patches; k++) {
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      const Box      faces = FacesOf(domain->dim, side);
      const PetscInt whole = FaceNumber(k, (Index[]){faces.hi[0] - 1, faces.hi[1] - 1, faces.hi[2] - 1});

      if (ClassesFind(same, whole) == ClassesFind(same, boundary)) outer[k] |= 1 << side;
    }
    outer[k] &= ~ConnectivityGluedSides(domain->connectivity, k);
  }
  PetscCall(PetscFree(same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void KeepListed(const Domain *domain, const DomainParts *parts, SideSet outer[])
{
  for (PetscInt i = 0; i < parts->sides; i++) {
    const BoundarySide *listed = &parts->side[i];

    outer[listed->patch] |= 1 << listed->side & ~ConnectivityGluedSides(domain->connectivity, listed->patch);
  }
}

static void NumberListed(Domain *domain, const DomainParts *parts, const SideSet outer[], PetscBool asListed, Fault *fault)
{
  for (PetscInt i = 0; i < parts->sides; i++) {
    const BoundarySide *listed = &parts->side[i];
    PetscInt           *number = &domain->boundary[listed->patch][listed->side];

    if (!(outer[listed->patch] >> listed->side & 1)) continue;
    if (!*number) *number = listed->boundary;
    if (*number != listed->boundary && !asListed)
      FaultSet(fault, PETSC_ERR_USER_INPUT,
               "%.160s: side %d of patch %d is listed in the boundaries %d and %d, but can have only one number; correct the list, or "
               "leave it in the first with -dm_thb_interfaces file",
               domain->name, (int)listed->side + 1, (int)listed->patch, (int)*number, (int)listed->boundary);
  }
}

/* The sides of a single patch keep their own numbers. Outer sides that a list of boundaries leaves out make one more boundary. */
PetscErrorCode DomainNumberBoundaries(Domain *domain, const DomainParts *parts, PetscBool asListed, Fault *fault)
{
  const PetscBool single = (PetscBool)(domain->patches == 1);
  SideSet        *outer;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(domain->patches, &outer));
  PetscCall(FindOuterSides(domain, outer));
  if (asListed) KeepListed(domain, parts, outer);
  PetscCall(PetscArrayzero(domain->boundary, domain->patches));
  domain->boundaries = single ? 2 * domain->dim : parts->boundaries;
  if (!single) NumberListed(domain, parts, outer, asListed, fault);
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      PetscInt *number = &domain->boundary[k][side];

      if (*number || !(outer[k] >> side & 1)) continue;
      if (single) *number = side + 1;
      else *number = parts->boundaries ? parts->boundaries + 1 : domain->boundaries + 1;
      domain->boundaries = PetscMax(domain->boundaries, *number);
    }
  PetscCall(PetscFree(outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
