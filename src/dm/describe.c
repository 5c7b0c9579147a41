/* The functions that describe a space before DMSetUp(). */
#include "dm/thb.h"

/* How many directions count. All three do while the dimension is not known. */
static PetscInt Directions(DM dm)
{
  return dm->dim > 0 ? PetscMin(dm->dim, 3) : 3;
}

/*@
  DMTHBSetDegree - Sets the degree along each direction

  Logically Collective

  Input Parameters:
+ dm - the `DMTHB`, before DMSetUp()
. p  - the degree along the first direction, from 1 to 8
. q  - the degree along the second
- r  - the degree along the third

  Options Database Key:
. -dm_thb_degree <p,q,r> - the degrees, or one for all directions; the default is 2

  Level: beginner

  Note:
  Directions beyond the dimension are ignored; give them any valid degree.

.seealso: `DMTHB`, `DMTHBGetDegree()`, `DMTHBSetCells()`, `DMTHBSetKnots()`
@*/
PetscErrorCode DMTHBSetDegree(DM dm, PetscInt p, PetscInt q, PetscInt r)
{
  const PetscInt degree[] = {p, q, r};
  DM_THB        *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  for (PetscInt d = 0; d < Directions(dm); d++)
    PetscCheck(degree[d] >= 1 && degree[d] <= MAX_DEGREE, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
               "The degree is %" PetscInt_FMT "; it must be from 1 to %d", degree[d], MAX_DEGREE);
  for (PetscInt d = 0; d < 3; d++) thb->traits.degree[d] = PetscClipInterval(degree[d], 1, MAX_DEGREE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetCells - Sets the number of level-0 cells in each knot span of the geometry

  Logically Collective

  Input Parameters:
+ dm - the `DMTHB`, before DMSetUp()
. n  - the number along the first direction
. m  - the number along the second
- k  - the number along the third

  Options Database Key:
. -dm_thb_cells <n,m,k> - the numbers, or one for all directions; the default is 8

  Level: beginner

  Note:
  On the geometry's knots the space keeps the geometry's continuity, if that is lower than the degree less 1. Directions that
  an interface ties together get the knots of both patches, and the larger number of cells.

.seealso: `DMTHB`, `DMTHBSetKnots()`, `DMTHBSetUniformRefinements()`
@*/
PetscErrorCode DMTHBSetCells(DM dm, PetscInt n, PetscInt m, PetscInt k)
{
  const PetscInt cells[] = {n, m, k};
  DM_THB        *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  for (PetscInt d = 0; d < Directions(dm); d++)
    PetscCheck(cells[d] >= 1, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of cells is %" PetscInt_FMT "; it must be at least 1",
               cells[d]);
  for (PetscInt d = 0; d < 3; d++) thb->recipe.cells[d] = PetscMax(cells[d], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetKnots - Sets the level-0 knots of one direction, in place of equal cells

  Logically Collective

  Input Parameters:
+ dm        - the `DMTHB`, before DMSetUp()
. direction - 0, 1 or 2
. n         - the number of knots
- knots     - the knots, which are copied

  Options Database Keys:
+ -dm_thb_knots_x <knots> - the knots of direction 0
. -dm_thb_knots_y <knots> - those of direction 1
- -dm_thb_knots_z <knots> - those of direction 2

  Level: intermediate

  Notes:
  The knots must not decrease. The first and the last are repeated degree + 1 times, and no other more often than the degree; DMSetUp()
  checks this. Their range is scaled to [0,1]. On several patches they are the knots of that direction in each, and are merged with
  those of the directions that interfaces tie to it. DMSetUp() refuses knots that are smoother than the map at one of its kinks.

.seealso: `DMTHB`, `DMTHBSetCells()`, `DMTHBSetDegree()`
@*/
PetscErrorCode DMTHBSetKnots(DM dm, PetscInt direction, PetscInt n, const PetscReal knots[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(direction >= 0 && direction < 3, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The direction is %" PetscInt_FMT "; it must be 0, 1 or 2", direction);
  PetscCheck(n >= 4, Comm(dm), PETSC_ERR_ARG_SIZ, "There are %" PetscInt_FMT " knots; at least 4 are needed", n);
  PetscAssertPointer(knots, 4);
  for (PetscInt j = 1; j < n; j++)
    PetscCheck(knots[j] >= knots[j - 1], Comm(dm), PETSC_ERR_ARG_WRONG, "Knot %" PetscInt_FMT " is %g, after %g; knots must not decrease",
               j, (double)knots[j], (double)knots[j - 1]);
  PetscCheck(knots[n - 1] > knots[0] && !PetscIsInfOrNanReal(knots[n - 1] - knots[0]), Comm(dm), PETSC_ERR_ARG_WRONG,
             "The knots run from %g to %g; they must span a finite interval", (double)knots[0], (double)knots[n - 1]);
  PetscCall(PetscFree(thb->recipe.knots[direction]));
  PetscCall(PetscMalloc1(n, &thb->recipe.knots[direction]));
  for (PetscInt j = 0; j < n; j++) thb->recipe.knots[direction][j] = (knots[j] - knots[0]) / (knots[n - 1] - knots[0]);
  thb->recipe.count[direction] = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetPeriodic - Makes directions of a single patch periodic

  Logically Collective

  Input Parameters:
+ dm - the `DMTHB`, before DMSetUp()
. x  - whether the first direction is periodic
. y  - the same for the second
- z  - the same for the third

  Options Database Key:
. -dm_thb_periodic <x,y,z> - the periodic directions, or none; the default is what a checkpoint or the knots of a PetIGA file show

  Level: intermediate

  Notes:
  The splines are as smooth across the ends as at any simple knot, so n cells with simple knots give n functions. The knots are given as
  for an open direction. Of the n + degree B-splines that do not vanish in the patch, numbers i and i + n are the same function, which
  stands at the later place in the natural numbering. The two sides are no boundary, and need not meet in space.

  If the map, or the weight function of a rational basis, is less smooth across the ends, they are glued with C0 continuity as an
  interface is. DMSetUp() then fails if they do not meet.

.seealso: `DMTHB`, `DMTHBSetKnots()`, `DMTHBSetInterfaces()`
@*/
PetscErrorCode DMTHBSetPeriodic(DM dm, PetscBool x, PetscBool y, PetscBool z)
{
  const PetscBool periodic[] = {x, y, z};
  DM_THB         *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  for (PetscInt d = 0; d < 3; d++) thb->recipe.periodic[d] = periodic[d] ? PETSC_TRUE : PETSC_FALSE;
  thb->recipe.given.periodic = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetBasis - Chooses truncated or plain hierarchical B-splines

  Logically Collective

  Input Parameters:
+ dm    - the `DMTHB`, before DMSetUp()
- basis - `DMTHB_BASIS_THB` or `DMTHB_BASIS_HB`

  Options Database Key:
. -dm_thb_basis <thb,hb> - the basis; the default is thb

  Level: beginner

  Notes:
  Both bases span the same space. Only the truncated one is a partition of unity.

.seealso: `DMTHB`, `DMTHBGetBasis()`, `DMTHBSetAdmissibility()`
@*/
PetscErrorCode DMTHBSetBasis(DM dm, DMTHBBasis basis)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(basis == DMTHB_BASIS_THB || basis == DMTHB_BASIS_HB, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a DMTHBBasis", (int)basis);
  thb->traits.basis = basis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetRational - Divides the basis by the weight function of the geometry

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before DMSetUp()
- rational - whether to divide

  Options Database Key:
. -dm_thb_rational - divide the basis; the default is not to, or what a checkpoint says

  Level: intermediate

  Notes:
  The basis functions become N_i / W, where W is the denominator of the map. If the degree is at least that of the geometry, and the
  knots include its knots, the space then holds every linear function of the coordinates. The coefficients of the constant 1 are the
  weights of the control points. If all weights are 1, nothing changes.

  The weights of each patch are scaled so that W is continuous across the interfaces. DMSetUp() fails if that cannot be done.

.seealso: `DMTHB`, `DMTHBSetBasis()`, `DMTHBCreateNullSpace()`
@*/
PetscErrorCode DMTHBSetRational(DM dm, PetscBool rational)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  thb->recipe.rational       = rational;
  thb->recipe.given.rational = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetDof - Sets the number of components

  Logically Collective

  Input Parameters:
+ dm  - the `DMTHB`, before DMSetUp()
- dof - the number of components, at least 1

  Options Database Key:
. -dm_thb_dof <dof> - the number; the default is 1

  Level: beginner

  Notes:
  All components have the same basis. They are interlaced, so `dof` is the block size of vectors and matrices.

.seealso: `DMTHB`, `DMTHBGetDof()`, `DMCreateSubDM()`
@*/
PetscErrorCode DMTHBSetDof(DM dm, PetscInt dof)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(dof >= 1, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of components is %" PetscInt_FMT "; it must be at least 1", dof);
  thb->traits.dof       = dof;
  thb->recipe.given.dof = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetUniformRefinements - Sets how often DMSetUp() refines all cells, after the boxes

  Logically Collective

  Input Parameters:
+ dm - the `DMTHB`, before DMSetUp()
- n  - the number of refinements

  Options Database Key:
. -dm_refine <n> - the number; the default is 0

  Level: beginner

.seealso: `DMTHB`, `DMTHBAddBoxes()`, `DMRefine()`
@*/
PetscErrorCode DMTHBSetUniformRefinements(DM dm, PetscInt n)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(n >= 0 && n < MAX_LEVELS, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of refinements is %" PetscInt_FMT "; it must be from 0 to %d", n, MAX_LEVELS - 1);
  thb->recipe.refinements = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetAdmissibility - Sets the strict admissibility that DMTHBRefine() and DMTHBCoarsen() keep

  Logically Collective

  Input Parameters:
+ dm   - the `DMTHB`, before or after DMSetUp()
. type - `DMTHB_ADMISSIBLE_T`, `DMTHB_ADMISSIBLE_H` or `DMTHB_ADMISSIBLE_NONE`
- m    - the class, at least 2; it is ignored with `DMTHB_ADMISSIBLE_NONE`

  Options Database Keys:
+ -dm_thb_admissible <t,h,none> - the type; the default is t
- -dm_thb_admissible_class <m>  - the class; the default is 2

  Level: intermediate

  Note:
  On an admissible mesh of class m, the THB (type T) or HB (type H) functions on any cell come from at most m successive levels.

.seealso: `DMTHB`, `DMTHBComputeAdmissibilityClass()`, `DMTHBRefine()`
@*/
PetscErrorCode DMTHBSetAdmissibility(DM dm, DMTHBAdmissibility type, PetscInt m)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCheck((unsigned)type <= DMTHB_ADMISSIBLE_H, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a DMTHBAdmissibility", (int)type);
  PetscCheck(type == DMTHB_ADMISSIBLE_NONE || m >= 2, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The admissibility class is %" PetscInt_FMT "; it must be at least 2", m);
  thb->traits.grading       = (Grading){(GradingType)type, PetscMax(m, 2)};
  thb->recipe.given.grading = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetTileSize - Sets the number of cells along a tile, the unit of ownership and of assembly

  Logically Collective

  Input Parameters:
+ dm   - the `DMTHB`, before DMSetUp()
- size - a power of two from 2 to 64, or `PETSC_DECIDE`

  Options Database Key:
. -dm_thb_tile_size <size> - the size

  Level: advanced

  Notes:
  Small tiles spread a small mesh over more ranks. The space does not depend on their size.

.seealso: `DMTHB`
@*/
PetscErrorCode DMTHBSetTileSize(DM dm, PetscInt size)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(size == PETSC_DECIDE || (size >= 2 && size <= 64 && !(size & (size - 1))), Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The tile size is %" PetscInt_FMT "; it must be a power of two from 2 to 64", size);
  thb->recipe.tile = size;
  PetscFunctionReturn(PETSC_SUCCESS);
}
