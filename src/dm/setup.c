/* From the description of a DMTHB to its space. The DM owns what is made on the way, so an error loses nothing. */
#include "dm/setup.h"
#include "adapt/adapt.h"
#include "checkpoint/checkpoint.h"
#include "dm/boundaries.h"
#include "dm/boxes.h"
#include "dm/knots.h"
#include "dm/loaded.h"
#include "dm/thb.h"
#include "geometry/weights.h"
#include "mesh/limits.h"
#include "reader/splinefile.h"
#include "trim/trim.h"

static PetscErrorCode AgreeOnDimension(DM dm, PetscInt dim, const char filename[])
{
  PetscFunctionBegin;
  PetscCheck(dm->dim < 0 || dm->dim == dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "%s has dimension %" PetscInt_FMT ", but the DM has %" PetscInt_FMT "; leave out -dm_thb_dim, or what else sets it", filename,
             dim, dm->dim);
  PetscCall(DMSetDimension(dm, dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The description takes over the dimension, the degrees and the kind of a basis from a file. */
static PetscErrorCode AdoptDegrees(DM dm, const char name[], PetscInt dim, PetscBool truncated, const KnotVector knots[])
{
  DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscCall(AgreeOnDimension(dm, dim, name));
  PetscCall(LoadedCheckBasis(dm, name, dim, truncated, knots));
  thb->traits.basis = truncated ? DMTHB_BASIS_THB : DMTHB_BASIS_HB;
  for (PetscInt d = 0; d < dim; d++) thb->traits.degree[d] = knots[d].degree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns a basis from a geometry file into a description. */
static PetscErrorCode AdoptBasis(DM dm, const Spline *basis)
{
  Recipe     *recipe = &((DM_THB *)dm->data)->recipe;
  PetscMPIInt rank, size;

  PetscFunctionBegin;
  PetscCall(AdoptDegrees(dm, recipe->load.name, basis->dim, basis->truncated, basis->knots));
  for (PetscInt d = 0; d < basis->dim; d++) PetscCall(DMTHBSetKnots(dm, d, basis->knots[d].count, basis->knots[d].value));
  PetscCallMPI(MPI_Comm_rank(Comm(dm), &rank));
  PetscCallMPI(MPI_Comm_size(Comm(dm), &size));
  for (PetscInt b = rank; b < basis->boxes; b += size) PetscCall(RecipeAddBox(recipe, basis->box[b]));
  if (basis->boxes) recipe->boxesWithoutPatch = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The recipe keeps the preamble for its knots, its Dirichlet sides and its domain. */
static PetscErrorCode AdoptPreamble(DM dm, Archive *checkpoint)
{
  DM_THB   *thb   = dm->data;
  Preamble *saved = &thb->recipe.saved;

  PetscFunctionBegin;
  PetscCall(PreambleRead(checkpoint, saved));
  PetscCall(AdoptDegrees(dm, checkpoint->name, saved->dim, saved->truncated, saved->basis->knots));
  if (!thb->recipe.given.rational) thb->recipe.rational = saved->rational;
  if (!thb->recipe.given.dof) thb->traits.dof = saved->dof;
  if (!thb->recipe.given.grading) thb->traits.grading = (Grading){(GradingType)saved->admissibility[0], saved->admissibility[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In order of precedence: the geometry file, the arrays, what has been loaded, and the unit cube. The parts may come with the geometry
   of a loaded basis. */
static PetscErrorCode FindParts(DM dm, DomainParts *parts)
{
  MPI_Comm      comm   = PetscObjectComm((PetscObject)dm);
  const Recipe *recipe = &((DM_THB *)dm->data)->recipe;
  Nurbs        *patch;

  PetscFunctionBegin;
  if (recipe->geometry.name || recipe->parts.patches) PetscCall(DomainPartsFree(parts));
  if (recipe->geometry.name) PetscCall(ReadGeometry(comm, recipe->geometry.name, recipe->geometry.index, parts));
  else if (recipe->parts.patches) PetscCall(DomainPartsCopy(&recipe->parts, parts));
  else if (recipe->saved.domain) PetscCall(DomainGetParts(recipe->saved.domain, parts));
  if (parts->patches) PetscFunctionReturn(PETSC_SUCCESS);
  if (dm->dim < 0) PetscCall(DMSetDimension(dm, 2));
  PetscCheck(dm->dim >= 1 && dm->dim <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3",
             dm->dim);
  PetscCall(NurbsCreateBox(dm->dim, NULL, NULL, &patch));
  PetscCall(PetscStrncpy(parts->name, "the unit cube", sizeof(parts->name)));
  PetscCall(DomainPartsAddPatch(parts, &patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A checkpoint has stated its interfaces and its cracks, also if its geometry is given again. They are joined anew, which checks them. */
static PetscErrorCode JoinParts(DM dm, DomainParts *parts)
{
  DM_THB         *thb     = dm->data;
  Recipe         *recipe  = &thb->recipe;
  const Domain   *saved   = recipe->saved.domain;
  const PetscBool same    = (PetscBool)(saved && DomainHasPatches(saved, parts->patches, parts->patch));
  JoinRequest     request = {.joining = recipe->joining, .rational = recipe->rational};

  PetscFunctionBegin;
  recipe->exists = (PetscBool)(thb->traits.hidden || (same && recipe->rational == recipe->saved.rational));
  for (PetscInt d = 0; d < 3; d++) {
    const PetscBool byDefault = saved ? ConnectivityIsPeriodic(saved->connectivity, d) : parts->periodic[d];

    request.degree[d]   = thb->traits.degree[d];
    request.periodic[d] = recipe->given.periodic ? recipe->periodic[d] : byDefault;
    request.exists[d]   = (PetscBool)(recipe->exists && (byDefault || !saved));
  }
  if (same && request.joining == JOIN_DEFAULT) {
    PetscCall(DomainGiveInterfaces(saved, parts));
    request.joining = JOIN_LISTED;
  }
  PetscCall(DomainDestroy(&thb->traits.domain));
  PetscCall(DomainJoin(PetscObjectComm((PetscObject)dm), parts, &request, &thb->traits.domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeDomain(DM dm, Archive *checkpoint)
{
  MPI_Comm       comm   = PetscObjectComm((PetscObject)dm);
  DM_THB        *thb    = dm->data;
  const Recipe  *recipe = &thb->recipe;
  Domain       **domain = &thb->traits.domain;
  FileContents   file   = {0};
  PetscErrorCode error  = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (!checkpoint && recipe->load.name) {
    PetscCall(ReadBasis(comm, recipe->load.name, recipe->load.index, &file));
    error = AdoptBasis(dm, &file.spline);
  }
  if (!error) error = FindParts(dm, &file.parts);
  if (!error) error = JoinParts(dm, &file.parts);
  PetscCall(FileContentsFree(&file));
  PetscCall(error);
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
  if (checkpoint || recipe->load.name) PetscCall(LoadedCheckCells(dm, checkpoint ? checkpoint->name : recipe->load.name));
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
  if (recipe->levelSet.call) PetscCall(MeshTrim(&recipe->mesh, thb->traits.domain, thb->traits.grading, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc has no hook for making the coordinates of a DM on demand, so it gets them with its space. */
static PetscErrorCode SetControlPoints(DM dm)
{
  const DM_THB  *thb         = dm->data;
  const PetscInt coordinates = thb->traits.domain->coordinates;
  Vec            local;
  PetscScalar   *position;

  PetscFunctionBegin;
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, thb->space->locals * coordinates, &local));
  PetscCall(VecSetBlockSize(local, coordinates));
  PetscCall(PetscObjectSetName((PetscObject)local, "coordinates"));
  PetscCall(VecGetArrayWrite(local, &position));
  PetscCall(FindControlPoints(thb->space, thb->traits.domain, position, NULL));
  PetscCall(VecRestoreArrayWrite(local, &position));
  PetscCall(DMSetCoordinatesLocal(dm, local));
  PetscCall(VecDestroy(&local));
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
  if (!thb->traits.hidden) PetscCall(SetControlPoints(dm));
  PetscCall(DMSetRefineLevel(dm, thb->space->mesh->levels - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the domain its level set. */
static PetscErrorCode TrimDomain(DM dm)
{
  const DM_THB *thb    = dm->data;
  const Recipe *recipe = &thb->recipe;

  PetscFunctionBegin;
  PetscCheck(!recipe->levelSet.call || dm->dim > 1, Comm(dm), PETSC_ERR_SUP, "Only patches of two or three dimensions can be trimmed");
  PetscCheck(recipe->levelSet.call || recipe->saved.cut == NO_CUT || thb->traits.hidden, Comm(dm), PETSC_ERR_ARG_WRONGSTATE,
             "The space in %s is trimmed, and a file cannot hold its level set; give that with DMTHBSetLevelSet(), or with -trim",
             recipe->saved.domain->name);
  thb->traits.domain->levelSet = recipe->levelSet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once the domain is known, sets the components that the equation needs. */
static PetscErrorCode FitEquation(DM dm)
{
  DM_THB       *thb    = dm->data;
  const Domain *domain = thb->traits.domain;

  PetscFunctionBegin;
  PetscCheck(!thb->traits.planeStress || (thb->traits.equation == DMTHB_EQUATION_ELASTICITY && domain->dim == 2), Comm(dm),
             PETSC_ERR_ARG_INCOMP,
             "Plane stress needs elasticity in 2D; give -equation elasticity on a plane domain, or leave out -plane_stress");
  if (thb->traits.equation != DMTHB_EQUATION_ELASTICITY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(domain->coordinates == domain->dim, Comm(dm), PETSC_ERR_SUP,
             "%s is a %s in space, but elasticity needs a domain that fills its dimension", domain->name,
             domain->dim == 1 ? "curve" : "surface");
  PetscCheck(!thb->recipe.given.dof || thb->traits.dof == domain->dim, Comm(dm), PETSC_ERR_ARG_INCOMP,
             "Elasticity in %dD has %d components, not %" PetscInt_FMT "; leave out -dm_thb_dof", (int)domain->dim, (int)domain->dim,
             thb->traits.dof);
  thb->traits.dof = domain->dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The checkpoint may be NULL. */
static PetscErrorCode MakeSpace(DM dm, Archive *checkpoint)
{
  DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscCall(PreambleFree(&thb->recipe.saved));
  if (checkpoint) PetscCall(AdoptPreamble(dm, checkpoint));
  PetscCall(MakeDomain(dm, checkpoint));
  if (checkpoint) {
    PreambleCheckInterfaces(checkpoint, &thb->recipe.saved, thb->traits.domain->connectivity);
    PetscCall(FaultRaise(checkpoint->comm, &checkpoint->fault));
  }
  PetscCall(TrimDomain(dm));
  PetscCall(FitEquation(dm));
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
  PetscCheck(load->name || load->index <= 0, comm, PETSC_ERR_ARG_INCOMP, "-dm_thb_load_index needs the file of -dm_thb_load");
  PetscCheck(thb->recipe.geometry.name || thb->recipe.geometry.index <= 0, comm, PETSC_ERR_ARG_INCOMP,
             "-dm_thb_geometry_index needs the file of -dm_thb_geometry");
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
