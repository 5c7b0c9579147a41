/* Describing the domain without a file. */
#include "dm/geometry.h"
#include "dm/thb.h"
#include "reader/arrays.h"

/* Adds a patch, in place of the others if `replace` is set. An error leaves them as they are. */
static PetscErrorCode AddPatch(DM dm, PetscBool replace, PetscInt dim, PetscInt coordinates, const PetscInt degree[], const PetscInt n[],
                               const PetscReal knots[], const PetscReal points[], const PetscReal weights[])
{
  DM_THB *thb;
  Nurbs  *patch;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  MPI_Comm     comm  = PetscObjectComm((PetscObject)dm);
  DomainParts *parts = &thb->recipe.parts;

  PetscCheck(dim >= 1 && dim <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3", dim);
  PetscCheck(coordinates >= dim && coordinates <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A patch of dimension %d needs %d to 3 coordinates, not %" PetscInt_FMT, (int)dim, (int)dim, coordinates);
  PetscCheck(degree && n && knots && points, comm, PETSC_ERR_ARG_NULL, "Only the weights of a patch may be NULL");
  if (!replace && parts->patches) {
    PetscCheck(dim == parts->patch[0]->dim, comm, PETSC_ERR_ARG_INCOMP, "The patch has dimension %d, but those before it have %d", (int)dim,
               (int)parts->patch[0]->dim);
    PetscCheck(parts->patches < MAX_PATCHES, comm, PETSC_ERR_ARG_OUTOFRANGE, "A domain has at most %d patches", MAX_PATCHES);
  }
  PetscCall(NurbsCreateFromArrays(comm, dim, coordinates, degree, n, knots, points, weights, &patch));
  if (replace) PetscCall(DomainPartsFree(parts));
  PetscCall(DomainPartsAddPatch(parts, &patch));
  PetscCall(PetscStrncpy(parts->name, parts->patches > 1 ? "the given patches" : "the given patch", sizeof(parts->name)));
  PetscCall(DMSetDimension(dm, dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetGeometry - Sets a domain of one NURBS patch, and with it the dimension, from arrays

  Logically Collective

  Input Parameters:
+ dm      - the `DMTHB`, before DMSetUp()
. dim     - the dimension, from 1 to 3
. degree  - the degree along each direction
. n       - the number of control points along each direction
. knots   - the n + degree + 1 knots of each direction, one direction after another; each end stands degree + 1 times
. points  - the dim Cartesian coordinates of each control point, with the first direction fastest
- weights - one for each control point, or NULL for a polynomial patch

  Level: intermediate

  Notes:
  The arrays are copied. The patch replaces all patches and interfaces that were given before. A geometry file takes precedence.

.seealso: `DMTHB`, `DMTHBAddPatch()`, `DMTHBSetGeometryFile()`
@*/
PetscErrorCode DMTHBSetGeometry(DM dm, PetscInt dim, const PetscInt degree[], const PetscInt n[], const PetscReal knots[],
                                const PetscReal points[], const PetscReal weights[])
{
  PetscFunctionBegin;
  PetscCall(AddPatch(dm, PETSC_TRUE, dim, dim, degree, n, knots, points, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAddPatch - Adds a NURBS patch to the domain, and sets the dimension

  Logically Collective

  Input Parameters:
+ dm          - the `DMTHB`, before DMSetUp()
. dim         - the parametric dimension, from 1 to 3, and the same for all patches
. coordinates - the physical dimension, from dim to 3; it is above dim for a curve or surface in space
. degree      - the degree along each direction
. n           - the number of control points along each direction
. knots       - the n + degree + 1 knots of each direction, one direction after another; each end stands degree + 1 times
. points      - the Cartesian coordinates of each control point, with the first direction fastest
- weights     - one for each control point, or NULL for a polynomial patch

  Level: intermediate

  Notes:
  The arrays are copied. Patches are numbered from 0 in the order of the calls, and every rank gives all of them. Unless interfaces are
  added, DMSetUp() glues the sides that coincide. A geometry file takes precedence.

  After DMSetUp(), DMGetCoordinateDim() gives the largest physical dimension of a patch.

.seealso: `DMTHB`, `DMTHBAddInterface()`, `DMTHBSetInterfaces()`, `DMTHBSetGeometry()`, `DMTHBSetGeometryFile()`
@*/
PetscErrorCode DMTHBAddPatch(DM dm, PetscInt dim, PetscInt coordinates, const PetscInt degree[], const PetscInt n[],
                             const PetscReal knots[], const PetscReal points[], const PetscReal weights[])
{
  PetscFunctionBegin;
  PetscCall(AddPatch(dm, PETSC_FALSE, dim, coordinates, degree, n, knots, points, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckPatchSide(MPI_Comm comm, PetscInt patches, PetscInt dim, PetscInt patch, PetscInt side)
{
  PetscFunctionBegin;
  PetscCheck(patch >= 0 && patch < patches, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no patch %" PetscInt_FMT "; the patches are from 0 to %d", patch, (int)patches - 1);
  PetscCheck(side >= 1 && side <= 2 * dim, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no side %" PetscInt_FMT " in %dD; sides are numbered from 1 to %d", side, (int)dim, 2 * (int)dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAddInterface - Glues two sides of the patches that have been added

  Logically Collective

  Input Parameters:
+ dm        - the `DMTHB`, before DMSetUp()
. patch0    - the first patch, from 0
. side0     - its side, from 1 to 2 dim, as for DMTHBSetDirichletSides()
. patch1    - the second patch, which may be the first
. side1     - its side
. direction - for each of the dim directions of the first patch, the direction of the second that runs along it; or NULL
- reversed  - for each, whether that runs the other way; NULL if and only if `direction` is

  Level: intermediate

  Notes:
  The entries for the direction across the first side are ignored. Without the arrays, the orientation is found from the geometry.

  DMSetUp() checks that points with the same parameters coincide. It refuses a gap of more than 1% of their size, or of
  5% after DMTHBSetInterfaces() with `DMTHB_INTERFACES_FILE`.

.seealso: `DMTHB`, `DMTHBAddPatch()`, `DMTHBSetInterfaces()`
@*/
PetscErrorCode DMTHBAddInterface(DM dm, PetscInt patch0, PetscInt side0, PetscInt patch1, PetscInt side1, const PetscInt direction[],
                                 const PetscBool reversed[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  MPI_Comm     comm  = PetscObjectComm((PetscObject)dm);
  DomainParts *parts = &thb->recipe.parts;

  PetscCheck(parts->patches, comm, PETSC_ERR_ARG_WRONGSTATE, "Call DMTHBAddPatch() before adding interfaces");
  const PetscInt dim = parts->patch[0]->dim;

  PetscCall(CheckPatchSide(comm, parts->patches, dim, patch0, side0));
  PetscCall(CheckPatchSide(comm, parts->patches, dim, patch1, side1));
  PetscCheck(!direction == !reversed, comm, PETSC_ERR_ARG_NULL, "Give both arrays of the orientation, or neither");
  Interface interface = {
      .patch = patch0, .side = side0 - 1, .glue = {.patch = patch1, .side = side1 - 1}, .oriented = (PetscBool)(direction != NULL)};

  if (direction) {
    PetscCall(PetscArraycpy(interface.glue.direction, direction, dim));
    for (PetscInt d = 0; d < dim; d++) interface.glue.reversed[d] = reversed[d] ? PETSC_TRUE : PETSC_FALSE;
    PetscCheck(InterfaceIsValid(&interface, dim), comm, PETSC_ERR_ARG_WRONG,
               "The directions along side %d of patch %d must each go to another direction along side %d of patch %d", (int)side0,
               (int)patch0, (int)side1, (int)patch1);
  }
  PetscCall(DomainPartsAddInterface(parts, interface));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetInterfaces - Chooses which sides of the patches are glued

  Logically Collective

  Input Parameters:
+ dm         - the `DMTHB`, before DMSetUp()
- interfaces - `DMTHB_INTERFACES_FILE` for those that the file lists or DMTHBAddInterface() gives, `DMTHB_INTERFACES_DETECT` for those
               that coincide, or `DMTHB_INTERFACES_NONE`

  Options Database Key:
. -dm_thb_interfaces <file,detect,none> - the choice

  Level: beginner

  Notes:
  Without a choice, the listed interfaces are glued, and so are the coinciding sides of one patch, or of any patches if none are listed.
  DMSetUp() then refuses an outer side that touches or overlaps a patch, unless the file lists it as a boundary, and so it does with
  `DMTHB_INTERFACES_DETECT`. The other two choices state that all sides which they leave unglued are boundaries, and so allow cracks.

  A checkpoint keeps its interfaces and its cracks.

.seealso: `DMTHB`, `DMTHBAddInterface()`, `DMTHBSetGeometryFile()`
@*/
PetscErrorCode DMTHBSetInterfaces(DM dm, DMTHBInterfaces interfaces)
{
  const Joining joining[] = {
      [DMTHB_INTERFACES_FILE] = JOIN_LISTED, [DMTHB_INTERFACES_DETECT] = JOIN_COINCIDING, [DMTHB_INTERFACES_NONE] = JOIN_NONE};
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck((unsigned)interfaces <= DMTHB_INTERFACES_NONE, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a DMTHBInterfaces", (int)interfaces);
  thb->recipe.joining = joining[interfaces];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBSetLevelSet - Trims the domain to the part of the patches where a function is negative

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before DMSetUp()
. function - writes the values at n points, each of three numbers; or NULL for the whole patches
- ctx      - is passed to the function; it must live as long as this DM, and those made from it

  Level: intermediate

  Notes:
  The function must be finite on all the patches, and cross zero with a finite slope, as a distance does. It may have corners, as from
  fmin() and fmax(). It must not communicate, and must not change after DMSetUp(). The program's -trim calls this.

  The cut is one more boundary, with the last number. Its Dirichlet values are imposed weakly, by Nitsche's method, and
  DMTHBAssembleLoad() takes them from `DMTHB_DIRICHLET`. Functions that vanish on the domain are no unknowns. Cells outside it keep their
  numbers, and those near refined cells are refined too, which keeps the basis independent on the domain.

  A checkpoint cannot hold the function, so give it again before a trimmed space is loaded.

.seealso: `DMTHB`, `DMTHBSetDirichletSides()`, `DMTHBGetNumBoundaries()`, `DMTHBComputeMeasure()`
@*/
PetscErrorCode DMTHBSetLevelSet(DM dm, DMTHBLevelSetFn *function, void *ctx)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  thb->recipe.levelSet = (LevelSet){function, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}
