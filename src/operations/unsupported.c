/* The operations that a DMTHB does not have. PETSc refuses most missing operations itself, but some of its versions call these without
   looking, or pass over them in silence. */
#include "operations/unsupported.h"
#include "dm/thb.h"

#define PROJECT "solve with the mass matrix, for a right-hand side from DMTHBAssembleLoad() or DMTHBLoopCells()"
#define COMPARE "use DMTHBComputeErrors()"

/* The functions that these operations take. */
typedef PetscErrorCode PointFn(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar *, void *);
typedef PetscErrorCode NormalFn(PetscInt, PetscReal, const PetscReal[], const PetscReal[], PetscInt, PetscScalar *, void *);
typedef void           FieldFn(PetscInt, PetscInt, PetscInt, const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[],
                               const PetscScalar[], const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[], const PetscScalar[],
                               PetscReal, const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);
typedef void SideFieldFn(PetscInt, PetscInt, PetscInt, const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[],
                         const PetscScalar[], const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[],
                         const PetscScalar[], PetscReal, const PetscReal[], const PetscReal[], PetscInt, const PetscScalar[],
                         PetscScalar[]);

static PetscErrorCode Refuse(DM dm, const char operation[], const char instead[])
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "A DMTHB does not support %s(); %s", operation, instead);
}

static PetscErrorCode DMProjectFunctionLocal_THB(DM dm, PetscReal time, PointFn **functions, void **ctxs, InsertMode mode, Vec local)
{
  return Refuse(dm, "DMProjectFunctionLocal", PROJECT);
}

static PetscErrorCode DMProjectFunctionLabelLocal_THB(DM dm, PetscReal time, DMLabel label, PetscInt n, const PetscInt ids[],
                                                      PetscInt count, const PetscInt components[], PointFn **functions, void **ctxs,
                                                      InsertMode mode, Vec local)
{
  return Refuse(dm, "DMProjectFunctionLabelLocal", "use DMTHBProjectBoundary()");
}

static PetscErrorCode DMProjectFieldLocal_THB(DM dm, PetscReal time, Vec u, FieldFn **functions, InsertMode mode, Vec local)
{
  return Refuse(dm, "DMProjectFieldLocal", PROJECT);
}

static PetscErrorCode DMProjectFieldLabelLocal_THB(DM dm, PetscReal time, DMLabel label, PetscInt n, const PetscInt ids[], PetscInt count,
                                                   const PetscInt components[], Vec u, FieldFn **functions, InsertMode mode, Vec local)
{
  return Refuse(dm, "DMProjectFieldLabelLocal", PROJECT);
}

static PetscErrorCode DMProjectBdFieldLabelLocal_THB(DM dm, PetscReal time, DMLabel label, PetscInt n, const PetscInt ids[], PetscInt count,
                                                     const PetscInt components[], Vec u, SideFieldFn **functions, InsertMode mode,
                                                     Vec local)
{
  return Refuse(dm, "DMProjectBdFieldLabelLocal", "use DMTHBProjectBoundary()");
}

static PetscErrorCode DMComputeL2Diff_THB(DM dm, PetscReal time, PointFn **functions, void **ctxs, Vec u, PetscReal *norm)
{
  return Refuse(dm, "DMComputeL2Diff", COMPARE);
}

static PetscErrorCode DMComputeL2GradientDiff_THB(DM dm, PetscReal time, NormalFn **functions, void **ctxs, Vec u, const PetscReal normal[],
                                                  PetscReal *norm)
{
  return Refuse(dm, "DMComputeL2GradientDiff", COMPARE);
}

static PetscErrorCode DMComputeL2FieldDiff_THB(DM dm, PetscReal time, PointFn **functions, void **ctxs, Vec u, PetscReal norms[])
{
  return Refuse(dm, "DMComputeL2FieldDiff", COMPARE);
}

static PetscErrorCode DMGetNeighbors_THB(DM dm, PetscInt *n, const PetscMPIInt *ranks[])
{
  return Refuse(dm, "DMGetNeighbors", "DMGetLocalToGlobalMapping() tells which unknowns a rank shares");
}

static PetscErrorCode DMLocatePoints_THB(DM dm, Vec points, DMPointLocationType type, PetscSF cells)
{
  return Refuse(dm, "DMLocatePoints", "use DMTHBFindParameters() and DMTHBEvaluate()");
}

static PetscErrorCode DMGetCoordinateField_THB(DM dm, DMField *field)
{
  return Refuse(dm, "DMGetCoordinateField", "DMTHBEvaluate() gives the map");
}

static PetscErrorCode DMAdaptLabel_THB(DM dm, Vec metric, DMLabel label, DMLabel regions, DM *adapted)
{
  return DMIsTHB(dm) ? Refuse(dm, "DMAdaptLabel", "use DMTHBRefine() and DMTHBCoarsen()") : PETSC_SUCCESS;
}

/* DMAdaptLabel() has no method. It calls all adaptors named "cellrefiner" in turn, and PETSc's own takes any DM for a DMPLEX. */
PetscErrorCode DMTHBRegisterAdaptor(void)
{
  PetscFunctionBegin;
  PetscCall(DMGenerateRegisterDestroy());
  PetscCall(DMGenerateRegister("cellrefiner", NULL, NULL, DMAdaptLabel_THB, -1));
  PetscCall(DMGenerateRegisterAll());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMComputeExactSolution() reads the list of fields of the default PetscDS before it comes to the projection that is refused. */
static PetscErrorCode ListNoFields(DM dm)
{
  PetscDS ds;
  IS      none;

  PetscFunctionBegin;
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 0, 0, 1, &none));
  PetscCall(DMSetRegionNumDS(dm, 0, NULL, none, ds, NULL));
  PetscCall(ISDestroy(&none));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBSetUnsupported(DM dm)
{
  PetscFunctionBegin;
  dm->ops->projectfunctionlocal      = DMProjectFunctionLocal_THB;
  dm->ops->projectfunctionlabellocal = DMProjectFunctionLabelLocal_THB;
  dm->ops->projectfieldlocal         = DMProjectFieldLocal_THB;
  dm->ops->projectfieldlabellocal    = DMProjectFieldLabelLocal_THB;
  dm->ops->projectbdfieldlabellocal  = DMProjectBdFieldLabelLocal_THB;
  dm->ops->computel2diff             = DMComputeL2Diff_THB;
  dm->ops->computel2gradientdiff     = DMComputeL2GradientDiff_THB;
  dm->ops->computel2fielddiff        = DMComputeL2FieldDiff_THB;
  dm->ops->getneighbors              = DMGetNeighbors_THB;
  dm->ops->locatepoints              = DMLocatePoints_THB;
  dm->ops->createcoordinatefield     = DMGetCoordinateField_THB;
  PetscCall(ListNoFields(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
