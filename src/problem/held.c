#include "problem/held.h"
#include "trim/trim.h"

/* Collective. Marks the cells of a region at some point of which a function is not zero. */
static PetscErrorCode MarkSupport(const Mesh *mesh, const Domain *domain, Region region, const Function *function, Mark marks[])
{
  Buffer       memory = {0};
  PetscScalar *value;
  Grid         grid;

  PetscFunctionBegin;
  if (FunctionIsZero(function)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridBegin(&grid, mesh, domain, 0));
  while (RegionNext(&region, &grid))
    ForBox (cell, &region.cells) {
      Region one = region;

      if (!RegionHasCell(&region, mesh, MeshPlace(mesh, cell))) continue;
      one.cells = BoxOf(cell);
      PetscCall(GridSetPart(&grid, &one));
      PetscCall(BufferGet(&memory, grid.size, &value));
      PetscCall(GridSample(&grid, function, 1, value));
      for (PetscInt k = 0; k < grid.size; k++) marks[(size_t)region.tile * mesh->volume + MeshPlace(mesh, cell)] |= value[k] != 0;
    }
  PetscCall(BufferFree(&memory));
  PetscCall(GridEnd(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Looks at one component after another, until one is loose on some piece. `anchored` may be NULL. */
static PetscErrorCode FindLoosePiece(const EllipticProblem *problem, const Mesh *mesh, const Mark anchored[], PetscBool *found,
                                     PetscReal x[3])
{
  const Domain *domain = problem->domain;
  SideSet      *held;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  PetscCall(PetscMalloc1(domain->patches, &held));
  for (PetscInt c = 0; c < (problem->fixed ? problem->dof : 1) && !*found; c++) {
    PetscInt pieces, loose;
    SideSet  any = 0;

    for (PetscInt k = 0; k < domain->patches; k++) {
      held[k] = 0;
      for (PetscInt side = 0; side <= CUT_SIDE; side++) held[k] |= ComponentIsHeld(problem, k, side, c) << side;
      any |= held[k];
    }
    PetscCall(CountLoosePieces(mesh, domain, held, anchored, &pieces, &loose, x));
    *found = (PetscBool)(loose > 0 && (any || pieces > 1));
  }
  PetscCall(PetscFree(held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. The same, with the cells on which a reaction or a spring acts. */
static PetscErrorCode FindUnanchoredPiece(const EllipticProblem *problem, const Mesh *mesh, PetscBool *found, PetscReal x[3])
{
  SideSet       *sides;
  Mark          *anchored;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, 0, NULL, &anchored));
  PetscCall(FindSidesOfKinds(problem->space, problem->domain, NEUMANN_SIDES, &sides));
  error = MarkSupport(mesh, problem->domain, (Region){0}, &problem->form.reaction, anchored);
  if (!error) error = MarkSupport(mesh, problem->domain, (Region){.sides = sides}, &problem->robin, anchored);
  if (!error) error = FindLoosePiece(problem, mesh, anchored, found, x);
  PetscCall(PetscFree(sides));
  PetscCall(PetscFree(anchored));
  PetscFunctionReturn(error);
}

PetscErrorCode CheckPiecesAreHeld(const EllipticProblem *problem)
{
  const Mesh    *mesh  = problem->space->mesh;
  PetscBool      found = PETSC_FALSE;
  PetscReal      x[3]  = {0, 0, 0};
  Mesh          *parted;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!mesh->cuts) PetscFunctionReturn(PETSC_SUCCESS);
  error = MeshPartGaps(mesh, problem->domain, &parted);
  if (!error) error = FindLoosePiece(problem, parted ? parted : mesh, NULL, &found, x);
  if (!error && found) error = FindUnanchoredPiece(problem, parted ? parted : mesh, &found, x);
  PetscCall(MeshDestroy(&parted));
  PetscCall(error);
  PetscCheck(!found, mesh->comm, PETSC_ERR_USER_INPUT,
             "Nothing holds the piece of the trimmed domain near (%g, %g, %g), since it meets no side with Dirichlet values; trim it away, "
             "or give them on the cut, which is boundary %" PetscInt_FMT,
             (double)x[0], (double)x[1], (double)x[2], DomainCountBoundaries(problem->domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}
