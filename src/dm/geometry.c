/* Describing the domain without a file. */
#include "dm/dmthb.h"
#include "reader/arrays.h"

/*@
  DMTHBSetGeometry - Sets the NURBS patch, and with it the dimension, from arrays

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
  The arrays are copied. A geometry file takes precedence.

.seealso: `DMTHB`, `DMTHBSetGeometryFile()`
@*/
PetscErrorCode DMTHBSetGeometry(DM dm, PetscInt dim, const PetscInt degree[], const PetscInt n[], const PetscReal knots[],
                                const PetscReal points[], const PetscReal weights[])
{
  DM_THB *thb;
  Nurbs  *geometry;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  MPI_Comm comm = PetscObjectComm((PetscObject)dm);

  PetscCheck(dim >= 1 && dim <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3", dim);
  PetscCheck(degree && n && knots && points, comm, PETSC_ERR_ARG_NULL, "Only the weights of a patch may be NULL");
  PetscCall(NurbsCreateFromArrays(comm, dim, degree, n, knots, points, weights, &geometry));
  PetscCall(DomainDestroy(&thb->traits.domain));
  PetscCall(DomainCreate(1, &geometry, &thb->traits.domain));
  PetscCall(NurbsDestroy(&geometry));
  PetscCall(DMSetDimension(dm, dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}
