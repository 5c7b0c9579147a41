/* From the description of a DMTHB to its space. The DM owns what is made on the way, so an error loses nothing. */
#include "dm/dmthb.h"
#include "checkpoint/checkpoint.h"
#include "dm/knots.h"
#include "mesh/limits.h"

static PetscErrorCode AddBox(Recipe *recipe, LevelBox box)
{
  LevelBox *boxes;

  PetscFunctionBegin;
  PetscCall(BufferGet(&recipe->box, recipe->boxes + 1, &boxes));
  boxes[recipe->boxes++] = box;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeOnDimension(DM dm, PetscInt dim, const char filename[])
{
  PetscFunctionBegin;
  PetscCheck(dm->dim < 0 || dm->dim == dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "%s has dimension %" PetscInt_FMT ", but the DM has %" PetscInt_FMT "; leave out -dm_thb_dim, or what else sets it", filename,
             dim, dm->dim);
  PetscCall(DMSetDimension(dm, dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives up the reference to the patch. */
static PetscErrorCode SetGeometry(Traits *traits, Nurbs *geometry, const char name[])
{
  PetscFunctionBegin;
  PetscCall(DomainDestroy(&traits->domain));
  PetscCall(PetscStrncpy(geometry->name, name, sizeof(geometry->name)));
  PetscCall(DomainCreate(1, &geometry, &traits->domain));
  PetscCall(NurbsDestroy(&geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns a basis from a file into a description, and frees it. */
static PetscErrorCode AdoptBasis(DM dm, BasisFile *file, const char name[])
{
  DM_THB        *thb = dm->data;
  const PetscInt dim = file->dim;
  PetscMPIInt    rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)dm), &rank));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)dm), &size));
  thb->traits.basis = file->truncated ? DMTHB_BASIS_THB : DMTHB_BASIS_HB;
  for (PetscInt d = 0; d < dim; d++) {
    thb->traits.degree[d] = file->degree[d];
    PetscCall(DMTHBSetKnots(dm, d, file->count[d], file->knots[d]));
  }
  for (PetscInt b = rank; b < file->boxes; b += size) PetscCall(AddBox(&thb->recipe, file->box[b]));
  if (!thb->traits.domain) PetscCall(SetGeometry(&thb->traits, NurbsReference(file->geometry), name));
  PetscCall(BasisFileFree(file));
  PetscCall(AgreeOnDimension(dm, dim, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdoptPreamble(DM dm, Archive *checkpoint)
{
  DM_THB  *thb = dm->data;
  Preamble preamble;

  PetscFunctionBegin;
  PetscCall(PreambleRead(checkpoint, &preamble));
  if (!thb->recipe.given.dof) thb->traits.dof = preamble.dof;
  if (!thb->recipe.given.sides) thb->traits.sides = preamble.sides;
  if (!thb->recipe.given.grading) thb->traits.grading = (Grading){(GradingType)preamble.admissibility[0], preamble.admissibility[1]};
  PetscCall(AdoptBasis(dm, &preamble.basis, checkpoint->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGeometry(DM dm)
{
  DM_THB           *thb  = dm->data;
  const FileChoice *file = &thb->recipe.geometry;
  Nurbs            *geometry;

  PetscFunctionBegin;
  if (file->name) {
    PetscCall(ReadGeometry(PetscObjectComm((PetscObject)dm), file->name, file->index, &geometry));
    PetscCall(SetGeometry(&thb->traits, geometry, file->name));
  } else if (!thb->traits.domain) {
    if (dm->dim < 0) PetscCall(DMSetDimension(dm, 2));
    PetscCheck(dm->dim >= 1 && dm->dim <= 3, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
               "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3", dm->dim);
    PetscCall(NurbsCreateBox(dm->dim, NULL, NULL, &geometry));
    PetscCall(SetGeometry(&thb->traits, geometry, "the unit cube"));
  }
  PetscCall(AgreeOnDimension(dm, thb->traits.domain->dim, thb->traits.domain->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CheckBox(const Tensor *tensor, PetscInt dim, const LevelBox *box, Fault *fault)
{
  if (box->level < 0 || box->level >= MAX_LEVELS) {
    FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "A box has level %" PetscInt64_FMT "; levels are from 0 to %d", box->level, MAX_LEVELS - 1);
    return;
  }
  for (PetscInt d = 0; d < dim; d++) {
    const Index lo = box->cells.lo[d], hi = box->cells.hi[d], cells = KnotsCells(tensor->knots[d], box->level);

    if (lo < 0 || lo >= hi || hi > cells)
      FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE,
               "A box of level %d runs from %" PetscInt64_FMT " to %" PetscInt64_FMT
               " along direction %d; it needs 0 <= lo < hi <= %" PetscInt64_FMT,
               (int)box->level, lo, hi, (int)d, cells);
  }
}

/* Shares out the boxes of the option, and checks all. */
static PetscErrorCode GatherBoxes(DM dm)
{
  MPI_Comm       comm   = PetscObjectComm((PetscObject)dm);
  Recipe        *recipe = &((DM_THB *)dm->data)->recipe;
  const PetscInt length = 1 + 2 * dm->dim;
  Fault          fault  = {0};
  PetscMPIInt    rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCheck(recipe->listed % length == 0, comm, PETSC_ERR_USER_INPUT,
             "-dm_thb_boxes has %" PetscInt_FMT " numbers; in %dD each box has %d: l,lo...,hi...", recipe->listed, (int)dm->dim,
             (int)length);
  for (PetscInt k = rank * length; k < recipe->listed; k += size * length)
    PetscCall(AddBox(recipe, LevelBoxFromArray(dm->dim, 0, (Index *)recipe->list.data + k)));
  recipe->listed = 0;
  for (PetscInt b = 0; b < recipe->boxes; b++) CheckBox(&recipe->tensor, dm->dim, (LevelBox *)recipe->box.data + b, &fault);
  PetscCall(FaultRaise(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Large enough that overheads vanish, and small enough that a tile's stencil stays in cache. */
static PetscInt DefaultTileSize(PetscInt dim, const PetscInt degree[])
{
  if (dim == 3) return degree[0] * degree[1] * degree[2] > 125 ? 4 : 8;
  return dim == 2 ? 16 : 64;
}

static PetscErrorCode MakeMesh(DM dm, Archive *checkpoint)
{
  MPI_Comm       comm   = PetscObjectComm((PetscObject)dm);
  DM_THB        *thb    = dm->data;
  Recipe        *recipe = &thb->recipe;
  const PetscInt tile   = recipe->tile > 0 ? recipe->tile : DefaultTileSize(dm->dim, thb->traits.degree);

  PetscFunctionBegin;
  PetscCall(DMTHBMakeKnots(dm, (PetscBool) !!checkpoint));
  PetscCall(GatherBoxes(dm));
  PetscCall(MeshDestroy(&recipe->mesh));
  if (checkpoint) PetscCall(CheckpointReadMesh(checkpoint, recipe->multipatch, tile, &recipe->mesh));
  else PetscCall(MeshCreate(comm, recipe->multipatch, tile, &recipe->mesh));
  PetscCall(MeshCheckPlan(recipe->mesh, recipe->boxes, recipe->box.data, recipe->refinements, thb->traits.dof));
  PetscCall(MeshRefineBoxes(&recipe->mesh, recipe->boxes, recipe->box.data));
  PetscCall(MeshCheckPlan(recipe->mesh, 0, NULL, recipe->refinements, thb->traits.dof));
  for (PetscInt k = 0; k < recipe->refinements; k++) {
    Mesh *fine = NULL;

    PetscCall(MeshRefine(recipe->mesh, (Grading){GRADING_NONE, 0}, -1, NULL, &fine));
    PetscCall(MeshDestroy(&recipe->mesh));
    recipe->mesh = fine;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBAdoptMesh(DM dm, Mesh **mesh)
{
  DM_THB        *thb = dm->data;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(DMTHB_Space, dm, 0, 0, 0));
  error = MeshCheckPlan(*mesh, 0, NULL, 0, thb->traits.dof);
  if (!error)
    error =
        SpaceCreate(*mesh, (PetscBool)(thb->traits.basis == DMTHB_BASIS_THB), &(SideSet){(SideSet)thb->traits.sides}, NULL, &thb->space);
  PetscCall(PetscLogEventEnd(DMTHB_Space, dm, 0, 0, 0));
  PetscCall(MeshDestroy(mesh));
  PetscCall(error);
  error = CheckCountable(thb->space->mesh->comm, (PetscReal)thb->space->total * (PetscReal)thb->traits.dof);
  if (error) PetscCall(SpaceDestroy(&thb->space));
  PetscCall(error);
  dm->bs = thb->traits.dof;
  PetscCall(DMSetRefineLevel(dm, thb->space->mesh->levels - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The checkpoint may be NULL. */
static PetscErrorCode MakeSpace(DM dm, Archive *checkpoint)
{
  DM_THB           *thb    = dm->data;
  Traits           *traits = &thb->traits;
  const FileChoice *load   = &thb->recipe.load;
  BasisFile         basis;

  PetscFunctionBegin;
  if (checkpoint) PetscCall(AdoptPreamble(dm, checkpoint));
  else if (load->name) {
    PetscCall(ReadBasis(PetscObjectComm((PetscObject)dm), load->name, load->index, &basis));
    PetscCall(AdoptBasis(dm, &basis, load->name));
  }
  PetscCall(FindGeometry(dm));
  if (traits->sides == ALL_SIDES) traits->sides = ((PetscInt)1 << 2 * dm->dim) - 1;
  for (PetscInt side = 2 * dm->dim; side < 6; side++)
    PetscCheck(!(traits->sides >> side & 1), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
               "There is no side %d in %dD; sides are numbered from 1 to %d", (int)side + 1, (int)dm->dim, 2 * (int)dm->dim);
  PetscCall(PetscLogEventBegin(DMTHB_Mesh, dm, 0, 0, 0));
  PetscCall(MakeMesh(dm, checkpoint));
  PetscCall(PetscLogEventEnd(DMTHB_Mesh, dm, 0, 0, 0));
  PetscCall(DMTHBAdoptMesh(dm, &thb->recipe.mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMSetUp_THB(DM dm)
{
  MPI_Comm          comm       = PetscObjectComm((PetscObject)dm);
  DM_THB           *thb        = dm->data;
  const FileChoice *load       = &thb->recipe.load;
  Archive           checkpoint = {0};
  PetscBool         hdf5       = PETSC_FALSE;
  PetscErrorCode    error      = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (thb->space) PetscFunctionReturn(PETSC_SUCCESS);
  if (load->name) PetscCall(IsHDF5(comm, load->name, &hdf5));
  PetscCheck(!hdf5 || load->index <= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s holds one space; leave out -dm_thb_load_index %" PetscInt_FMT,
             load->name, load->index);
  if (hdf5) error = ArchiveOpen(&checkpoint, comm, load->name);
  if (!error) error = MakeSpace(dm, hdf5 ? &checkpoint : NULL);
  ArchiveClose(&checkpoint);
  PetscCall(error);
  PetscCall(RecipeFree(&thb->recipe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMLoad_THB(DM dm, PetscViewer viewer)
{
  MPI_Comm       comm       = PetscObjectComm((PetscObject)dm);
  Archive        checkpoint = {0};
  DM_THB        *thb;
  PetscBool      hdf5;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCheck(hdf5, comm, PETSC_ERR_SUP, "A DMTHB is loaded from an hdf5 viewer, not from %s", ((PetscObject)viewer)->type_name);
  error = ArchiveAttach(&checkpoint, comm, viewer);
  if (!error) error = MakeSpace(dm, &checkpoint);
  ArchiveClose(&checkpoint);
  PetscCall(error);
  PetscCall(RecipeFree(&thb->recipe));
  PetscCall(DMSetUp(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecipeFree(Recipe *recipe)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) PetscCall(PetscFree(recipe->knots[d]));
  PetscCall(PetscFree(recipe->geometry.name));
  PetscCall(PetscFree(recipe->load.name));
  PetscCall(BufferFree(&recipe->box));
  PetscCall(BufferFree(&recipe->list));
  PetscCall(BufferFree(&recipe->scratch));
  PetscCall(TensorFree(&recipe->tensor));
  PetscCall(MultipatchDestroy(&recipe->multipatch));
  PetscCall(MeshDestroy(&recipe->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
