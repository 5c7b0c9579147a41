/* Sides are sampled, and each sample looks for another patch within its reach. The reach is a hundredth of the side's length or of the
   patch's depth. Towards the ends of the side it falls like the square of the distance, so that the patches which rightly meet there
   stay beyond it, even across a notch or a cusp. */
#include "geometry/contact.h"
#include "geometry/inverse.h"
#include "geometry/map.h"

#define REACH 1e-2

/* Along each direction of a side. A face has only the first five. */
static const PetscReal SAMPLES[] = {0.5, 0.2, 0.8, 0.01, 0.99, 0.35, 0.65, 0.08, 0.92};

/* From the image x of u to that of the point whose parameter d is t. */
static PetscReal DistanceAlong(const Nurbs *nurbs, const PetscReal u[3], const PetscReal x[3], PetscInt d, PetscReal t)
{
  PetscReal v[] = {u[0], u[1], u[2]}, y[3];

  v[d] = t;
  NurbsEvaluate(nurbs, v, y, NULL);
  return PointDistance(x, y);
}

static PetscReal Reach(const Nurbs *nurbs, const PetscReal u[3], const PetscReal x[3])
{
  PetscReal size = PETSC_MAX_REAL;

  for (PetscInt d = 0; d < PetscMin(nurbs->dim, 3); d++) {
    if (u[d] == 0 || u[d] == 1) {
      size = PetscMin(size, 2 * DistanceAlong(nurbs, u, x, d, 0.5));
      continue;
    }
    const PetscReal before = DistanceAlong(nurbs, u, x, d, 0), after = DistanceAlong(nurbs, u, x, d, 1), length = before + after;

    size = PetscMin(size, length > 0 ? length * PetscSqr(4 * before / length * after / length) : 0);
  }
  return REACH * size;
}

static PetscErrorCode TrySample(PatchTree *tree, const Nurbs *nurbs, const PetscReal u[3], Contact *contact)
{
  PetscFunctionBegin;
  NurbsEvaluate(nurbs, u, contact->x, NULL);
  PetscCall(PatchTreeFindOther(tree, contact->x, Reach(nurbs, u, contact->x), contact->patch, &contact->other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a patch touches itself, as a C-mesh does, a short step out of it leads into it again, far from u. A multilinear one cannot. */
static PetscErrorCode StepOut(PatchInverse *own, PetscInt side, const PetscReal u[3], PetscBool *returns)
{
  PetscReal x[3], jacobian[3][3], outward[3], v[3], distance;

  PetscFunctionBegin;
  NurbsEvaluate(own->nurbs, u, x, jacobian);
  for (PetscInt c = 0; c < 3; c++) outward[c] = side % 2 ? jacobian[c][side / 2] : -jacobian[c][side / 2];
  const PetscReal step = Reach(own->nurbs, u, x) / 10, length = PointDistance(outward, (PetscReal[3]){0});

  *returns = PETSC_FALSE;
  if (!(length > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < 3; c++) x[c] += step * outward[c] / length;
  PetscCall(PatchInvert(own, x, v, &distance));
  for (PetscInt d = 0; d < PetscMin(own->nurbs->dim, 3); d++)
    if (distance < step / 10 && PetscAbsReal(v[d] - u[d]) > 0.05) *returns = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrySide(PatchTree *tree, PatchInverse *own, Contact *contact)
{
  const Index n       = own->nurbs->dim == 3 ? 5 : PETSC_STATIC_ARRAY_LENGTH(SAMPLES);
  const Box   samples = BoxSide((Box){{0, 0, 0}, {n, own->nurbs->dim > 1 ? n : 1, own->nurbs->dim > 2 ? n : 1}}, contact->side);

  PetscFunctionBegin;
  ForBox (i, &samples) {
    PetscReal u[]     = {SAMPLES[i[0]], SAMPLES[i[1]], SAMPLES[i[2]]};
    PetscBool returns = PETSC_FALSE;

    u[contact->side / 2] = (PetscReal)(contact->side % 2);
    PetscCall(TrySample(tree, own->nurbs, u, contact));
    if (NurbsSize(own->nurbs) > 1 << own->nurbs->dim) PetscCall(StepOut(own, contact->side, u, &returns));
    if (returns) contact->other = contact->patch;
    if (contact->other >= 0) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The middle shows a patch that is there twice, which has no outer side. */
static PetscErrorCode TryPatch(PatchTree *tree, const Domain *domain, PetscInt k, SideSet stated, Contact *contact)
{
  PatchInverse own = {.nurbs = domain->patch[k], .rough = PETSC_TRUE};

  PetscFunctionBegin;
  *contact = (Contact){.patch = k, .side = -1, .other = -1};
  if (!stated) PetscCall(TrySample(tree, domain->patch[k], (PetscReal[]){0.5, 0.5, 0.5}, contact));
  for (PetscInt side = 0; side < 2 * domain->dim && contact->other < 0; side++) {
    if (!domain->boundary[k][side] || stated >> side & 1 || NurbsIsCollapsed(domain->patch[k], side)) continue;
    contact->side = side;
    PetscCall(TrySide(tree, &own, contact));
  }
  PetscCall(PetscFree(own.start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainFindContact(const Domain *domain, const SideSet stated[], Contact *contact)
{
  PatchTree tree;

  PetscFunctionBegin;
  *contact = (Contact){.other = -1};
  PetscCall(PatchTreeCreate(domain, PETSC_TRUE, &tree));
  for (PetscInt k = 0; k < domain->patches && contact->other < 0; k++) PetscCall(TryPatch(&tree, domain, k, stated[k], contact));
  PetscCall(PatchTreeFree(&tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
