/* Between the vectors of a DMTHB and the fields of files. */
#include "operations/fields.h"
#include "dm/derived.h"
#include "dm/thb.h"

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

/* Copies a vector of another DM, which may differ in its components, its Dirichlet sides and its basis. */
static PetscErrorCode GetFieldOfOther(DM dm, DM other, Vec vector, Field *field)
{
  const Space   *space = ((DM_THB *)dm->data)->space, *theirs = ((DM_THB *)other->data)->space;
  Field          original = {0};
  DM             alike;
  Vec            from, to;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCheck(space->mesh->cells == theirs->mesh->cells && space->functions.total == theirs->functions.total, Comm(dm), PETSC_ERR_ARG_SIZ,
             "A field belongs to a DM with another mesh or degree; move it with DMTHBTransfer(), or write it to a file of its own");
  PetscCall(GetField(other, vector, &original));
  *field          = original;
  field->boundary = PETSC_TRUE;
  PetscCall(PetscCalloc1((size_t)space->locals * field->dof + 1, &field->local));
  PetscCall(DMTHBCreateWithComponents(dm, field->dof, &alike));
  PetscCall(Wrap(other, &original, &from));
  PetscCall(Wrap(alike, field, &to));
  error = DMTHBTransfer(other, from, alike, to);
  PetscCall(VecDestroy(&from));
  PetscCall(VecDestroy(&to));
  PetscCall(DMDestroy(&alike));
  PetscCall(PetscFree(original.local));
  PetscFunctionReturn(error);
}

/* A vector without a DM, as from VecGetSubVector(), tells its components by its block size. */
static PetscErrorCode GatherField(DM dm, Vec vector, Field *field)
{
  const DM_THB  *thb = dm->data;
  DM             own;
  PetscInt       dof, size;
  int            part;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(VecGetDMTHB(vector, &own));
  PetscCall(VecGetBlockSize(vector, &dof));
  PetscCall(VecGetLocalSize(vector, &size));
  part = dof != thb->traits.dof && size == dof * thb->space->unknowns.owned && (!own || ((DM_THB *)own->data)->traits.dof != dof);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &part, 1, MPI_INT, MPI_LAND, Comm(dm)));
  if (part) {
    PetscCall(DMTHBCreateWithComponents(dm, dof, &own));
    error = GetField(own, vector, field);
    PetscCall(DMDestroy(&own));
  } else error = own && own != dm ? GetFieldOfOther(dm, own, vector, field) : GetField(dm, vector, field);
  PetscFunctionReturn(error);
}

static PetscErrorCode GetFields(DM dm, PetscInt n, const Vec vectors[], PetscErrorCode (*get)(DM, Vec, Field *), Field *fields[])
{
  PetscFunctionBegin;
  *fields = NULL;
  PetscCheck(n >= 0, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of fields is %" PetscInt_FMT, n);
  PetscCheck(!n || vectors, Comm(dm), PETSC_ERR_ARG_NULL, "The array of %" PetscInt_FMT " fields is NULL", n);
  PetscCall(PetscCalloc1(n, fields));
  for (PetscInt f = 0; f < n; f++) {
    PetscCheck(vectors[f], Comm(dm), PETSC_ERR_ARG_NULL, "Field %" PetscInt_FMT " is NULL", f);
    PetscCall(get(dm, vectors[f], &(*fields)[f]));
    for (PetscInt g = 0; g < f; g++)
      PetscCheck(strcmp((*fields)[f].name, (*fields)[g].name) != 0, Comm(dm), PETSC_ERR_ARG_WRONG, "Two fields are named \"%s\"",
                 (*fields)[f].name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBGetFields(DM dm, PetscInt n, const Vec vectors[], Field *fields[])
{
  return GetFields(dm, n, vectors, GetField, fields);
}

PetscErrorCode DMTHBGatherFields(DM dm, PetscInt n, const Vec vectors[], Field *fields[])
{
  return GetFields(dm, n, vectors, GatherField, fields);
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
