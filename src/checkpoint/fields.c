#include "checkpoint/checkpoint.h"

/* A field is two tables in natural order, for the unknowns and for the Dirichlet functions. This is a rank's slab of one. */
typedef struct {
  char         path[sizeof(((Field *)0)->name) + 16];
  Index        rows, first, n;
  PetscScalar *value;
  PetscSF      sf; /* from the rows to the entries of a local vector */
} FieldPart;

static void PartName(FieldPart *part, const char name[], PetscBool boundary)
{
  (void)snprintf(part->path, sizeof(part->path), "%s/%s", boundary ? "boundary" : "fields", name);
}

/* Whether a B-spline has a copy on one of these sides of the patches. */
static PetscErrorCode IsOnSides(const Multipatch *multipatch, const SideSet sides[], Index patch, Index level, const Index i[3],
                                Copies *copies, PetscBool *on)
{
  const Box self = BoxOf(i);

  PetscFunctionBeginHot;
  *on = PETSC_FALSE;
  PetscCall(MultipatchFindCopies(multipatch, patch, level, &self, copies));
  for (const PatchBox *copy = copies->part; copy < copies->part + copies->count; copy++) {
    const Box inside = MultipatchInside(multipatch, copy->patch, level, sides[copy->patch]);

    if (!BoxIncludes(&inside, &copy->box)) *on = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the entries of the owned slots negative, except for the unknowns, or for the other functions, that these sides make. */
static PetscErrorCode ChooseSlots(const Space *space, const SideSet sides[], PetscBool boundary, PetscInt chosen[])
{
  const Multipatch *multipatch = space->mesh->multipatch;
  Copies            copies     = {0};

  PetscFunctionBegin;
  for (const Run *run = space->run; run < space->run + space->runs; run++) {
    const Box inner = MultipatchInside(multipatch, run->patch, run->level, sides[run->patch] | multipatch->glued[run->patch]);

    for (PetscInt k = 0; k < run->length; k++) {
      const Index i[]       = {run->index[0] + k, run->index[1], run->index[2]};
      PetscBool   dirichlet = PETSC_FALSE;

      if (!BoxContains(&inner, i)) PetscCall(IsOnSides(multipatch, sides, run->patch, run->level, i, &copies, &dirichlet));
      chosen[run->slot + k] = dirichlet == boundary ? space->local[run->slot + k] : -1;
    }
  }
  PetscCall(BufferFree(&copies.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each slot the natural number of its function among those. */
static PetscErrorCode NumberNaturally(const Space *space, const SideSet sides[], PetscBool boundary, Numbering *numbering)
{
  PetscInt *natural;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->slots, &numbering->of));
  PetscCall(ChooseSlots(space, sides, boundary, numbering->of));
  PetscCall(NumberingSetUp(space, numbering));
  PetscCall(PetscMalloc1(numbering->owned, &natural));
  PetscCall(NumberingGetNatural(space, numbering, natural));
  for (PetscInt s = 0; s < space->owned; s++)
    if (numbering->of[s] >= 0) numbering->of[s] = natural[numbering->of[s] - numbering->first];
  PetscCall(PetscFree(natural));
  PetscCall(SpaceShare(space, numbering->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Connects the rows with the first `slots` slots: the owned ones, or the ghosts too. */
static PetscErrorCode PartSetUp(FieldPart *part, const Space *space, const SideSet sides[], PetscBool boundary, PetscInt dof,
                                PetscInt slots)
{
  Numbering numbering;

  PetscFunctionBegin;
  PetscCall(NumberNaturally(space, sides, boundary, &numbering));
  for (PetscInt s = slots; s < space->slots; s++) numbering.of[s] = -1;
  PetscCall(NumberingCreateLocalSF(space, &numbering, dof, &part->sf));
  PetscCall(PetscFree(numbering.of));
  part->rows  = numbering.total;
  part->first = numbering.first;
  part->n     = numbering.owned;
  PetscCall(PetscMalloc1(part->n * dof, &part->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartEnd(FieldPart *part, Archive *archive)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(part->value));
  PetscCall(PetscSFDestroy(&part->sf));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool CheckpointHasField(Archive *archive, const char name[], PetscInt dof)
{
  FieldPart part;
  Index     shape[2];

  PartName(&part, name, PETSC_FALSE);
  if (!ArchiveHas(archive, part.path)) return PETSC_FALSE;
  ArchiveGetShape(archive, part.path, (PetscBool)(dof == 1), shape);
  return (PetscBool)(archive->fault.code || shape[1] == dof); /* reading it will tell of a fault */
}

static PetscErrorCode ReadPart(Archive *archive, const Space *space, const SideSet sides[], PetscBool boundary, Field *field)
{
  const PetscInt dof = field->dof;
  FieldPart      part;
  Index          rows;

  PetscFunctionBegin;
  PartName(&part, field->name, boundary);
  if (boundary && !ArchiveHas(archive, part.path)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PartSetUp(&part, space, sides, boundary, dof, space->slots));
  rows = ArchiveGetRows(archive, part.path, dof);
  if (rows != part.rows)
    ArchiveRefuse(archive, part.path, "it has %" PetscInt64_FMT " rows, but the space has %" PetscInt64_FMT " %s", rows, part.rows,
                  boundary ? "Dirichlet functions" : "unknowns");
  ArchiveRead(archive, part.path, REALS, dof, part.first, part.n, part.value);
  PetscCall(PetscSFBcastBegin(part.sf, MPIU_SCALAR, part.value, field->local, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(part.sf, MPIU_SCALAR, part.value, field->local, MPI_REPLACE));
  PetscCall(PartEnd(&part, archive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointReadField(Archive *archive, const Space *space, const SideSet sides[], Field *field)
{
  PetscFunctionBegin;
  PetscCall(ReadPart(archive, space, sides, PETSC_FALSE, field));
  PetscCall(ReadPart(archive, space, sides, PETSC_TRUE, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WritePart(Archive *archive, const Space *space, PetscBool boundary, const Field *field)
{
  const PetscInt dof = field->dof;
  FieldPart      part;

  PetscFunctionBegin;
  PartName(&part, field->name, boundary);
  /* In a trimmed space there may be unknowns on the Dirichlet sides, outside the domain. */
  if (boundary && !space->mesh->cuts && (!field->boundary || space->unknowns.total == space->functions.total)) {
    ArchiveRemove(archive, part.path);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PartSetUp(&part, space, space->dirichlet, boundary, dof, space->owned));
  PetscCall(PetscSFReduceBegin(part.sf, MPIU_SCALAR, field->local, part.value, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(part.sf, MPIU_SCALAR, field->local, part.value, MPI_REPLACE));
  ArchiveWrite(archive, part.path, REALS, (Index[]){part.rows, dof}, part.first, part.n, part.value);
  PetscCall(PartEnd(&part, archive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointWriteField(Archive *archive, const Space *space, const Field *field)
{
  PetscFunctionBegin;
  PetscCall(WritePart(archive, space, PETSC_FALSE, field));
  PetscCall(WritePart(archive, space, PETSC_TRUE, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}
