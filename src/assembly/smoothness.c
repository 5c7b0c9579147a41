/* Whether a space is C1, as a form with second derivatives needs it. Refinement adds only simple knots, so level 0 decides. All ranks
   have all patches, and so find the same. */
#include "assembly/weakform.h"
#include "geometry/breaks.h"
#include "geometry/map.h"

/* Describes the kink along the line on which the parameter d of a patch is u. */
static void NoteKink(const Domain *domain, PetscInt patch, PetscInt d, PetscReal u, const char cause[], Fault *fault)
{
  PetscReal parameters[3] = {0, 0, 0}, x[3];

  for (PetscInt e = 0; e < domain->dim; e++) parameters[e] = e == d ? u : 0.5;
  NurbsEvaluate(domain->patch[patch], parameters, x, NULL);
  FaultSet(fault, PETSC_ERR_ARG_INCOMP,
           "The form has second derivatives, but the space is only C0 in patch %d where the parameter of direction %d is %g, as at the "
           "point (%g, %g, %g): %s",
           (int)patch, (int)d, (double)u, (double)x[0], (double)x[1], (double)x[2], cause);
}

static void CheckKnots(const Mesh *mesh, const Domain *domain, PetscInt patch, PetscInt d, Fault *fault)
{
  const Knots *knots = MeshTensor(mesh, patch)->knots[d];

  if (knots->degree < 2)
    NoteKink(domain, patch, d, knots->spans > 1 ? knots->breaks[1] : 0.5, "the degree is 1 there; use 2 or more", fault);
  for (PetscInt b = 1; b < knots->spans; b++)
    if (1 + knots->surplus[b] - knots->surplus[b - 1] >= knots->degree)
      NoteKink(domain, patch, d, knots->breaks[b], "that knot is repeated as often as the degree; use a smoother geometry or simpler knots",
               fault);
  if (knots->periodic) return;
  for (PetscInt end = 0; end < 2; end++) {
    const Glue *glue = &mesh->multipatch->connectivity->glue[patch][2 * d + end];
    char        cause[128];

    if (glue->patch == OUTER_SIDE) continue;
    (void)snprintf(cause, sizeof(cause), "its side %d is glued to side %d of patch %d; use one smooth patch", (int)(2 * d + end + 1),
                   (int)glue->side + 1, (int)glue->patch);
    NoteKink(domain, patch, d, (PetscReal)end, cause, fault);
  }
}

/* The knots of a checkpoint can be smoother than the map. */
static PetscErrorCode CheckMap(const Domain *domain, PetscInt patch, PetscInt d, Fault *fault)
{
  MapBreak *breaks;
  PetscInt  count;

  PetscFunctionBegin;
  PetscCall(NurbsGetBreaks(domain->patch[patch], d, &count, &breaks));
  for (PetscInt b = 1; b < count - 1; b++)
    if (NurbsContinuity(domain->patch[patch], d, &breaks[b], domain->rational, 1) < 1)
      NoteKink(domain, patch, d, breaks[b].at, "the geometry has a kink there; use a smoother one", fault);
  PetscCall(PetscFree(breaks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckSecondDerivatives(const Mesh *mesh, const Domain *domain)
{
  Fault fault = {0};

  PetscFunctionBegin;
  for (PetscInt patch = 0; patch < domain->patches; patch++)
    for (PetscInt d = 0; d < domain->dim; d++) {
      PetscCall(CheckMap(domain, patch, d, &fault));
      CheckKnots(mesh, domain, patch, d, &fault);
    }
  PetscCheck(!fault.code, mesh->comm, fault.code, "%s", fault.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}
