#include "dm/state.h"
#include "adapt/state.h"
#include "dm/thb.h"

static PetscErrorCode GetRules(const DM_THB *thb, Rule rule[3])
{
  Grid grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, thb->space->mesh, thb->traits.domain, 0));
  PetscCall(GridSetQuadrature(&grid, 0, thb->traits.form.points));
  PetscCall(PetscArraycpy(rule, grid.rule, 3));
  PetscCall(GridFree(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetStateSize - Gives each quadrature point of the weak form some numbers of its own, such as a history variable or a plastic strain

  Logically Collective

  Input Parameters:
+ dm - the `DMTHB`, before or after DMSetUp()
- n  - the numbers at each point, which start as zeros; or 0 for no state

  Level: intermediate

  Notes:
  The terms read them as point->state, and only DMTHBUpdateState() changes them. A point on a side has the state of the nearest point in
  its cell.

  A DM from DMTHBRefine(), DMTHBCoarsen() or DMClone() gets a copy. Each of its points takes the state of the nearest point in the old cell
  that holds it. Nothing is interpolated, so an admissible state stays so. Coarsening can drop a peak.

  A trimmed domain cannot have a state.

.seealso: `DMTHB`, `DMTHBUpdateState()`, `DMTHBGetState()`, `DMTHBSetResidual()`
@*/
PetscErrorCode DMTHBSetStateSize(DM dm, PetscInt n)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCheck(n >= 0, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The size of the state is %" PetscInt_FMT "; it must not be negative", n);
  PetscCall(VecDestroy(&thb->traits.form.state));
  thb->traits.form.states = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetState - Gets the state of the quadrature points as a vector, to save or restore it

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp() and DMTHBSetStateSize()

  Output Parameter:
. state - the parallel vector, with a block for each point; it belongs to the DM

  Level: advanced

  Notes:
  The cells are in the order of DMTHBGetCell(), and their points have the first direction fastest. For one tile size the whole order does
  not depend on the ranks, so VecView() and VecLoad() can keep the state beside a checkpoint.

.seealso: `DMTHB`, `DMTHBSetStateSize()`, `DMTHBUpdateState()`
@*/
PetscErrorCode DMTHBGetState(DM dm, Vec *state)
{
  DM_THB *thb;
  Rule    rule[3];

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscAssertPointer(state, 2);
  WeakForm   *form = &thb->traits.form;
  const Mesh *mesh = thb->space->mesh;

  PetscCheck(form->states, Comm(dm), PETSC_ERR_ARG_WRONGSTATE, "The form has no state; call DMTHBSetStateSize()");
  PetscCheck(!mesh->cuts, Comm(dm), PETSC_ERR_SUP, "A trimmed domain cannot have a state at its points; keep it in an auxiliary vector");
  if (!form->state) {
    PetscCall(GetRules(thb, rule));
    const PetscInt points = rule[0].count * rule[1].count * rule[2].count;

    PetscCheck((PetscReal)mesh->cells * (PetscReal)points * (PetscReal)form->states < (PetscReal)PETSC_MAX_INT, Comm(dm),
               PETSC_ERR_ARG_OUTOFRANGE, "The state has more numbers than a PetscInt can count; use a PETSc with 64-bit indices");
    PetscCall(VecCreateMPI(Comm(dm), MeshOwnedCells(mesh) * points * form->states, mesh->cells * points * form->states, &form->state));
    PetscCall(VecSetBlockSize(form->state, form->states));
    PetscCall(PetscObjectSetName((PetscObject)form->state, "state"));
  }
  *state = form->state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBInheritState(DM from, DM to)
{
  const DM_THB      *source = from->data, *target = to->data;
  const PetscScalar *before;
  PetscScalar       *after;
  Vec                state;
  Rule               rule[3];

  PetscFunctionBegin;
  if (!source->traits.form.state) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetRules(source, rule));
  PetscCall(DMTHBGetState(to, &state));
  PetscCall(VecGetArrayRead(source->traits.form.state, &before));
  PetscCall(VecGetArrayWrite(state, &after));
  PetscCall(TransferState(rule, source->traits.form.states, source->space->mesh, before, target->space->mesh, after));
  PetscCall(VecRestoreArrayWrite(state, &after));
  PetscCall(VecRestoreArrayRead(source->traits.form.state, &before));
  PetscFunctionReturn(PETSC_SUCCESS);
}
