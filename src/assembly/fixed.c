/* Boundaries on which single components are fixed. Their coefficients stay among the unknowns.

   For one component, these boundaries are further Dirichlet sides. So all is done in a second space on the same mesh that has them as
   such. It has the same slots, and the same layout of a local vector. */
#include "assembly/assembly.h"

static PetscBool IsFixedSomewhere(const EllipticProblem *problem, PetscInt component)
{
  for (PetscInt k = 0; k < problem->domain->patches; k++)
    for (PetscInt side = 0; side < 2 * problem->domain->dim; side++)
      if (ComponentIsFixed(problem, k, side, component)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode CreateComponentSpace(const EllipticProblem *problem, PetscInt component, Space **space)
{
  const Domain *domain = problem->domain;
  SideSet      *sides;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(domain->patches, &sides));
  for (PetscInt k = 0; k < domain->patches; k++) {
    sides[k] = problem->space->dirichlet[k];
    for (PetscInt side = 0; side < 2 * domain->dim; side++)
      if (ComponentIsFixed(problem, k, side, component)) sides[k] |= 1 << side;
  }
  PetscCall(SpaceCreate(problem->space->mesh, problem->space->truncated, sides, NULL, space));
  PetscCall(PetscFree(sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindFixedEntries(const EllipticProblem *problem, PetscInt *count, PetscInt *entry[])
{
  const Space *space  = problem->space;
  Buffer       memory = {0};
  PetscInt    *found  = NULL;

  PetscFunctionBegin;
  *count = 0;
  for (PetscInt c = 0; c < problem->dof; c++) {
    Space *held;

    if (!IsFixedSomewhere(problem, c)) continue;
    PetscCall(CreateComponentSpace(problem, c, &held));
    PetscCall(BufferGet(&memory, *count + space->unknowns.owned - held->unknowns.owned, &found));
    for (PetscInt s = 0; s < space->owned; s++)
      if (space->unknowns.of[s] >= 0 && held->unknowns.of[s] < 0) found[(*count)++] = space->unknowns.of[s] * problem->dof + c;
    PetscCall(SpaceDestroy(&held));
  }
  PetscCall(PetscMalloc1(*count, entry));
  PetscCall(PetscArraycpy(*entry, found, *count));
  PetscCall(PetscSortInt(*count, *entry));
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One component of the Dirichlet value. The others need not be finite where they are free. */
typedef struct {
  const Function *whole;
  PetscInt        component;
  PetscScalar    *value; /* room for all components */
} ComponentFunction;

static PetscErrorCode CallComponent(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  const ComponentFunction *part = context;

  PetscFunctionBeginHot;
  PetscCall(part->whole->call(dim, x, normal, part->value, part->whole->context));
  *value = part->value[part->component];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProjectComponent(const EllipticProblem *problem, PetscInt component, PetscScalar local[])
{
  ComponentFunction part   = {.whole = &problem->dirichlet, .component = component};
  EllipticProblem   scalar = {.domain = problem->domain, .dof = 1, .dirichlet = problem->dirichlet};
  Space            *held;
  PetscScalar      *projected;
  PetscErrorCode    error;

  PetscFunctionBegin;
  PetscCall(CreateComponentSpace(problem, component, &held));
  PetscCall(PetscCalloc2(problem->dof, &part.value, held->locals, &projected));
  scalar.space = held;
  if (problem->dirichlet.call) scalar.dirichlet = (Function){.call = CallComponent, .context = &part, .name = problem->dirichlet.name};
  error = ProjectBoundary(&scalar, projected);
  for (PetscInt s = 0; s < held->slots; s++)
    if (held->local[s] >= 0 && held->unknowns.of[s] < 0)
      local[(size_t)held->local[s] * problem->dof + component] = projected[held->local[s]];
  PetscCall(PetscFree2(part.value, projected));
  PetscCall(SpaceDestroy(&held));
  PetscFunctionReturn(error);
}

PetscErrorCode ProjectFixedComponents(const EllipticProblem *problem, PetscScalar local[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < problem->dof; c++)
    if (IsFixedSomewhere(problem, c)) PetscCall(ProjectComponent(problem, c, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
