/* The functions that describe a space before DMSetUp(). All are logically collective unless they say otherwise. */
#include "dm/dmthb.h"

#define Comm(dm) PetscObjectComm((PetscObject)(dm))

/*@
  DMTHBSetDegree - Sets the degree along each direction, from 1 to 8 (-dm_thb_degree; default 2)

  Directions beyond the dimension are ignored; give them any valid degree.
@*/
PetscErrorCode DMTHBSetDegree(DM dm, PetscInt p, PetscInt q, PetscInt r)
{
  const PetscInt degree[] = {p, q, r};
  DM_THB        *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  for (PetscInt d = 0; d < (dm->dim > 0 ? dm->dim : 3) && d < 3; d++)
    PetscCheck(degree[d] >= 1 && degree[d] <= MAX_DEGREE, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
               "The degree is %" PetscInt_FMT "; it must be from 1 to %d", degree[d], MAX_DEGREE);
  for (PetscInt d = 0; d < 3; d++) thb->traits.degree[d] = PetscClipInterval(degree[d], 1, MAX_DEGREE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetCells - Sets the number of level-0 cells in each knot span of the geometry, along each direction (-dm_thb_cells; default 8)

  On the geometry's knots the space keeps the geometry's continuity, if that is lower than the degree less 1.
@*/
PetscErrorCode DMTHBSetCells(DM dm, PetscInt n, PetscInt m, PetscInt k)
{
  const PetscInt cells[] = {n, m, k};
  DM_THB        *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  for (PetscInt d = 0; d < (dm->dim > 0 ? dm->dim : 3) && d < 3; d++)
    PetscCheck(cells[d] >= 1, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of cells is %" PetscInt_FMT "; it must be at least 1",
               cells[d]);
  for (PetscInt d = 0; d < 3; d++) thb->recipe.cells[d] = PetscMax(cells[d], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetKnots - Sets the level-0 knots of direction 0, 1 or 2, in place of equal cells (-dm_thb_knots_x, _y, _z)

  The n knots must not decrease. The first and the last are repeated degree + 1 times, and no other more often than the degree;
  DMSetUp() checks this. Their range is scaled to [0,1].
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
  DMTHBSetBasis - Chooses truncated or plain hierarchical B-splines (-dm_thb_basis; default THB)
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
  DMTHBSetDof - Sets the number of components, which are interlaced (-dm_thb_dof; default 1)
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
  DMTHBSetDirichletSides - Sets the sides on which the unknowns vanish (-dm_thb_dirichlet; default all)

  Sides 1 and 2 are the lower and upper end of the first direction, 3 and 4 of the second, 5 and 6 of the third. With
  n = `PETSC_DECIDE` all sides are Dirichlet sides.
@*/
PetscErrorCode DMTHBSetDirichletSides(DM dm, PetscInt n, const PetscInt sides[])
{
  DM_THB  *thb;
  PetscInt mask = 0;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(n >= 0 || n == PETSC_DECIDE, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of sides is %" PetscInt_FMT, n);
  if (n > 0) PetscAssertPointer(sides, 3);
  for (PetscInt k = 0; k < n; k++) {
    PetscCheck(sides[k] >= 1 && sides[k] <= 6, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
               "There is no side %" PetscInt_FMT "; sides are numbered from 1 to twice the dimension", sides[k]);
    mask |= (PetscInt)1 << (sides[k] - 1);
  }
  thb->traits.sides       = n == PETSC_DECIDE ? ALL_SIDES : mask;
  thb->recipe.given.sides = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseFile(DM dm, const char filename[], PetscInt index, FileChoice *file)
{
  char *name;

  PetscFunctionBegin;
  PetscCheck(index >= 0 || index == PETSC_DECIDE, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The index in the file is %" PetscInt_FMT "; the first is 0", index);
  PetscCall(PetscStrallocpy(filename, &name));
  PetscCall(PetscFree(file->name));
  *file = (FileChoice){name, index};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetGeometryFile - Sets the file with the NURBS patch, which DMSetUp() reads (-dm_thb_geometry, -dm_thb_geometry_index)

  `index` counts the geometries in the file from 0; `PETSC_DECIDE` takes the first, and says so if there are several. Without
  a file, the domain is the unit cube.
@*/
PetscErrorCode DMTHBSetGeometryFile(DM dm, const char filename[], PetscInt index)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCall(ChooseFile(dm, filename, index, &thb->recipe.geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetLoadFile - Sets a file with a whole space, which DMSetUp() reads (-dm_thb_load, -dm_thb_load_index)

  The file decides the dimension, degree, knots, basis and mesh. It also gives the geometry and, if it is a checkpoint, the components,
  Dirichlet sides and admissibility, unless they are set. `index` is as for DMTHBSetGeometryFile().
@*/
PetscErrorCode DMTHBSetLoadFile(DM dm, const char filename[], PetscInt index)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCall(ChooseFile(dm, filename, index, &thb->recipe.load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAddBoxes - Asks for at least level l on the cells lo <= i < hi of level l, for n boxes (-dm_thb_boxes)

  Not collective: any rank may give any box, and one is enough. Set the dimension first.

  Each box is 1 + 2 dim numbers: l, lo and hi. Boxes grow to whole parents and are not graded. To refine cell i of level l, give
  the box l + 1, 2i, 2i + 2. DMSetUp() checks them.
@*/
PetscErrorCode DMTHBAddBoxes(DM dm, PetscInt n, const PetscInt64 boxes[])
{
  DM_THB   *thb;
  LevelBox *box;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(dm->dim >= 1 && dm->dim <= 3, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "Call DMSetDimension() with 1, 2 or 3 before adding boxes");
  PetscCheck(n >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The number of boxes is %" PetscInt_FMT, n);
  if (n) PetscAssertPointer(boxes, 3);
  PetscCall(BufferGet(&thb->recipe.box, thb->recipe.boxes + n, &box));
  for (PetscInt b = 0; b < n; b++, boxes += 1 + 2 * dm->dim) box[thb->recipe.boxes++] = LevelBoxFromArray(dm->dim, boxes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetUniformRefinements - Sets how often DMSetUp() refines all cells, after the boxes (-dm_refine; default 0)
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
  DMTHBSetAdmissibility - Sets the strict admissibility, of class m >= 2, that DMTHBRefine() and DMTHBCoarsen() keep
  (-dm_thb_admissible, -dm_thb_admissible_class; default T, 2)

  It may be changed after DMSetUp(). With `DMTHB_ADMISSIBLE_NONE`, m is ignored.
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
  DMTHBSetTileSize - Sets the number of cells along a tile, the unit of ownership and of assembly (-dm_thb_tile_size)

  It is a power of two from 2 to 64, or `PETSC_DECIDE`. Small tiles spread a small mesh over more ranks; results do not change.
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
