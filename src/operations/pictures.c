/* The files that are only looked at. */
#include "operations/fields.h"
#include "problem/equation.h"
#include "problem/solvers.h"
#include "writer/pictures.h"

typedef struct {
  PetscInt  step;
  PetscReal time;
} Frame;

/* The frame is NULL outside a series. */
static PetscErrorCode WriteScene(DM dm, const char filename[], const Frame *frame, PetscInt n, const Vec fields[], Vec indicators)
{
  EllipticProblem problem;
  Field          *field;
  PetscBool       list;
  PetscErrorCode  error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  PetscCheck(filename, Comm(dm), PETSC_ERR_ARG_NULL, "The file name is NULL");
  PetscCall(PetscStrendswith(filename, ".pvd", &list));
  PetscCheck(list == (frame != NULL), Comm(dm), PETSC_ERR_ARG_WRONG,
             "%s: DMTHBWriteSeries() writes the names that end in .pvd, and only those", filename);
  PetscCheck(!frame || (frame->step >= PETSC_DECIDE && isfinite(frame->time)), Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The step is %" PetscInt_FMT " and the time %g; steps count from 0, and times are finite", frame->step, (double)frame->time);
  Scene scene = {.space = problem.space, .domain = problem.domain, .fields = n, .estimated = (PetscBool)(indicators != NULL)};

  if (indicators) PetscCall(DMTHBCheckIndicators(dm, indicators));
  if (indicators) PetscCall(VecGetArrayRead(indicators, &scene.estimate));
  error       = DMTHBGatherFields(dm, n, fields, &field);
  scene.field = field;
  if (!error && problem.elastic && n > 0 && field->dof == problem.dof) scene.elastic = &problem;
  if (!error) error = frame ? WriteSeries(&scene, filename, frame->step, frame->time) : WriteVTK(&scene, filename);
  PetscCall(FieldsFree(n, &field));
  if (indicators) PetscCall(VecRestoreArrayRead(indicators, &scene.estimate));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBWriteVTK - Writes the mesh as curved cells, with some fields, for ParaView or VisIt

  Collective

  Input Parameters:
+ dm         - the `DMTHB`, after DMSetUp()
. filename   - the name of the file
. n          - the number of fields
. fields     - global or local vectors, each with a name of its own; may be NULL if n is 0
- indicators - an entry for each active cell, as from DMTHBEstimate(), or NULL

  Level: beginner

  Notes:
  All ranks write one .vtu file; or, if the name ends in .pvtu, one each, which that file lists. A global vector vanishes on the
  Dirichlet sides. Each cell has its patch, its level, its rank and its indicator. In elasticity the points have the stress of the first
  field.

  The fields may differ in their components: a vector may come from DMCreateSubDM(), from VecGetSubVector() of a global vector, or from
  another `DMTHB` with the same mesh and degree.

.seealso: `DMTHB`, `DMTHBWriteSVG()`, `VecView()`
@*/
PetscErrorCode DMTHBWriteVTK(DM dm, const char filename[], PetscInt n, const Vec fields[], Vec indicators)
{
  PetscFunctionBegin;
  PetscCall(WriteScene(dm, filename, NULL, n, fields, indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBWriteSeries - Writes one frame of a series in time, and the .pvd file that lists the frames for ParaView

  Collective

  Input Parameters:
+ dm         - the `DMTHB`, after DMSetUp(), which may differ from frame to frame
. filename   - the name of the list, NAME.pvd; the frame goes to NAME-0007.vtu for the step 7
. step       - the number of the frame, from 0; or `PETSC_DECIDE` for the one after the last
. time       - its time; with `PETSC_DECIDE`, the time since the last frame
. n          - the number of fields
. fields     - as for DMTHBWriteVTK()
- indicators - likewise

  Level: beginner

  Note:
  The list keeps its frames of earlier steps, and drops the others. So step 0 starts a series, and a run that restarts goes on with it.

.seealso: `DMTHB`, `DMTHBWriteVTK()`, `DMTHBMonitorSeries()`
@*/
PetscErrorCode DMTHBWriteSeries(DM dm, const char filename[], PetscInt step, PetscReal time, PetscInt n, const Vec fields[], Vec indicators)
{
  PetscFunctionBegin;
  PetscCall(WriteScene(dm, filename, &(Frame){step, time}, n, fields, indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBMonitorSeries - Writes the solution of each time step, with its Dirichlet values, as a frame of a .pvd series

  Collective

  Input Parameters:
+ ts       - the `TS`, whose DM is a `DMTHB`
. step     - the number of the step
. time     - its time
. u        - the solution
- filename - the name of the series, which must live as long as the monitor

  Level: beginner

  Note:
  Install it with TSMonitorSet(ts, DMTHBMonitorSeries, "run.pvd", NULL). The field is named `solution`.

.seealso: `DMTHB`, `DMTHBWriteSeries()`, `DMTHBUseFormInTS()`, `TSMonitorSet()`
@*/
PetscErrorCode DMTHBMonitorSeries(TS ts, PetscInt step, PetscReal time, Vec u, void *filename)
{
  DM_THB        *thb;
  DM             dm;
  Vec            local;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (step < 0) PetscFunctionReturn(PETSC_SUCCESS); /* a solution between two steps */
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(PetscObjectSetName((PetscObject)local, "solution"));
  error = DMTHBGetWholeSolution(ts, dm, time, u, local);
  if (!error) error = DMTHBWriteSeries(dm, filename, step, time, 1, &local, NULL);
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(error);
}

/*@
  DMTHBWriteSVG - Draws a mesh of one or two dimensions on the physical domain, coloured by level

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
- filename - the name of the file

  Level: beginner

  Notes:
  Interfaces are drawn in red. Volumes, and curves and surfaces in space, are refused.

.seealso: `DMTHB`, `DMTHBWriteVTK()`
@*/
PetscErrorCode DMTHBWriteSVG(DM dm, const char filename[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(filename, Comm(dm), PETSC_ERR_ARG_NULL, "The file name is NULL");
  PetscCheck(dm->dim < 3, Comm(dm), PETSC_ERR_SUP, "%s: SVG cannot show a 3D mesh; use DMTHBWriteVTK()", filename);
  PetscCheck(thb->traits.domain->coordinates == dm->dim, Comm(dm), PETSC_ERR_SUP, "%s: SVG cannot show a %s in space; use DMTHBWriteVTK()",
             filename, dm->dim == 1 ? "curve" : "surface");
  PetscCall(WriteSVG(thb->space->mesh, thb->traits.domain, filename));
  PetscFunctionReturn(PETSC_SUCCESS);
}
