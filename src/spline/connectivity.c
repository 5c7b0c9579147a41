#include "spline/connectivity.h"

PetscErrorCode ConnectivityCreate(PetscInt dim, PetscInt patches, Connectivity **connectivity)
{
  Connectivity *c;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  *c = (Connectivity){.references = 1, .dim = dim, .patches = patches};
  PetscCall(PetscCalloc1(patches, &c->glue));
  for (PetscInt k = 0; k < patches; k++)
    for (PetscInt side = 0; side < 6; side++) c->glue[k][side].patch = OUTER_SIDE;
  *connectivity = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Connectivity *ConnectivityReference(Connectivity *connectivity)
{
  connectivity->references++;
  return connectivity;
}

PetscErrorCode ConnectivityDestroy(Connectivity **connectivity)
{
  Connectivity *c = *connectivity;

  PetscFunctionBegin;
  *connectivity = NULL;
  if (!c || --c->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(c->glue));
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ConnectivityJoin(Connectivity *connectivity, PetscInt patch, PetscInt side, Glue glue)
{
  Glue back = {.patch = patch, .side = side, .periodic = glue.periodic};

  for (PetscInt d = 0; d < 3; d++) {
    if (d == side / 2 || d >= connectivity->dim) {
      glue.direction[d] = d == side / 2 ? glue.side / 2 : d;
      glue.reversed[d]  = PETSC_FALSE;
    }
    back.direction[glue.direction[d]] = d;
    back.reversed[glue.direction[d]]  = glue.reversed[d];
  }
  connectivity->glue[patch][side]           = glue;
  connectivity->glue[glue.patch][glue.side] = back;
  connectivity->interfaces++;
}

void ConnectivityJoinPeriodic(Connectivity *connectivity, PetscInt d)
{
  ConnectivityJoin(connectivity, 0, 2 * d, (Glue){.patch = 0, .side = 2 * d + 1, .direction = {0, 1, 2}, .periodic = PETSC_TRUE});
}

SideSet ConnectivityGluedSides(const Connectivity *connectivity, PetscInt patch)
{
  SideSet sides = 0;

  for (PetscInt side = 0; side < 6; side++)
    if (connectivity->glue[patch][side].patch != OUTER_SIDE) sides |= 1 << side;
  return sides;
}

static PetscBool GlueEqual(const Glue *a, const Glue *b)
{
  for (PetscInt d = 0; d < 3; d++)
    if (a->direction[d] != b->direction[d] || a->reversed[d] != b->reversed[d]) return PETSC_FALSE;
  return (PetscBool)(a->patch == b->patch && a->side == b->side && a->periodic == b->periodic);
}

PetscBool ConnectivityEqual(const Connectivity *a, const Connectivity *b)
{
  if (a->dim != b->dim || a->patches != b->patches) return PETSC_FALSE;
  for (PetscInt k = 0; k < a->patches; k++)
    for (PetscInt side = 0; side < 6; side++)
      if (!GlueEqual(&a->glue[k][side], &b->glue[k][side])) return PETSC_FALSE;
  return PETSC_TRUE;
}

Box GlueMap(const Glue *glue, PetscInt side, const Box *box, const Box *all)
{
  Box image = BoxSide(*all, glue->side);

  for (PetscInt d = 0; d < 3; d++) {
    const PetscInt e = glue->direction[d];

    if (d == side / 2) continue;
    image.lo[e] = glue->reversed[d] ? all->hi[e] - box->hi[d] : box->lo[d];
    image.hi[e] = glue->reversed[d] ? all->hi[e] - box->lo[d] : box->hi[d];
  }
  return image;
}
