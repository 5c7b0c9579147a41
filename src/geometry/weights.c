#include "geometry/weights.h"
#include "geometry/map.h"

/* The weights of a file may have only six digits. */
#define WEIGHT_TOLERANCE 1e-5

/* The range of the weight function of a patch over that of its neighbour, along a glued side. */
static void CompareWeights(const Domain *domain, PetscInt patch, PetscInt side, PetscReal *least, PetscReal *most)
{
  const Glue  *glue = &domain->connectivity->glue[patch][side];
  const Nurbs *here = domain->patch[patch], *there = domain->patch[glue->patch];
  Box          samples = {{0, 0, 0}, {1, 1, 1}};

  for (PetscInt d = 0; d < domain->dim; d++)
    if (d != side / 2) samples.hi[d] = 2 * (Index)(here->points[d] + there->points[glue->direction[d]]);
  *least = PETSC_MAX_REAL;
  *most  = 0;
  ForBox (i, &samples) {
    PetscReal u[3] = {0, 0, 0}, v[3] = {0, 0, 0};

    u[side / 2]       = (PetscReal)(side % 2);
    v[glue->side / 2] = (PetscReal)(glue->side % 2);
    for (PetscInt d = 0; d < PetscMin(domain->dim, 3); d++) {
      if (d == side / 2) continue;
      u[d]                  = (PetscReal)i[d] / (PetscReal)(samples.hi[d] - 1);
      v[glue->direction[d]] = glue->reversed[d] ? 1 - u[d] : u[d];
    }
    const PetscReal ratio = NurbsWeight(here, u) / NurbsWeight(there, v);

    *least = PetscMin(*least, ratio);
    *most  = PetscMax(*most, ratio);
  }
}

/* Replaces a patch, which others may share, by one whose homogeneous control points are a multiple of its own. */
static PetscErrorCode ScaleWeights(Nurbs **patch, PetscReal factor)
{
  const Nurbs *old = *patch;
  Nurbs       *scaled;

  PetscFunctionBegin;
  if (PetscAbsReal(factor - 1) < 64 * PETSC_MACHINE_EPSILON) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NurbsCreate(old->dim, old->coordinates, old->degree, old->points, &scaled));
  PetscCall(PetscStrncpy(scaled->name, old->name, sizeof(scaled->name)));
  for (PetscInt d = 0; d < 3; d++) PetscCall(PetscArraycpy(scaled->knots[d], old->knots[d], old->points[d] + old->degree[d] + 1));
  for (PetscInt c = 0; c < 4; c++)
    for (PetscInt i = 0; i < NurbsSize(old); i++) scaled->control[c][i] = factor * old->control[c][i];
  PetscCall(NurbsDestroy(patch));
  *patch = scaled;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fits each patch that is connected with `first` to the neighbour from which a breadth-first search reaches it. */
static PetscErrorCode ScalePiece(Domain *domain, PetscInt first, PetscInt queue[], PetscBool seen[])
{
  PetscInt count = 1;

  PetscFunctionBegin;
  queue[0]    = first;
  seen[first] = PETSC_TRUE;
  for (PetscInt k = 0; k < count; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      const PetscInt neighbour = domain->connectivity->glue[queue[k]][side].patch;
      PetscReal      least, most;

      if (neighbour == OUTER_SIDE || seen[neighbour]) continue;
      CompareWeights(domain, queue[k], side, &least, &most);
      PetscCall(ScaleWeights(&domain->patch[neighbour], (least + most) / 2));
      seen[neighbour] = PETSC_TRUE;
      queue[count++]  = neighbour;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInterface(MPI_Comm comm, const Domain *domain, PetscInt patch, PetscInt side)
{
  const Glue *glue = &domain->connectivity->glue[patch][side];
  PetscReal   least, most;

  PetscFunctionBegin;
  CompareWeights(domain, patch, side, &least, &most);
  PetscCheck(least >= 1 - WEIGHT_TOLERANCE && most <= 1 + WEIGHT_TOLERANCE, comm, PETSC_ERR_ARG_INCOMP,
             "%s: the weights of side %d of patch %d and side %d of patch %d differ by factors from %.6g to %.6g, which no scaling of the "
             "patches removes, so the rational basis would jump there; give both sides the same weights, or leave out -dm_thb_rational",
             domain->name, (int)side + 1, (int)patch, (int)glue->side + 1, (int)glue->patch, (double)least, (double)most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainMakeRational(MPI_Comm comm, Domain *domain)
{
  PetscInt  *queue;
  PetscBool *seen;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < domain->patches; k++)
    if (NurbsIsRational(domain->patch[k])) domain->rational = PETSC_TRUE;
  if (!domain->rational) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(domain->patches, &queue, domain->patches, &seen));
  for (PetscInt k = 0; k < domain->patches; k++)
    if (!seen[k]) PetscCall(ScalePiece(domain, k, queue, seen));
  PetscCall(PetscFree2(queue, seen));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++)
      if (ConnectivityStartsInterface(domain->connectivity, k, side)) PetscCall(CheckInterface(comm, domain, k, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two patches may have other knots or degrees, so the functions are compared rather than their coefficients. */
static PetscBool WeightsAgree(const Nurbs *a, const Nurbs *b)
{
  const Box net = NurbsNet(a);

  ForBox (i, &net) {
    const PetscReal u[] = {NurbsGreville(a, 0, i[0]), NurbsGreville(a, 1, i[1]), NurbsGreville(a, 2, i[2])};

    if (PetscAbsReal(NurbsWeight(a, u) / NurbsWeight(b, u) - 1) > WEIGHT_TOLERANCE) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscBool DomainsDivideAlike(const Domain *a, const Domain *b)
{
  if (a->rational != b->rational) return PETSC_FALSE;
  if (a == b || !a->rational) return PETSC_TRUE;
  for (PetscInt k = 0; k < a->patches; k++)
    if (!WeightsAgree(a->patch[k], b->patch[k]) || !WeightsAgree(b->patch[k], a->patch[k])) return PETSC_FALSE;
  return PETSC_TRUE;
}
