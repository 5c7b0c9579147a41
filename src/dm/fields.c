/* Between the vectors of a DMTHB and the fields of files, and the files that are only looked at. */
#include "dm/problem.h"
#include "writer/pictures.h"

#define Comm(dm) PetscObjectComm((PetscObject)(dm))

/* Tells a local vector from a global one. Where the sizes are the same on all ranks, so are the two. */
static PetscErrorCode IsLocal(DM dm, Vec vector, PetscBool *local)
{
  const DM_THB *thb = dm->data;
  PetscInt      size;
  int           fits;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(vector, &size));
  fits = size == thb->space->locals * thb->traits.dof;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, Comm(dm)));
  *local = (PetscBool)fits;
  if (!fits) PetscCall(DMTHBCheckGlobal(dm, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The name is that on rank 0: local vectors that PETSc has named have another on each rank. */
static PetscErrorCode GetName(DM dm, Vec vector, Field *field)
{
  const char *name = ((PetscObject)vector)->name;
  size_t      length;

  PetscFunctionBegin;
  (void)snprintf(field->name, sizeof(field->name), "%s", name ? name : "");
  PetscCallMPI(MPI_Bcast(field->name, sizeof(field->name), MPI_CHAR, 0, Comm(dm)));
  length = strlen(field->name);
  PetscCheck(length, Comm(dm), PETSC_ERR_ARG_WRONG, "A field has no name; give its vector one with PetscObjectSetName()");
  PetscCheck(length < sizeof(field->name) - 1 && !strpbrk(field->name, "/\n\t") && strcmp(field->name, ".") != 0, Comm(dm),
             PETSC_ERR_ARG_WRONG, "A field is named \"%s\"; a name has at most %d bytes, no slash, tab or line break, and is not a dot",
             field->name, (int)sizeof(field->name) - 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A local vector whose entries are those of the field. */
static PetscErrorCode Wrap(DM dm, const Field *field, Vec *local)
{
  const DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, thb->traits.dof, thb->space->locals * thb->traits.dof, field->local, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetField(DM dm, Vec vector, Field *field)
{
  const DM_THB *thb = dm->data;
  Vec           local;

  PetscFunctionBegin;
  PetscCall(IsLocal(dm, vector, &field->boundary));
  PetscCall(GetName(dm, vector, field));
  field->dof = thb->traits.dof;
  PetscCall(PetscCalloc1((size_t)thb->space->locals * thb->traits.dof + 1, &field->local));
  PetscCall(Wrap(dm, field, &local));
  PetscCall(field->boundary ? VecCopy(vector, local) : DMGlobalToLocal(dm, vector, INSERT_VALUES, local));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBGetFields(DM dm, PetscInt n, const Vec vectors[], Field *fields[])
{
  PetscFunctionBegin;
  *fields = NULL;
  PetscCheck(n >= 0, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of fields is %" PetscInt_FMT, n);
  PetscCheck(!n || vectors, Comm(dm), PETSC_ERR_ARG_NULL, "The array of %" PetscInt_FMT " fields is NULL", n);
  PetscCall(PetscCalloc1(n, fields));
  for (PetscInt f = 0; f < n; f++) {
    PetscCheck(vectors[f], Comm(dm), PETSC_ERR_ARG_NULL, "Field %" PetscInt_FMT " is NULL", f);
    PetscCall(GetField(dm, vectors[f], &(*fields)[f]));
    for (PetscInt g = 0; g < f; g++)
      PetscCheck(strcmp((*fields)[f].name, (*fields)[g].name) != 0, Comm(dm), PETSC_ERR_ARG_WRONG, "Two fields are named \"%s\"",
                 (*fields)[f].name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldsFree(PetscInt n, Field *fields[])
{
  PetscFunctionBegin;
  if (!*fields) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt f = 0; f < n; f++) PetscCall(PetscFree((*fields)[f].local));
  PetscCall(PetscFree(*fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBPutField(DM dm, const Field *field, Vec vector)
{
  Vec local;

  PetscFunctionBegin;
  PetscCall(Wrap(dm, field, &local));
  PetscCall(field->boundary ? VecCopy(local, vector) : DMLocalToGlobal(dm, local, INSERT_VALUES, vector));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIndicators(DM dm, Vec indicators)
{
  const PetscInt cells = MeshOwnedCells(((DM_THB *)dm->data)->space->mesh);
  Fault          fault = {0};
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(indicators, &size));
  if (size != cells)
    FaultSet(&fault, PETSC_ERR_ARG_SIZ,
             "There are %" PetscInt_FMT " indicators on a rank with %" PetscInt_FMT " cells; take them from DMTHBEstimate() on this DM",
             size, cells);
  PetscCall(FaultRaise(Comm(dm), &fault));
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
  Dirichlet sides. Each cell has its patch, its level, its rank and its indicator.

.seealso: `DMTHB`, `DMTHBWriteSVG()`, `VecView()`
@*/
PetscErrorCode DMTHBWriteVTK(DM dm, const char filename[], PetscInt n, const Vec fields[], Vec indicators)
{
  EllipticProblem problem;
  Field          *field;
  PetscErrorCode  error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  PetscCheck(filename, Comm(dm), PETSC_ERR_ARG_NULL, "The file name is NULL");
  Scene scene = {
      .space = problem.space, .domain = problem.domain, .dof = problem.dof, .fields = n, .estimated = (PetscBool)(indicators != NULL)};

  if (problem.elastic && n > 0) scene.elastic = &problem;
  if (indicators) PetscCall(CheckIndicators(dm, indicators));
  if (indicators) PetscCall(VecGetArrayRead(indicators, &scene.estimate));
  error       = DMTHBGetFields(dm, n, fields, &field);
  scene.field = field;
  if (!error) error = WriteVTK(&scene, filename);
  PetscCall(FieldsFree(n, &field));
  if (indicators) PetscCall(VecRestoreArrayRead(indicators, &scene.estimate));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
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
