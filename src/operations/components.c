/* Some of the components of a DMTHB as a DMTHB of their own, which is what PCFIELDSPLIT works with. */
#include "dm/derived.h"
#include "dm/thb.h"
#include "operations/methods.h"

static PetscErrorCode CreateComponentIS(DM dm, PetscInt n, const PetscInt components[], IS *is)
{
  const DM_THB    *thb      = dm->data;
  const Numbering *unknowns = &thb->space->unknowns;
  PetscInt        *index, consecutive = 1;

  PetscFunctionBegin;
  while (consecutive < n && components[consecutive] == components[0] + consecutive) consecutive++;
  PetscCall(PetscMalloc1((size_t)unknowns->owned * n, &index));
  for (PetscInt i = 0; i < unknowns->owned; i++)
    for (PetscInt k = 0; k < n; k++) index[i * n + k] = (unknowns->first + i) * thb->traits.dof + components[k];
  PetscCall(ISCreateGeneral(Comm(dm), unknowns->owned * n, index, PETSC_OWN_POINTER, is));
  if (consecutive == n || !IS_BLOCKS_ARE_CHECKED) PetscCall(ISSetBlockSize(*is, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateSubDM_THB(DM dm, PetscInt n, const PetscInt components[], IS *is, DM *sub)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(n >= 1, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of components is %" PetscInt_FMT "; it must be at least 1", n);
  for (PetscInt k = 0; k < n; k++) {
    PetscCheck(components[k] >= 0 && components[k] < thb->traits.dof, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
               "There is no component %" PetscInt_FMT "; they are numbered from 0 to %" PetscInt_FMT, components[k], thb->traits.dof - 1);
    for (PetscInt j = 0; j < k; j++)
      PetscCheck(components[j] != components[k], Comm(dm), PETSC_ERR_ARG_WRONG, "Component %" PetscInt_FMT " is named twice; name it once",
                 components[k]);
  }
  if (is) PetscCall(CreateComponentIS(dm, n, components, is));
  if (sub) PetscCall(DMTHBCreateWithComponents(dm, n, sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each component is a field, named by its number. */
PetscErrorCode DMCreateFieldDecomposition_THB(DM dm, PetscInt *n, char ***names, IS **is, DM **sub)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (n) *n = thb->traits.dof;
  if (names) PetscCall(PetscMalloc1(thb->traits.dof, names));
  if (is) PetscCall(PetscMalloc1(thb->traits.dof, is));
  if (sub) PetscCall(PetscMalloc1(thb->traits.dof, sub));
  for (PetscInt c = 0; c < thb->traits.dof; c++) {
    char name[24];

    PetscCall(PetscSNPrintf(name, sizeof(name), "%" PetscInt_FMT, c));
    if (names) PetscCall(PetscStrallocpy(name, &(*names)[c]));
    PetscCall(DMCreateSubDM_THB(dm, 1, &c, is ? &(*is)[c] : NULL, sub ? &(*sub)[c] : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateFieldIS_THB(DM dm, PetscInt *n, char ***names, IS **is)
{
  return DMCreateFieldDecomposition_THB(dm, n, names, is, NULL);
}

/* DMs that share their mesh, as clones and sub-DMs do, and have the same unknowns on it. Of others nothing is known. */
PetscErrorCode DMGetCompatibility_THB(DM dm, DM other, PetscBool *compatible, PetscBool *known)
{
  DM_THB *first, *second;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)other, DMTHB, known));
  if (!*known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBGetReady(dm, &first));
  PetscCall(DMTHBGetReady(other, &second));
  *known      = (PetscBool)(first->space->mesh == second->space->mesh);
  *compatible = *known;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The components of all parts, one part after another. */
PetscErrorCode DMCreateSuperDM_THB(DM parts[], PetscInt n, IS **is, DM *whole)
{
  PetscInt dof = 0, *component, first = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    DM_THB *thb;

    PetscCall(DMTHBGetReady(parts[k], &thb));
    PetscCheck(thb->space->mesh == ((DM_THB *)parts[0]->data)->space->mesh, Comm(parts[0]), PETSC_ERR_SUP,
               "DM %" PetscInt_FMT " does not share the space of DM 0; make the parts with DMClone() or DMCreateSubDM()", k);
    dof += thb->traits.dof;
  }
  PetscCall(DMTHBCreateWithComponents(parts[0], dof, whole));
  if (!is) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, is));
  PetscCall(PetscMalloc1(dof, &component));
  for (PetscInt c = 0; c < dof; c++) component[c] = c;
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt count = ((DM_THB *)parts[k]->data)->traits.dof;

    PetscCall(CreateComponentIS(*whole, count, component + first, &(*is)[k]));
    first += count;
  }
  PetscCall(PetscFree(component));
  PetscFunctionReturn(PETSC_SUCCESS);
}
