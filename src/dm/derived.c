#include "dm/derived.h"
#include "dm/setup.h"
#include "dm/state.h"

/* A DM that has the traits of another keeps its equation, fixed components and point loads only if it has as many components. */
static PetscErrorCode InheritEquation(DM like, DM dm)
{
  const DM_THB     *from  = like->data;
  DM_THB           *to    = dm->data;
  const PointLoads *loads = &from->pointLoads;
  const size_t      n     = (size_t)DomainCountBoundaries(from->traits.domain) * from->traits.dof;

  PetscFunctionBegin;
  if (to->traits.dof != from->traits.dof) {
    to->traits.equation = DMTHB_EQUATION_DIFFUSION;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (from->fixed) {
    PetscCall(PetscMalloc1(n, &to->fixed));
    PetscCall(PetscArraycpy(to->fixed, from->fixed, n));
  }
  PetscCall(PointLoadsCreate(loads->count, like->dim, to->traits.dof, &to->pointLoads));
  PetscCall(PetscArraycpy(to->pointLoads.patch, loads->patch, loads->count));
  PetscCall(PetscArraycpy(to->pointLoads.parameters, loads->parameters, (size_t)loads->count * like->dim));
  PetscCall(PetscArraycpy(to->pointLoads.force, loads->force, (size_t)loads->count * to->traits.dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an empty DM a DMTHB that is set up, as DMTHBCreateLike() describes it. After an error the DM is destroyed. */
static PetscErrorCode SetUpLike(DM like, Mesh **mesh, PetscInt dof, DM *dm)
{
  DM_THB        *thb;
  const char    *prefix;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMSetType(*dm, DMTHB));
  PetscCall(DMSetDimension(*dm, like->dim));
  PetscCall(DMGetOptionsPrefix(like, &prefix));
  PetscCall(DMSetOptionsPrefix(*dm, prefix));
  PetscCall(DMSetMatType(*dm, like->mattype));
  PetscCall(DMSetVecType(*dm, like->vectype));
  PetscCall(DMSetApplicationContext(*dm, like->ctx));
  thb             = (*dm)->data;
  thb->traits     = ((DM_THB *)like->data)->traits;
  thb->traits.dof = dof;
  DomainReference(thb->traits.domain);
  PetscCall(InheritEquation(like, *dm));
  PetscCall(WeakFormCopy(&((DM_THB *)like->data)->traits.form, &thb->traits.form));
  error = DMTHBAdoptMesh(*dm, ((DM_THB *)like->data)->space->dirichlet, mesh);
  if (error) PetscCall(DMDestroy(dm));
  PetscCall(error);
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMClone() has made the empty DM. The clone shares the mesh. */
PetscErrorCode DMClone_THB(DM dm, DM *clone)
{
  DM_THB        *thb = dm->data;
  Mesh          *mesh;
  PetscErrorCode error;

  PetscFunctionBegin;
  error = DMTHBGetReady(dm, &thb);
  if (error) PetscCall(DMDestroy(clone));
  PetscCall(error);
  mesh = MeshReference(thb->space->mesh);
  PetscCall(SetUpLike(dm, &mesh, thb->traits.dof, clone));
  PetscCall(DMTHBInheritState(dm, *clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCreateLike(DM like, Mesh **mesh, PetscInt dof, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DMCreate(PetscObjectComm((PetscObject)like), dm));
  PetscCall(SetUpLike(like, mesh, dof, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCreateWithComponents(DM dm, PetscInt n, DM *sub)
{
  const DMTHBCoefficient perComponent[] = {DMTHB_SOURCE, DMTHB_DIRICHLET, DMTHB_NEUMANN};
  Mesh                  *mesh           = MeshReference(((DM_THB *)dm->data)->space->mesh);

  PetscFunctionBegin;
  PetscCall(DMTHBCreateLike(dm, &mesh, n, sub));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(perComponent); k++)
    ((DM_THB *)(*sub)->data)->traits.coefficient[perComponent[k]].call = NULL;
  PetscCall(PointLoadsFree(&((DM_THB *)(*sub)->data)->pointLoads));
  PetscCall(WeakFormFree(&((DM_THB *)(*sub)->data)->traits.form));
  PetscFunctionReturn(PETSC_SUCCESS);
}
