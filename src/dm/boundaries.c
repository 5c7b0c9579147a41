/* The boundaries of a DMTHB, and which of them are Dirichlet sides. */
#include "dm/boundaries.h"
#include "dm/geometry.h"
#include "dm/thb.h"

/*@
  DMTHBSetDirichletSides - Sets the sides on which the unknowns vanish

  Logically Collective

  Input Parameters:
+ dm    - the `DMTHB`, before DMSetUp()
. n     - the number of boundaries, or `PETSC_DECIDE` for all outer sides
- sides - the numbers of the boundaries, which are copied; may be NULL unless n is positive

  Options Database Key:
. -dm_thb_dirichlet <sides> - all, none, or a list of boundaries; the default is all

  Level: beginner

  Notes:
  On one patch the boundaries are its sides: 1 and 2 are the lower and upper end of the first direction, 3 and 4 of the second, 5 and 6
  of the third. DMTHBGetNumBoundaries() tells what they are on several. DMSetUp() refuses a number that has no outer side.

.seealso: `DMTHB`, `DMTHBGetNumBoundaries()`, `DMTHBProjectBoundary()`, `DMTHBGetNumUnknowns()`
@*/
PetscErrorCode DMTHBSetDirichletSides(DM dm, PetscInt n, const PetscInt sides[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  MPI_Comm comm = PetscObjectComm((PetscObject)dm);

  PetscCheck(n >= 0 || n == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE, "The number of sides is %" PetscInt_FMT, n);
  if (n > 0) PetscAssertPointer(sides, 3);
  for (PetscInt k = 0; k < n; k++)
    PetscCheck(sides[k] >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "There is no side %" PetscInt_FMT "; sides and boundaries are numbered from 1", sides[k]);
  PetscCall(PetscFree(thb->recipe.side));
  PetscCall(PetscMalloc1(PetscMax(n, 0), &thb->recipe.side));
  for (PetscInt k = 0; k < n; k++) thb->recipe.side[k] = sides[k];
  thb->recipe.sides       = n;
  thb->recipe.given.sides = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCheckSupports(DM dm, PetscInt n, const PetscInt number[])
{
  MPI_Comm      comm   = Comm(dm);
  const Domain *domain = ((DM_THB *)dm->data)->traits.domain;
  PetscBool    *used;
  PetscInt      k = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(domain->boundaries + 1, &used));
  for (PetscInt i = 0; i < 6 * domain->patches; i++) used[domain->boundary[i / 6][i % 6]] = PETSC_TRUE;
  while (k < n && (number[k] <= domain->boundaries ? used[number[k]] : number[k] == DomainBoundary(domain, 0, CUT_SIDE))) k++;
  PetscCall(PetscFree(used));
  if (k >= n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(number[k] > domain->boundaries, comm, PETSC_ERR_ARG_WRONG,
             "%s %" PetscInt_FMT " of %s is glued or lies inside the domain, so it cannot be a Dirichlet side or have a fixed component; "
             "leave it out, or for a crack give -dm_thb_interfaces none",
             domain->patches > 1 ? "Boundary" : "Side", number[k], domain->name);
  PetscCheck(domain->patches > 1 || domain->levelSet.call, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no side %" PetscInt_FMT " in %dD; sides are numbered from 1 to %d", number[k], (int)domain->dim,
             2 * (int)domain->dim);
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE,
          "There is no boundary %" PetscInt_FMT "; %s has %" PetscInt_FMT ", which -dm_view ::ascii_info_detail lists", number[k],
          domain->name, DomainCountBoundaries(domain));
}

/* A checkpoint that was not trimmed gives a new cut Dirichlet values if all its boundaries have them. */
static PetscBool WasDirichlet(const Preamble *saved, const Domain *domain, PetscInt patch, PetscInt side)
{
  if (side != CUT_SIDE) return (PetscBool)(saved->dirichlet[patch] >> side & 1);
  if (saved->cut != NO_CUT) return (PetscBool)(saved->cut == DIRICHLET_CUT);
  for (PetscInt i = 0; i < 6 * domain->patches; i++)
    if (domain->boundary[i / 6][i % 6] && !WasDirichlet(saved, domain, i / 6, i % 6)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode DMTHBFindDirichletSides(DM dm)
{
  Recipe         *recipe = &((DM_THB *)dm->data)->recipe;
  const Domain   *domain = ((DM_THB *)dm->data)->traits.domain;
  const Preamble *saved  = recipe->given.sides || !recipe->saved.dirichlet ? NULL : &recipe->saved;

  PetscFunctionBegin;
  PetscCall(DMTHBCheckSupports(dm, recipe->sides, recipe->side));
  if (recipe->sides > 0) PetscCall(PetscSortInt(recipe->sides, recipe->side));
  PetscCall(PetscFree(recipe->dirichlet));
  PetscCall(PetscCalloc1(domain->patches, &recipe->dirichlet));
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side <= CUT_SIDE; side++) {
      const PetscInt boundary = DomainBoundary(domain, k, side);
      PetscInt       place    = 0;

      if (!boundary || (saved && !WasDirichlet(saved, domain, k, side))) continue;
      if (recipe->sides != PETSC_DECIDE) PetscCall(PetscFindInt(boundary, recipe->sides, recipe->side, &place));
      if (place >= 0) recipe->dirichlet[k] |= 1 << side;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetNumBoundaries - Gets the number of boundaries, by which the outer sides are named

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. boundaries - the number; boundaries are numbered from 1

  Level: intermediate

  Notes:
  The boundaries of one patch are its 2 dim sides, of which those that are glued are empty. On several patches they are the boundaries
  of the geometry file, and one more if those leave out some outer sides. Without such a list each outer side is a boundary, in the
  order of patches and sides. The cut of a trimmed domain comes last.

.seealso: `DMTHB`, `DMTHBGetSideBoundary()`, `DMTHBSetDirichletSides()`, `DMTHBLoopCells()`
@*/
PetscErrorCode DMTHBGetNumBoundaries(DM dm, PetscInt *boundaries)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (boundaries) *boundaries = DomainCountBoundaries(thb->traits.domain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetSideBoundary - Tells which boundary a side of a patch belongs to, and whether it is a Dirichlet side

  Not Collective

  Input Parameters:
+ dm    - the `DMTHB`, after DMSetUp()
. patch - the patch, from 0
- side  - its side, from 1 to 2 dim; on a trimmed domain, 2 dim + 1 is the cut

  Output Parameters:
+ boundary  - the number of the boundary, which is 0 if the side is glued or has collapsed inside the domain; or NULL
- dirichlet - whether it is a Dirichlet side, or NULL

  Level: intermediate

.seealso: `DMTHB`, `DMTHBGetNumBoundaries()`, `DMTHBSetDirichletSides()`
@*/
PetscErrorCode DMTHBGetSideBoundary(DM dm, PetscInt patch, PetscInt side, PetscInt *boundary, PetscBool *dirichlet)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const PetscBool cut = (PetscBool)(thb->space->mesh->cuts && side == 2 * dm->dim + 1);
  const PetscInt  bit = cut ? CUT_SIDE : side - 1;

  PetscCall(CheckPatchSide(PETSC_COMM_SELF, thb->traits.domain->patches, dm->dim, patch, cut ? 1 : side));
  if (boundary) *boundary = DomainBoundary(thb->traits.domain, patch, bit);
  if (dirichlet) *dirichlet = (PetscBool)(thb->space->dirichlet[patch] >> bit & 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
