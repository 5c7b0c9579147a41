/* From the description of a DMTHB to its space. The DM owns what is made on the way, so an error loses nothing. */
#include "dm/dmthb.h"
#include "checkpoint/checkpoint.h"
#include "dm/knots.h"
#include "geometry/weights.h"
#include "mesh/limits.h"
#include "reader/splinefile.h"

static PetscErrorCode AgreeOnDimension(DM dm, PetscInt dim, const char filename[])
{
  PetscFunctionBegin;
  PetscCheck(dm->dim < 0 || dm->dim == dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "%s has dimension %" PetscInt_FMT ", but the DM has %" PetscInt_FMT "; leave out -dm_thb_dim, or what else sets it", filename,
             dim, dm->dim);
  PetscCall(DMSetDimension(dm, dim));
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
  for (PetscInt b = rank; b < file->boxes; b += size) PetscCall(RecipeAddBox(&thb->recipe, file->box[b]));
  if (file->boxes) thb->recipe.boxesWithoutPatch = PETSC_TRUE;
  PetscCall(PetscStrncpy(file->geometry->name, name, sizeof(file->geometry->name)));
  PetscCall(DomainDestroy(&thb->traits.domain));
  PetscCall(DomainCreate(1, &file->geometry, &thb->traits.domain));
  PetscCall(BasisFileFree(file));
  PetscCall(AgreeOnDimension(dm, dim, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The recipe keeps the preamble for its knots, its Dirichlet sides and its domain. */
static PetscErrorCode AdoptPreamble(DM dm, Archive *checkpoint)
{
  DM_THB   *thb   = dm->data;
  Preamble *saved = &thb->recipe.saved;

  PetscFunctionBegin;
  PetscCall(PreambleRead(checkpoint, saved));
  PetscCall(AgreeOnDimension(dm, saved->dim, checkpoint->name));
  thb->traits.basis = saved->truncated ? DMTHB_BASIS_THB : DMTHB_BASIS_HB;
  for (PetscInt d = 0; d < saved->dim; d++) thb->traits.degree[d] = saved->basis->knots[d].degree;
  if (!thb->recipe.given.rational) thb->recipe.rational = saved->rational;
  if (!thb->recipe.given.dof) thb->traits.dof = saved->dof;
  if (!thb->recipe.given.periodic)
    for (PetscInt d = 0; d < 3; d++) thb->recipe.periodic[d] = ConnectivityIsPeriodic(saved->domain->connectivity, d);
  if (!thb->recipe.given.grading) thb->traits.grading = (Grading){(GradingType)saved->admissibility[0], saved->admissibility[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The domain of a checkpoint is joined anew, which checks its interfaces. Its list of them is complete even if it is empty. */
static PetscErrorCode JoinSavedDomain(MPI_Comm comm, const Recipe *recipe, Domain **domain)
{
  DomainParts    parts;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DomainGetParts(recipe->saved.domain, &parts));
  PetscCall(PetscArraycpy(parts.periodic, recipe->periodic, 3));
  error = DomainJoin(comm, &parts, recipe->joining == JOIN_DEFAULT ? JOIN_LISTED : recipe->joining, domain);
  PetscCall(DomainPartsFree(&parts));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the parts empty if the domain of a checkpoint is to stay. */
static PetscErrorCode FindParts(DM dm, PetscBool checkpoint)
{
  MPI_Comm          comm  = PetscObjectComm((PetscObject)dm);
  DM_THB           *thb   = dm->data;
  const FileChoice *file  = &thb->recipe.geometry;
  DomainParts      *parts = &thb->recipe.parts;
  Nurbs            *patch;

  PetscFunctionBegin;
  if (file->name) {
    PetscCall(DomainPartsFree(parts));
    PetscCall(ReadGeometry(comm, file->name, file->index, parts));
  }
  if (parts->patches || checkpoint) PetscFunctionReturn(PETSC_SUCCESS);
  if (thb->traits.domain) patch = NurbsReference(thb->traits.domain->patch[0]);
  else {
    if (dm->dim < 0) PetscCall(DMSetDimension(dm, 2));
    PetscCheck(dm->dim >= 1 && dm->dim <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3",
               dm->dim);
    PetscCall(NurbsCreateBox(dm->dim, NULL, NULL, &patch));
  }
  PetscCall(PetscStrncpy(parts->name, patch->name[0] ? patch->name : "the unit cube", sizeof(parts->name)));
  PetscCall(DomainPartsAddPatch(parts, &patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeDomain(DM dm, PetscBool checkpoint)
{
  MPI_Comm      comm   = PetscObjectComm((PetscObject)dm);
  DM_THB       *thb    = dm->data;
  const Recipe *recipe = &thb->recipe;
  Domain      **domain = &thb->traits.domain;

  PetscFunctionBegin;
  PetscCall(FindParts(dm, checkpoint));
  PetscCall(PetscArraycpy(thb->recipe.parts.periodic, recipe->periodic, 3));
  PetscCall(DomainDestroy(domain));
  if (recipe->parts.patches) PetscCall(DomainJoin(comm, &recipe->parts, recipe->joining, domain));
  else PetscCall(JoinSavedDomain(comm, recipe, domain));
  PetscCall(AgreeOnDimension(dm, (*domain)->dim, (*domain)->name));
  if (recipe->rational) PetscCall(DomainMakeRational(comm, *domain));
  if (checkpoint || recipe->load.name) {
    const PetscInt loaded = checkpoint ? recipe->saved.patches : 1;

    PetscCheck(loaded == (*domain)->patches, comm, PETSC_ERR_ARG_INCOMP,
               "The number of patches is %" PetscInt_FMT " in the space that is loaded, but %" PetscInt_FMT " in %s", loaded,
               (*domain)->patches, (*domain)->name);
  }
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
  PetscCall(DMTHBGatherBoxes(dm));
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

PetscErrorCode DMTHBAdoptMesh(DM dm, const SideSet dirichlet[], Mesh **mesh)
{
  DM_THB        *thb = dm->data;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(DMTHB_Space, dm, 0, 0, 0));
  error = MeshCheckPlan(*mesh, 0, NULL, 0, thb->traits.dof);
  if (!error) error = SpaceCreate(*mesh, (PetscBool)(thb->traits.basis == DMTHB_BASIS_THB), dirichlet, NULL, &thb->space);
  PetscCall(PetscLogEventEnd(DMTHB_Space, dm, 0, 0, 0));
  PetscCall(MeshDestroy(mesh));
  PetscCall(error);
  error = CheckCountable(thb->space->mesh->comm, (PetscReal)thb->space->total * (PetscReal)thb->traits.dof);
  if (error) PetscCall(SpaceDestroy(&thb->space));
  PetscCall(error);
  dm->bs = thb->traits.dof;
  PetscCall(DMSetCoordinateDim(dm, thb->traits.domain->coordinates));
  if (!thb->traits.hidden) PetscCall(DMTHBSetControlPoints(dm));
  PetscCall(DMSetRefineLevel(dm, thb->space->mesh->levels - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The checkpoint may be NULL. */
static PetscErrorCode MakeSpace(DM dm, Archive *checkpoint)
{
  DM_THB           *thb  = dm->data;
  const FileChoice *load = &thb->recipe.load;
  BasisFile         basis;

  PetscFunctionBegin;
  PetscCall(PreambleFree(&thb->recipe.saved));
  if (checkpoint) PetscCall(AdoptPreamble(dm, checkpoint));
  else if (load->name) {
    PetscCall(ReadBasis(PetscObjectComm((PetscObject)dm), load->name, load->index, &basis));
    PetscCall(AdoptBasis(dm, &basis, load->name));
  }
  PetscCall(MakeDomain(dm, (PetscBool) !!checkpoint));
  if (checkpoint) {
    PreambleCheckInterfaces(checkpoint, &thb->recipe.saved, thb->traits.domain->connectivity);
    PetscCall(FaultRaise(checkpoint->comm, &checkpoint->fault));
  }
  PetscCall(DMTHBFitEquation(dm));
  PetscCall(DMTHBFindDirichletSides(dm));
  PetscCall(PetscLogEventBegin(DMTHB_Mesh, dm, 0, 0, 0));
  PetscCall(MakeMesh(dm, checkpoint));
  PetscCall(PetscLogEventEnd(DMTHB_Mesh, dm, 0, 0, 0));
  PetscCall(DMTHBAdoptMesh(dm, thb->recipe.dirichlet, &thb->recipe.mesh));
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
  PetscCall(BufferFree(&recipe->boxList.numbers));
  PetscCall(BufferFree(&recipe->patchBoxList.numbers));
  PetscCall(BufferFree(&recipe->scratch));
  PetscCall(DomainPartsFree(&recipe->parts));
  PetscCall(PetscFree(recipe->side));
  PetscCall(PreambleFree(&recipe->saved));
  PetscCall(PetscFree(recipe->dirichlet));
  PetscCall(MultipatchDestroy(&recipe->multipatch));
  PetscCall(MeshDestroy(&recipe->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
