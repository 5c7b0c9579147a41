/* The periodic directions of a single patch. Their two ends are glued whether or not they meet in space.

   In the parameters, a smooth solution is only as smooth as the map, and in the rational basis as the weight function too. Periodic
   splines that are smoother than that across the ends converge slowly, whatever their degree. */
#include "geometry/join.h"
#include "geometry/map.h"
#include "geometry/sides.h"

static const char AXES[] = "xyz";

/* One end of a line through the patch: the derivatives along the line, and the tangents of the patch. */
typedef struct {
  PetscReal x[MAX_GEOMETRY_DEGREE + 1][4], tangent[3][3];
} LineEnd;

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static LineEnd EvaluateEnd(const Nurbs *map, const PetscReal u[3], PetscInt d, PetscInt order)
{
  PetscReal point[3], jacobian[3][3];
  PetscInt  first[3];
  LineEnd   end;

  for (PetscInt a = 0; a < 3; a++) first[a] = NurbsFirst(map, a, u[a]);
  NurbsEvaluateAlong(map, first, u, d, order, end.x);
  NurbsEvaluate(map, u, point, jacobian);
  for (PetscInt a = 0; a < 3; a++)
    for (PetscInt c = 0; c < 3; c++) end.tangent[a][c] = jacobian[c][a];
  return end;
}

/* The order, up to `most`, to which the derivatives at the two ends are the same but for a rotation. They are so if their inner
   products with each other and with the tangents are. */
static PetscInt ContinuityOfLine(const LineEnd *a, const LineEnd *b, PetscReal spans, PetscBool rational, PetscInt most)
{
  const PetscReal tolerance = 1e-4;
  PetscReal       size[MAX_GEOMETRY_DEGREE + 1];

  for (PetscInt r = 1; r <= most; r++) {
    const PetscReal weightJump = a->x[r][WEIGHT] / a->x[0][WEIGHT] - b->x[r][WEIGHT] / b->x[0][WEIGHT];

    /* A derivative that should vanish has the rounding of the one before, times the number of spans. */
    size[r] = PetscSqrtReal(Dot(a->x[r], a->x[r]) + Dot(b->x[r], b->x[r])) + (r > 1 ? size[r - 1] * spans : 0);
    for (PetscInt s = 1; s <= r; s++)
      if (PetscAbsReal(Dot(a->x[r], a->x[s]) - Dot(b->x[r], b->x[s])) > tolerance * size[r] * size[s]) return r - 1;
    for (PetscInt e = 0; e < 3; e++) {
      const PetscReal *s = a->tangent[e], *t = b->tangent[e];

      if (PetscAbsReal(Dot(a->x[r], s) - Dot(b->x[r], t)) > tolerance * size[r] * PetscSqrtReal(Dot(s, s) + Dot(t, t))) return r - 1;
    }
    if (rational && PetscAbsReal(weightJump) > tolerance * PetscPowRealInt(spans, r)) return r - 1;
  }
  return most;
}

/* The least over the lines between those of the control points, which avoids the sides that may have collapsed. */
static PetscInt ContinuityAtSeam(const Nurbs *map, PetscInt d, PetscBool rational, PetscInt most)
{
  Box lines = NurbsNet(map);

  for (PetscInt a = 0; a < map->dim; a++) lines.hi[a] = a == d ? 1 : lines.hi[a] - 1;
  ForBox (i, &lines) {
    PetscReal u[3] = {0, 0, 0};
    LineEnd   end[2];

    for (PetscInt a = 0; a < map->dim; a++) u[a] = (NurbsGreville(map, a, i[a]) + NurbsGreville(map, a, i[a] + 1)) / 2;
    for (PetscInt e = 0; e < 2; e++) {
      u[d]   = (PetscReal)e;
      end[e] = EvaluateEnd(map, u, d, most);
    }
    most = ContinuityOfLine(&end[0], &end[1], (PetscReal)map->points[d], rational, most);
  }
  return most;
}

static PetscErrorCode JoinEnds(MPI_Comm comm, Domain *domain, const JoinRequest *request, PetscInt d, Fault *fault)
{
  const PetscInt  ofSpace = PetscMin(request->degree[d], MAX_GEOMETRY_DEGREE) - 1;
  const PetscInt  ofMap   = ContinuityAtSeam(domain->patch[0], d, request->rational, ofSpace);
  const Interface seam    = InterfaceOfEnds(d);

  PetscFunctionBegin;
  if (ofMap == ofSpace || request->exists[d]) ConnectivityJoinPeriodic(domain->connectivity, d);
  else if (NurbsIsClosed(domain->patch[0], d)) ConnectivityJoin(domain->connectivity, 0, seam.side, seam.glue);
  else
    FaultSet(fault, PETSC_ERR_USER_INPUT,
             "%.160s is only C%d across the ends of the periodic direction %c, where splines of degree %d are smoother and would converge "
             "slowly; parametrise both ends alike, or give that direction the degree %d",
             domain->name, (int)ofMap, AXES[d], (int)ofSpace + 1, (int)ofMap + 1);
  if (ofMap < ofSpace && request->exists[d])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR,
                           "bpxthb: warning: %s is only C%d across the ends of the periodic direction %c, but the space is smoother "
                           "there, so errors will fall slowly\n",
                           domain->name, (int)ofMap, AXES[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainJoinPeriodic(MPI_Comm comm, Domain *domain, const JoinRequest *request, Fault *fault)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    if (!request->periodic[d]) continue;
    if (domain->patches > 1)
      FaultSet(fault, PETSC_ERR_ARG_INCOMP,
               "%s has %" PetscInt_FMT " patches, but only a single patch can be periodic; leave out -dm_thb_periodic", domain->name,
               domain->patches);
    else if (d >= domain->dim)
      FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "There is no direction %c in %dD; leave it out of -dm_thb_periodic", AXES[d],
               (int)domain->dim);
    else PetscCall(JoinEnds(comm, domain, request, d, fault));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
