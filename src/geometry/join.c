#include "geometry/join.h"
#include "geometry/contact.h"
#include "geometry/map.h"
#include "geometry/sides.h"

/* Gaps, as parts of the size of the smaller side. A listed interface may have a small one, as CAD systems leave them, and a wide one if
   the list is taken at its word. Beyond that the sides are plainly different. */
#define SMALL_GAP 1e-2
#define WIDE_GAP  5e-2

typedef struct {
  MPI_Comm           comm;
  const DomainParts *parts;
  Joining            joining;
  Domain            *domain;
  SideShape (*shape)[6]; /* by patch and side */
  SideSet  *stated;      /* the sides of each patch that are listed as boundaries */
  PetscInt  gaps;        /* the interfaces whose gap is more than rounding */
  Interface widest;      /* of those */
  PetscReal widestGap;
  Fault     fault;
} Joiner;

typedef struct {
  char text[128];
} InterfaceName;

static InterfaceName NameOf(const Interface *interface)
{
  InterfaceName name;
  char          line[48] = "";

  if (interface->line) (void)snprintf(line, sizeof(line), " (line %d; patches count from 0)", (int)interface->line);
  (void)snprintf(name.text, sizeof(name.text), "side %d of patch %d and side %d of patch %d%s", (int)interface->side + 1,
                 (int)interface->patch, (int)interface->glue.side + 1, (int)interface->glue.patch, line);
  return name;
}

static const char *OtherWayOut(const Joiner *joiner)
{
  return joiner->parts->gathered ? ". If the geometries of the file are not one domain, pick one with -dm_thb_geometry_index" : "";
}

static void Refuse(Joiner *joiner, const Interface *interface, const char cause[])
{
  FaultSet(&joiner->fault, PETSC_ERR_USER_INPUT, "%.120s: %s %s%s", joiner->domain->name, NameOf(interface).text, cause,
           OtherWayOut(joiner));
}

static PetscBool IsStated(const Joiner *joiner, PetscInt patch, PetscInt side)
{
  return (PetscBool)(joiner->stated[patch] >> side & 1);
}

static PetscBool IsGlued(const Joiner *joiner, PetscInt patch, PetscInt side)
{
  return (PetscBool)(joiner->domain->connectivity->glue[patch][side].patch != OUTER_SIDE);
}

static PetscReal Rounding(const Joiner *joiner, const Interface *interface)
{
  return 10 * (NurbsResolution(joiner->domain->patch[interface->patch]) + NurbsResolution(joiner->domain->patch[interface->glue.patch]));
}

static PetscReal SmallerSize(const Joiner *joiner, const Interface *interface)
{
  return PetscMin(joiner->shape[interface->patch][interface->side].size, joiner->shape[interface->glue.patch][interface->glue.side].size);
}

static void Join(Joiner *joiner, const Interface *interface, PetscReal gap)
{
  ConnectivityJoin(joiner->domain->connectivity, interface->patch, interface->side, interface->glue);
  if (gap <= Rounding(joiner, interface)) return;
  joiner->gaps++;
  if (gap <= joiner->widestGap) return;
  joiner->widest    = *interface;
  joiner->widestGap = gap;
}

/* Functions that are glued by their parameters would jump across such sides. */
static PetscErrorCode RefuseOtherParametrisation(Joiner *joiner, const Interface *interface)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(InterfaceHasOneImage(joiner->domain->patch, interface, COINCIDING_GAP * SmallerSize(joiner, interface), &same));
  if (same)
    Refuse(joiner, interface,
           "have the same image but different parametrisations, so no continuous space joins them; reparametrise one of the patches, or "
           "leave the patches apart with -dm_thb_interfaces none");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a listed interface whose gap is more than rounding, unless that gap is small. */
static PetscErrorCode CheckGap(Joiner *joiner, const Interface *interface, PetscReal gap)
{
  const PetscReal size   = SmallerSize(joiner, interface);
  Interface       turned = *interface;
  const char     *advice = ", which is more than 1% of their size; correct the gap or the different parametrisations, or glue "
                           "across them with -dm_thb_interfaces file";
  char            cause[256];

  PetscFunctionBegin;
  if (gap <= (joiner->joining == JOIN_LISTED ? WIDE_GAP : SMALL_GAP) * size) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap > WIDE_GAP * size) {
    if (InterfaceOrient(joiner->domain->patch, &turned, gap) <= WIDE_GAP * size)
      Refuse(joiner, interface, "meet, but not in the orientation that is given; correct it, or use -dm_thb_interfaces detect");
    PetscCall(RefuseOtherParametrisation(joiner, interface));
    advice = "; correct the list, or glue the sides that coincide with -dm_thb_interfaces detect";
  }
  PetscCall(PetscSNPrintf(cause, sizeof(cause), "are listed as an interface, but lie up to %.3g apart%s", (double)gap, advice));
  Refuse(joiner, interface, cause);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RefuseJunction(Joiner *joiner, const Interface *interface)
{
  Refuse(joiner, interface,
         "meet a third side, but a side can be glued to only one other; to leave the third loose, list one interface there and give "
         "-dm_thb_interfaces file");
}

static PetscErrorCode JoinListed(Joiner *joiner, Interface interface)
{
  Nurbs *const *patch   = joiner->domain->patch;
  const Glue   *earlier = &joiner->domain->connectivity->glue[interface.patch][interface.side];
  PetscReal     gap;

  PetscFunctionBegin;
  if (earlier->patch == interface.glue.patch && earlier->side == interface.glue.side) PetscFunctionReturn(PETSC_SUCCESS);
  if (interface.patch == interface.glue.patch && interface.side == interface.glue.side)
    Refuse(joiner, &interface, "are the same side, which cannot be glued to itself; correct the list, or use -dm_thb_interfaces detect");
  gap = interface.oriented ? InterfaceGap(patch, &interface, PETSC_MAX_REAL) : InterfaceOrient(patch, &interface, PETSC_MAX_REAL);
  if (gap > Rounding(joiner, &interface)) PetscCall(CheckGap(joiner, &interface, gap));
  if (IsGlued(joiner, interface.patch, interface.side) || IsGlued(joiner, interface.glue.patch, interface.glue.side))
    RefuseJunction(joiner, &interface);
  if (!joiner->fault.code) Join(joiner, &interface, gap);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal position; /* of its centre along a line */
  PetscInt  patch, side;
} SortedSide;

static int CompareSides(const void *first, const void *second)
{
  const SortedSide *a = first, *b = second;

  if (a->position != b->position) return a->position < b->position ? -1 : 1;
  return IndexCompare(2, (Index[]){a->patch, a->side}, (Index[]){b->patch, b->side});
}

/* The sides that are neither glued nor collapsed, in the order of their centres along a line. The line has irrational slopes, so that
   no grid of patches puts many of them at one position. */
static PetscErrorCode SortFreeSides(const Joiner *joiner, PetscInt *count, SortedSide *sides[])
{
  const Domain *domain = joiner->domain;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(PetscMalloc1(6 * domain->patches, sides));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      const PetscReal *x        = joiner->shape[k][side].centre;
      const PetscReal  position = (x[0] + PetscSqrtReal(2) * x[1] + PetscSqrtReal(3) * x[2]) / PetscSqrtReal(6);

      if (IsGlued(joiner, k, side) || NurbsIsCollapsed(domain->patch[k], side)) continue;
      if (!isfinite(position) || joiner->shape[k][side].size <= NurbsResolution(domain->patch[k])) continue; /* The patch is degenerate. */
      (*sides)[(*count)++] = (SortedSide){position, k, side};
    }
  qsort(*sides, *count, sizeof(**sides), CompareSides);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs of free sides whose centres lie within a wide gap, as interfaces without an orientation. Each side is compared with the few that follow
   it closely in the sorted order. */
static PetscErrorCode FindCandidates(const Joiner *joiner, DomainParts *found)
{
  SortedSide *sides;
  PetscInt    count;

  PetscFunctionBegin;
  PetscCall(SortFreeSides(joiner, &count, &sides));
  for (PetscInt i = 0; i < count; i++) {
    const SideShape *shape = &joiner->shape[sides[i].patch][sides[i].side];
    const PetscReal  reach = WIDE_GAP * shape->size;

    for (PetscInt j = i + 1; j < count; j++) {
      const PetscBool   ordered = (PetscBool)(6 * sides[i].patch + sides[i].side < 6 * sides[j].patch + sides[j].side);
      const SortedSide *a = &sides[ordered ? i : j], *b = &sides[ordered ? j : i];

      if (sides[j].position - sides[i].position > reach) break;
      if (PointDistance(shape->centre, joiner->shape[sides[j].patch][sides[j].side].centre) > reach) continue;
      PetscCall(
          DomainPartsAddInterface(found, (Interface){.patch = a->patch, .side = a->side, .glue = {.patch = b->patch, .side = b->side}}));
    }
  }
  PetscCall(PetscFree(sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Glues two free sides if they agree point by point and nothing speaks against it. If they are only close, they must be stated to be
   boundaries. */
static PetscErrorCode JoinCandidate(Joiner *joiner, Interface interface)
{
  const PetscInt  stated = IsStated(joiner, interface.patch, interface.side) + IsStated(joiner, interface.glue.patch, interface.glue.side);
  const PetscReal size = SmallerSize(joiner, &interface), gap = InterfaceOrient(joiner->domain->patch, &interface, WIDE_GAP * size);
  const PetscBool coincide = (PetscBool)(gap <= COINCIDING_GAP * size), forced = (PetscBool)(joiner->joining == JOIN_COINCIDING);
  const PetscBool leftOut = (PetscBool)(joiner->parts->interfaces && interface.patch != interface.glue.patch);
  char            cause[256];

  PetscFunctionBegin;
  if (stated == 2 && !(coincide && forced)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!coincide) {
    PetscCall(RefuseOtherParametrisation(joiner, &interface));
    PetscCall(PetscSNPrintf(cause, sizeof(cause),
                            "lie only %.3g apart; close the gap, list them as an interface, or for a crack list them as boundaries or give "
                            "-dm_thb_interfaces file with the interfaces listed",
                            (double)gap));
    if (gap <= WIDE_GAP * size) Refuse(joiner, &interface, cause);
  } else if (IsGlued(joiner, interface.patch, interface.side) || IsGlued(joiner, interface.glue.patch, interface.glue.side))
    RefuseJunction(joiner, &interface);
  else if (!forced && (stated || leftOut))
    Refuse(joiner, &interface,
           "coincide, but are listed neither as an interface nor both as boundaries; glue them with -dm_thb_interfaces detect, or keep "
           "the crack with -dm_thb_interfaces file");
  else Join(joiner, &interface, gap);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinCoinciding(Joiner *joiner)
{
  DomainParts found = {0};

  PetscFunctionBegin;
  PetscCall(FindCandidates(joiner, &found));
  for (PetscInt i = 0; i < found.interfaces; i++)
    if (!joiner->fault.code) PetscCall(JoinCandidate(joiner, found.interface[i]));
  PetscCall(DomainPartsFree(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseContact(Joiner *joiner)
{
  const Domain *domain = joiner->domain;
  Contact       contact;
  char          where[64];

  PetscFunctionBegin;
  PetscCall(DomainFindContact(domain, joiner->stated, &contact));
  if (contact.other < 0) PetscFunctionReturn(PETSC_SUCCESS);
  (void)snprintf(where, sizeof(where), "(%.4g, %.4g, %.4g)", (double)contact.x[0], (double)contact.x[1], (double)contact.x[2]);
  if (contact.side < 0)
    FaultSet(&joiner->fault, PETSC_ERR_USER_INPUT,
             "%.120s: the patches %d and %d overlap at %s; remove the overlap, or leave all patches apart with -dm_thb_interfaces none%s",
             domain->name, (int)contact.patch, (int)contact.other, where, OtherWayOut(joiner));
  else
    FaultSet(&joiner->fault, PETSC_ERR_USER_INPUT,
             "%.120s: side %d of patch %d touches, nearly touches or overlaps patch %d at %s, but only whole sides can be glued; split the "
             "patches so that whole sides meet, or for a crack list it as a boundary or give -dm_thb_interfaces file with the interfaces "
             "listed%s",
             domain->name, (int)contact.side + 1, (int)contact.patch, (int)contact.other, where, OtherWayOut(joiner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfGaps(const Joiner *joiner)
{
  char others[64] = "";

  PetscFunctionBegin;
  if (!joiner->gaps) PetscFunctionReturn(PETSC_SUCCESS);
  if (joiner->gaps > 1) PetscCall(PetscSNPrintf(others, sizeof(others), ", the widest of %d", (int)joiner->gaps));
  PetscCall(PetscFPrintf(joiner->comm, PETSC_STDERR, "bpxthb: warning: %s: %s are glued across a gap of %.3g%s\n", joiner->domain->name,
                         NameOf(&joiner->widest).text, (double)joiner->widestGap, others));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinAndNumber(Joiner *joiner, const JoinRequest *request)
{
  const DomainParts *parts   = joiner->parts;
  const Joining      joining = joiner->joining;
  const PetscBool    trusted = (PetscBool)(joining == JOIN_LISTED || joining == JOIN_NONE);

  PetscFunctionBegin;
  PetscCall(DomainJoinPeriodic(joiner->comm, joiner->domain, request, &joiner->fault));
  if (joining == JOIN_DEFAULT || joining == JOIN_LISTED)
    for (PetscInt i = 0; i < parts->interfaces; i++)
      if (!joiner->fault.code) PetscCall(JoinListed(joiner, parts->interface[i]));
  if (!trusted) PetscCall(JoinCoinciding(joiner));
  PetscCall(DomainNumberBoundaries(joiner->domain, parts, trusted, &joiner->fault));
  if (!trusted && !joiner->fault.code) PetscCall(RefuseContact(joiner));
  if (!joiner->fault.code) PetscCall(WarnOfGaps(joiner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A patch that lies in the plane or on the line of fewer coordinates gets those of the others. */
static PetscErrorCode NameAndEmbed(const DomainParts *parts)
{
  PetscInt coordinates = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < parts->patches; k++) coordinates = PetscMax(coordinates, parts->patch[k]->coordinates);
  for (PetscInt k = 0; k < parts->patches; k++) {
    Nurbs *patch = parts->patch[k];

    patch->coordinates = coordinates;
    if (parts->patches == 1) PetscCall(PetscStrncpy(patch->name, parts->name, sizeof(patch->name)));
    else PetscCall(PetscSNPrintf(patch->name, sizeof(patch->name), "patch %d of %s", (int)k, parts->name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainJoin(MPI_Comm comm, const DomainParts *parts, const JoinRequest *request, Domain **domain)
{
  Joiner joiner = {.comm = comm, .parts = parts, .joining = request->joining};

  PetscFunctionBegin;
  PetscCall(NameAndEmbed(parts));
  PetscCall(DomainCreate(parts->patches, parts->patch, domain));
  PetscCall(PetscStrncpy((*domain)->name, parts->name, sizeof((*domain)->name)));
  joiner.domain = *domain;
  PetscCall(PetscCalloc2(parts->patches, &joiner.shape, parts->patches, &joiner.stated));
  for (PetscInt i = 0; i < parts->sides; i++) joiner.stated[parts->side[i].patch] |= 1 << parts->side[i].side;
  for (PetscInt k = 0; k < parts->patches; k++)
    for (PetscInt side = 0; side < 2 * (*domain)->dim; side++) joiner.shape[k][side] = NurbsSideShape(parts->patch[k], side);
  PetscCall(JoinAndNumber(&joiner, request));
  PetscCall(PetscFree2(joiner.shape, joiner.stated));
  if (joiner.fault.code) PetscCall(DomainDestroy(domain));
  PetscCall(FaultRaise(comm, &joiner.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
