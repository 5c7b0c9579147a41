#include "geometry/join.h"
#include "geometry/classes.h"
#include "geometry/map.h"
#include "geometry/sides.h"

/* Gaps, as parts of the size of the smaller side. Sides coincide if their gap is no more than a file of six digits explains. A listed
   interface may have a larger one, as CAD systems leave them, but not so large that the sides are plainly different. */
#define COINCIDING_GAP 1e-4
#define SMALL_GAP      5e-2

typedef struct {
  MPI_Comm           comm;
  const DomainParts *parts;
  Domain            *domain;
  SideShape (*shape)[6]; /* by patch and side */
  PetscInt  gaps;        /* the interfaces whose gap is more than rounding */
  Interface widest;      /* of those */
  PetscReal widestGap;
  PetscBool missed; /* whether it has been reported that two sides nearly coincide */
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

static void Refuse(Joiner *joiner, const Interface *interface, const char cause[])
{
  FaultSet(&joiner->fault, PETSC_ERR_USER_INPUT, "%.160s: %s %s", joiner->domain->name, NameOf(interface).text, cause);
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

static PetscErrorCode HasOneImage(const Joiner *joiner, const Interface *interface, PetscBool *same)
{
  PetscFunctionBegin;
  PetscCall(InterfaceHasOneImage(joiner->domain->patch, interface, COINCIDING_GAP * SmallerSize(joiner, interface), same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Functions that are glued by their parameters would jump across such sides. */
static void RefuseParametrisation(Joiner *joiner, const Interface *interface)
{
  Refuse(joiner, interface,
         "have the same image but different parametrisations, so no continuous space joins them; reparametrise one of the patches, or "
         "leave the patches apart with -dm_thb_interfaces none");
}

/* Refuses a listed interface whose gap is more than rounding, unless that gap is small. */
static PetscErrorCode CheckGap(Joiner *joiner, const Interface *interface, PetscReal gap)
{
  const PetscReal size   = SmallerSize(joiner, interface);
  Interface       turned = *interface;
  PetscBool       same;
  char            cause[256];

  PetscFunctionBegin;
  if (gap <= SMALL_GAP * size) PetscFunctionReturn(PETSC_SUCCESS);
  if (InterfaceOrient(joiner->domain->patch, &turned, gap) <= SMALL_GAP * size)
    Refuse(joiner, interface, "meet, but not in the orientation that is given; correct it, or use -dm_thb_interfaces detect");
  PetscCall(HasOneImage(joiner, interface, &same));
  if (same) RefuseParametrisation(joiner, interface);
  PetscCall(PetscSNPrintf(cause, sizeof(cause),
                          "are listed as an interface, but lie up to %.3g apart; correct the list, or glue the sides that coincide with "
                          "-dm_thb_interfaces detect",
                          (double)gap));
  Refuse(joiner, interface, cause);
  PetscFunctionReturn(PETSC_SUCCESS);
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
    Refuse(joiner, &interface, "are listed as an interface, but one of them is in an earlier one; a side can be glued to only one other");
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

/* The pairs of free sides whose centres lie within a small gap, as interfaces without an orientation. Each side is compared with the few that follow
   it closely in the sorted order. */
static PetscErrorCode FindCandidates(const Joiner *joiner, DomainParts *found)
{
  SortedSide *sides;
  PetscInt    count;

  PetscFunctionBegin;
  PetscCall(SortFreeSides(joiner, &count, &sides));
  for (PetscInt i = 0; i < count; i++) {
    const SideShape *shape = &joiner->shape[sides[i].patch][sides[i].side];
    const PetscReal  reach = SMALL_GAP * shape->size;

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

/* Sides with one image do coincide, so they may have the small gap of a listed interface. */
static PetscErrorCode JoinCandidate(Joiner *joiner, Interface interface)
{
  const PetscReal size = SmallerSize(joiner, &interface), gap = InterfaceOrient(joiner->domain->patch, &interface, SMALL_GAP * size);
  PetscBool       same = PETSC_TRUE;

  PetscFunctionBegin;
  if (gap > COINCIDING_GAP * size) PetscCall(HasOneImage(joiner, &interface, &same));
  if (!same && gap <= SMALL_GAP * size && !joiner->missed) {
    PetscCall(
        PetscFPrintf(joiner->comm, PETSC_STDERR,
                     "bpxthb: warning: %s: %s lie only %.3g apart, but stay outer sides; to glue sides with a gap, list the interfaces\n",
                     joiner->domain->name, NameOf(&interface).text, (double)gap));
    joiner->missed = PETSC_TRUE;
  }
  if (!same) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap > SMALL_GAP * size) RefuseParametrisation(joiner, &interface);
  else if (IsGlued(joiner, interface.patch, interface.side) || IsGlued(joiner, interface.glue.patch, interface.glue.side))
    Refuse(joiner, &interface, "coincide with each other and with a third, but a side can be glued to only one other; list the interfaces");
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

/* Sides that several patches list among their boundaries are meant to be apart. */
static PetscErrorCode WarnOfSlit(const Joiner *joiner)
{
  const Domain *domain = joiner->domain;
  DomainParts   found  = {0};

  PetscFunctionBegin;
  PetscCall(FindCandidates(joiner, &found));
  for (PetscInt i = 0; i < found.interfaces; i++) {
    Interface      *interface = &found.interface[i];
    const PetscReal limit     = COINCIDING_GAP * SmallerSize(joiner, interface);

    if (domain->patches > 1 && domain->boundary[interface->patch][interface->side] <= joiner->parts->boundaries) continue;
    if (InterfaceOrient(domain->patch, interface, limit) > limit) continue;
    PetscCall(PetscFPrintf(joiner->comm, PETSC_STDERR,
                           "bpxthb: warning: %s: %s coincide, but no interface joins them, so the domain has a slit there; "
                           "-dm_thb_interfaces detect closes it\n",
                           domain->name, NameOf(interface).text));
    break;
  }
  PetscCall(DomainPartsFree(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Patches that touch without sharing a whole side are not found, and this is the sign of it. */
static PetscErrorCode WarnOfPieces(const Joiner *joiner)
{
  const Domain *domain = joiner->domain;
  PetscInt     *piece, apart = 0;

  PetscFunctionBegin;
  PetscCall(ClassesCreate(domain->patches, &piece));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++)
      if (IsGlued(joiner, k, side)) ClassesUnite(piece, k, domain->connectivity->glue[k][side].patch);
  while (apart < domain->patches && !ClassesFind(piece, apart)) apart++;
  if (apart < domain->patches)
    PetscCall(
        PetscFPrintf(joiner->comm, PETSC_STDERR,
                     "bpxthb: warning: %s: no chain of interfaces joins patch %d to patch 0, so the domain is in several pieces; only "
                     "whole sides that coincide are glued\n",
                     domain->name, (int)apart));
  PetscCall(PetscFree(piece));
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

static PetscErrorCode WarnOfOddSides(const Joiner *joiner, const OddSides *odd)
{
  const Domain *domain = joiner->domain;

  PetscFunctionBegin;
  if (odd->repeated)
    PetscCall(PetscFPrintf(joiner->comm, PETSC_STDERR,
                           "bpxthb: warning: %s: side %d of patch %d is listed in the boundaries %d and %d; it belongs only to the first\n",
                           domain->name, (int)odd->repeated->side + 1, (int)odd->repeated->patch,
                           (int)domain->boundary[odd->repeated->patch][odd->repeated->side], (int)odd->repeated->boundary));
  if (odd->collapsed)
    PetscCall(PetscFPrintf(joiner->comm, PETSC_STDERR,
                           "bpxthb: warning: %s: side %d of patch %d is listed as a boundary, but has collapsed inside the domain, where a "
                           "Dirichlet value has no meaning; -dm_thb_interfaces detect leaves it free\n",
                           domain->name, (int)odd->collapsed->side + 1, (int)odd->collapsed->patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinAndNumber(Joiner *joiner, Joining joining)
{
  const DomainParts *parts = joiner->parts;
  OddSides           odd;

  PetscFunctionBegin;
  DomainJoinPeriodic(joiner->domain, parts->periodic, &joiner->fault);
  if (joining == JOIN_COINCIDING) PetscCall(JoinCoinciding(joiner));
  if (joining == JOIN_LISTED)
    for (PetscInt i = 0; i < parts->interfaces; i++)
      if (!joiner->fault.code) PetscCall(JoinListed(joiner, parts->interface[i]));
  if (joiner->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DomainNumberBoundaries(joiner->domain, parts, (PetscBool)(joining == JOIN_LISTED), &odd));
  PetscCall(WarnOfOddSides(joiner, &odd));
  PetscCall(WarnOfGaps(joiner));
  if (joining == JOIN_COINCIDING) PetscCall(WarnOfPieces(joiner));
  if (joining == JOIN_LISTED) PetscCall(WarnOfSlit(joiner));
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

PetscErrorCode DomainJoin(MPI_Comm comm, const DomainParts *parts, Joining joining, Domain **domain)
{
  Joiner joiner = {.comm = comm, .parts = parts};

  PetscFunctionBegin;
  if (joining == JOIN_DEFAULT) joining = parts->patches > 1 && !parts->interfaces ? JOIN_COINCIDING : JOIN_LISTED;
  PetscCall(NameAndEmbed(parts));
  PetscCall(DomainCreate(parts->patches, parts->patch, domain));
  PetscCall(PetscStrncpy((*domain)->name, parts->name, sizeof((*domain)->name)));
  joiner.domain = *domain;
  PetscCall(PetscMalloc1(parts->patches, &joiner.shape));
  for (PetscInt k = 0; k < parts->patches; k++)
    for (PetscInt side = 0; side < 2 * (*domain)->dim; side++) joiner.shape[k][side] = NurbsSideShape(parts->patch[k], side);
  PetscCall(JoinAndNumber(&joiner, joining));
  PetscCall(PetscFree(joiner.shape));
  if (joiner.fault.code) PetscCall(DomainDestroy(domain));
  PetscCall(FaultRaise(comm, &joiner.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
