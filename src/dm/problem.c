/* The problem -div(k grad u) + c u = f on a DMTHB: its data, matrices and right-hand side. */
#include "assembly/assembly.h"
#include "dm/dmthb.h"

/*@C
  DMTHBSetCoefficient - Sets the diffusion k, the reaction c, the source f, or the values on the Dirichlet or the other sides

  Logically collective. NULL brings back the default: 1 for k and f, else 0. k and c are one number, the same for all components,
  and k must be positive. The others have one number for each component; the Neumann value is k du/dn.
@*/
PetscErrorCode DMTHBSetCoefficient(DM dm, DMTHBCoefficient which, DMTHBFunctionFn *function, void *ctx)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCheck((unsigned)which < COEFFICIENTS, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a DMTHBCoefficient",
             (int)which);
  thb->traits.coefficient[which].call    = function;
  thb->traits.coefficient[which].context = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleForm(DM dm, const Form *form, Mat A)
{
  const DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 2);
  PetscCall(DMTHBCheckMatrix(dm, A));
  PetscCall(PetscLogEventBegin(DMTHB_Matrix, dm, A, 0, 0));
  PetscCall(MatZeroEntries(A));
  PetscCall(AddForm(thb->space, thb->traits.geometry, -1, form, &thb->space->unknowns, thb->traits.dof, A));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(PetscLogEventEnd(DMTHB_Matrix, dm, A, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAssembleStiffness - Fills a matrix from DMCreateMatrix() with the integrals of k grad u . grad v + c u v

  Collective. Components are not coupled. Quadrature is Gauss with degree + 1 points along each direction.
@*/
PetscErrorCode DMTHBAssembleStiffness(DM dm, Mat A)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(AssembleForm(dm, &(Form){thb->traits.coefficient[DMTHB_DIFFUSION], thb->traits.coefficient[DMTHB_REACTION]}, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAssembleMass - Fills a matrix from DMCreateMatrix() with the integrals of u v

  Collective.
@*/
PetscErrorCode DMTHBAssembleMass(DM dm, Mat M)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(AssembleForm(dm, &(Form){.reaction.constant = 1}, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAssembleLoad - Fills a global vector with the integrals of f v

  Collective.
@*/
PetscErrorCode DMTHBAssembleLoad(DM dm, Vec boundary, Vec b)
{
  DM_THB        *thb;
  Vec            local;
  PetscScalar   *array;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscValidHeaderSpecific(b, VEC_CLASSID, 3);
  PetscCall(DMTHBCheckGlobal(dm, b));
  PetscCall(PetscLogEventBegin(DMTHB_Load, dm, b, 0, 0));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(VecGetArray(local, &array));
  error = AddLoad(thb->space, thb->traits.geometry, -1, &thb->traits.coefficient[DMTHB_SOURCE], thb->traits.dof, array);
  PetscCall(VecRestoreArray(local, &array));
  PetscCall(VecZeroEntries(b));
  PetscCall(DMLocalToGlobal(dm, local, ADD_VALUES, b));
  PetscCall(VecDestroy(&local));
  PetscCall(PetscLogEventEnd(DMTHB_Load, dm, b, 0, 0));
  PetscFunctionReturn(error);
}
