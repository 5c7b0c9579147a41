/* The periodic directions of a single patch. Their two ends are glued whether or not they meet in space. */
#include "geometry/join.h"
#include "geometry/map.h"

static const char AXES[] = "xyz";

void DomainJoinPeriodic(Domain *domain, const PetscBool periodic[3], Fault *fault)
{
  for (PetscInt d = 0; d < 3; d++) {
    if (!periodic[d]) continue;
    if (domain->patches > 1)
      FaultSet(fault, PETSC_ERR_ARG_INCOMP,
               "%s has %" PetscInt_FMT " patches, but only a single patch can be periodic; leave out -dm_thb_periodic", domain->name,
               domain->patches);
    else if (d >= domain->dim)
      FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "There is no direction %c in %dD; leave it out of -dm_thb_periodic", AXES[d],
               (int)domain->dim);
    else ConnectivityJoinPeriodic(domain->connectivity, d);
  }
}

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The order, up to `most`, to which the derivatives along d at the two ends are the same but for a rotation. They are so if all their
   inner products are. This looks at one line through the patch. */
static PetscInt ContinuityAtSeam(const Nurbs *map, PetscInt d, PetscInt most)
{
  PetscReal x[2][MAX_GEOMETRY_DEGREE + 1][3], size[MAX_GEOMETRY_DEGREE + 1];

  for (PetscInt end = 0; end < 2; end++) {
    PetscReal u[] = {0.4, 0.4, 0.4};
    PetscInt  first[3];

    u[d] = (PetscReal)end;
    for (PetscInt e = 0; e < 3; e++) first[e] = NurbsFirst(map, e, u[e]);
    NurbsEvaluateAlong(map, first, u, d, most, x[end]);
  }
  for (PetscInt r = 1; r <= most; r++) {
    /* A derivative that should vanish has the rounding of the one before, times the number of spans. */
    size[r] = PetscSqrtReal(Dot(x[0][r], x[0][r]) + Dot(x[1][r], x[1][r])) + (r > 1 ? size[r - 1] * (PetscReal)map->points[d] : 0);
    for (PetscInt s = 1; s <= r; s++)
      if (PetscAbsReal(Dot(x[0][r], x[0][s]) - Dot(x[1][r], x[1][s])) > 1e-4 * size[r] * size[s]) return r - 1;
  }
  return most;
}

PetscErrorCode DomainWarnOfSeams(MPI_Comm comm, const Domain *domain, const PetscInt degree[])
{
  const Nurbs *map = domain->patch[0];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < domain->dim; d++) {
    if (ConnectivityIsPeriodic(domain->connectivity, d)) {
      const PetscInt continuity = ContinuityAtSeam(map, d, degree[d] - 1);

      if (continuity == degree[d] - 1) continue;
      PetscCall(
          PetscFPrintf(comm, PETSC_STDERR,
                       "bpxthb: warning: %s is only C%d across the ends of the periodic direction %c, but the space is smoother there, "
                       "so errors will fall slowly; if the ends meet, -dm_thb_interfaces detect glues them with C0 continuity\n",
                       map->name, (int)continuity, AXES[d]));
    } else if (map->looksPeriodic[d] && domain->connectivity->glue[0][2 * d].patch == OUTER_SIDE) {
      PetscCall(PetscPrintf(comm, "%s: Direction %c has the knots of a periodic one, but is read as open; -dm_thb_periodic %c closes it.\n",
                            map->name, AXES[d], AXES[d]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
