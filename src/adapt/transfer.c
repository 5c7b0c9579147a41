/* Moving a spline to another space on the same level 0.

   The THB coefficient of a function is the coefficient of its mother B-spline on the active cells of its level. So all goes
   through THB coefficients: the source's are expanded on the levels of the target, after those that it lacks have been fitted. */
#include "adapt/adapt.h"
#include "adapt/source.h"

#define ALL_LEVELS (-1)

/* To the owned ACTIVE slots of a level, adds a multiple of the B-spline coefficients of a local vector of another space. */
static PetscErrorCode AddExpansion(const Space *from, const PetscScalar local[], Index level, PetscScalar factor, SlotSpline *to)
{
  const Space *space      = &to->space;
  const size_t dof        = to->dof;
  Extraction   extraction = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < space->mesh->owned; t++) {
    const PetscInt *slot = SpaceTileOwnedSlots(space, t), n = BoxSize(&space->tile[t].functions);

    if (level != ALL_LEVELS && space->mesh->key[t].level != level) continue;
    PetscCall(ExtractionStart(&extraction, from, space->mesh->key[t].patch, space->mesh->key[t].level, &space->tile[t].functions));
    for (size_t c = 0; c < dof; c++) {
      const PetscScalar *coefficient;

      PetscCall(ExtractionExpand(&extraction, local + c, to->dof, &coefficient));
      for (PetscInt k = 0; k < n; k++)
        if (slot[k] >= 0 && space->state[slot[k]] == ACTIVE) to->value[slot[k] * dof + c] += factor * coefficient[k];
    }
  }
  PetscCall(ExtractionFree(&extraction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the values on the ACTIVE slots of a space. */
static void CopyToLocal(const SlotSpline *spline, const Space *space, PetscScalar local[])
{
  const size_t dof = spline->dof;

  for (PetscInt s = 0; s < space->slots; s++) {
    if (space->local[s] < 0) continue;
    for (size_t c = 0; c < dof; c++) local[space->local[s] * dof + c] = spline->value[s * dof + c];
  }
}

/* An HB coefficient is the THB one less what the HB functions of coarser levels give. */
PetscErrorCode ConvertFromTruncated(const Space *space, PetscInt dof, PetscScalar local[])
{
  SlotSpline spline;

  PetscFunctionBegin;
  if (space->truncated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SlotSplineCreate(space, PETSC_FALSE, dof, &spline));
  for (PetscInt level = 0; level < space->mesh->levels; level++) {
    const size_t first = (size_t)space->firstSlot[level], end = (size_t)space->firstSlot[level + 1];

    if (level) PetscCall(AddExpansion(&spline.space, spline.value, level, -1, &spline));
    for (size_t s = first; s < end; s++) {
      if (space->local[s] < 0) continue;
      for (PetscInt c = 0; c < dof; c++) spline.value[s * dof + c] += local[(size_t)space->local[s] * dof + c];
    }
    PetscCall(SlotSplineShare(&spline));
  }
  CopyToLocal(&spline, space, local);
  PetscCall(SlotSplineFree(&spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlotSplineCreateFromLocal(const TransferSource *source, const Space *from, PetscInt dof, const PetscScalar local[],
                                         SlotSpline *spline)
{
  PetscFunctionBegin;
  PetscCall(SlotSplineCreate(source->view, PETSC_TRUE, dof, spline));
  PetscCall(AddExpansion(from, local, ALL_LEVELS, 1, spline));
  PetscCall(SlotSplineShare(spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferSpline(const Space *from, const PetscScalar fromLocal[], const Space *to, PetscInt dof, PetscScalar toLocal[])
{
  TransferSource source;
  SlotSpline     before, after;

  PetscFunctionBegin;
  PetscCall(TransferSourceCreate(from, to->mesh, &source));
  PetscCall(SlotSplineCreateFromLocal(&source, from, dof, fromLocal, &before));
  PetscCall(SlotSplineCreate(to, PETSC_TRUE, dof, &after));
  if (!source.nested) PetscCall(FitLostSlots(&source, &before));
  PetscCall(AddExpansion(&before.space, before.value, ALL_LEVELS, 1, &after));
  PetscCall(SlotSplineShare(&after));
  CopyToLocal(&after, to, toLocal);
  PetscCall(SlotSplineFree(&before));
  PetscCall(SlotSplineFree(&after));
  PetscCall(TransferSourceFree(&source));
  PetscCall(ConvertFromTruncated(to, dof, toLocal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
