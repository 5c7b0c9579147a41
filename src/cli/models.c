/* Step l of a model marks cells of level l. */
#include "models.h"

const char *const ModelMeshes[] = {"uniform", "corner", "third", "front", "point", "ModelMesh", "MESH_", NULL};

PetscErrorCode ModelDescribe(ModelMesh mesh, DM dm)
{
  PetscInt  degree[3], n[3];
  PetscBool hasCells;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDegree(dm, &degree[0], &degree[1], &degree[2]));
  for (PetscInt d = 0; d < 3; d++) {
    if (mesh == MESH_CORNER) n[d] = 2 * degree[d] + 1;
    else if (mesh == MESH_POINT) n[d] = 2 * degree[d] + 2;
    else n[d] = mesh == MESH_THIRD ? 9 : 8;
  }
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_thb_cells", &hasCells));
  if (mesh != MESH_UNIFORM && !hasCells) PetscCall(DMTHBSetCells(dm, n[0], n[1], n[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasInterfaces(DM dm, PetscBool *interfaces)
{
  PetscInt dim, patches, boundary;

  PetscFunctionBegin;
  *interfaces = PETSC_FALSE;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetNumPatches(dm, &patches));
  for (PetscInt patch = 0; patch < patches; patch++)
    for (PetscInt side = 1; side <= 2 * dim; side++) {
      PetscCall(DMTHBGetSideBoundary(dm, patch, side, &boundary, NULL));
      if (!boundary) *interfaces = PETSC_TRUE;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The models at the origin grade themselves within a patch, but would put their finest cells beside the coarsest across an interface. */
static PetscErrorCode ChooseGrading(ModelMesh mesh, DM dm)
{
  PetscBool hasGrading, hasClass, interfaces;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_thb_admissible", &hasGrading));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_thb_admissible_class", &hasClass));
  PetscCall(HasInterfaces(dm, &interfaces));
  if (mesh != MESH_UNIFORM && mesh != MESH_FRONT && !hasGrading && !hasClass && !interfaces)
    PetscCall(DMTHBSetAdmissibility(dm, DMTHB_ADMISSIBLE_NONE, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt   level;
  PetscInt64 index[3];
  PetscReal  lower[3], upper[3];
} ModelCell;

static PetscBool IsMarked(ModelMesh mesh, PetscInt dim, const PetscInt degree[], const ModelCell *cell)
{
  PetscReal square = 0, width = 0;
  int       inside = 1;

  for (PetscInt d = 0; d < dim; d++) {
    if (mesh == MESH_CORNER) inside &= cell->index[d] < degree[d] + ((PetscInt64)1 << cell->level);
    if (mesh == MESH_POINT) inside &= cell->index[d] <= degree[d];
    if (mesh == MESH_THIRD) inside &= cell->upper[d] < 1.0 / 3 + 1e-3 * (cell->upper[d] - cell->lower[d]);
    square += PetscSqr((cell->lower[d] + cell->upper[d]) / 2);
    width = PetscMax(width, cell->upper[d] - cell->lower[d]);
  }
  return (PetscBool)(mesh == MESH_FRONT ? PetscAbsReal(PetscSqrtReal(square) - 0.6) < 2 * width : inside);
}

static PetscErrorCode MarkCells(ModelMesh mesh, DM dm, PetscInt level, IS *marked)
{
  PetscInt dim, degree[3], cells, n = 0, *chosen;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetDegree(dm, &degree[0], &degree[1], &degree[2]));
  PetscCall(DMTHBGetNumCells(dm, &cells, NULL));
  PetscCall(PetscMalloc1(cells, &chosen));
  for (PetscInt c = 0; c < cells; c++) {
    ModelCell cell;

    PetscCall(DMTHBGetCell(dm, c, &cell.level, cell.index, cell.lower, cell.upper));
    if (cell.level == level && IsMarked(mesh, PetscMin(dim, 3), degree, &cell)) chosen[n++] = c;
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, chosen, PETSC_OWN_POINTER, marked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses at once a model that is sure to outgrow PetscInt, which has to count the cells of all levels and each component. */
static PetscErrorCode CheckSize(ModelMesh mesh, DM dm, PetscInt steps)
{
  const PetscReal front[] = {0, 0.85, 0.5}; /* a little under its measure */
  PetscInt        dim, dof, cells;
  PetscReal       marked = 0, least = 0;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
  if (mesh == MESH_UNIFORM) marked = (PetscReal)cells;
  if (mesh == MESH_CORNER) marked = 1;
  if (mesh == MESH_THIRD) marked = PetscFloorReal((PetscReal)cells / PetscPowRealInt(3, dim));
  if (mesh == MESH_FRONT) marked = 4 * front[dim - 1] * PetscPowReal((PetscReal)cells, (PetscReal)(dim - 1) / (PetscReal)dim);
  for (PetscInt l = 0; l < steps; l++) least += (PetscReal)dof * marked * PetscPowRealInt(2, dim + l * (dim - (mesh == MESH_FRONT)));
  PetscCheck(least <= (PetscReal)PETSC_MAX_INT, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "The %s mesh would have at least %.4g cells or coefficients, more than PetscInt can count; use fewer -levels, or a PETSc "
             "with 64-bit indices",
             ModelMeshes[mesh], (double)least);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelRefine(ModelMesh mesh, PetscInt levels, DM *dm)
{
  PetscInt have;

  PetscFunctionBegin;
  PetscCall(ChooseGrading(mesh, *dm));
  PetscCall(DMTHBGetNumLevels(*dm, &have));
  if (levels > have) PetscCall(CheckSize(mesh, *dm, levels - have));
  for (PetscInt level = have - 1; level < levels - 1; level++) {
    IS             marked = NULL;
    DM             fine   = NULL;
    PetscErrorCode error;

    if (mesh != MESH_UNIFORM) PetscCall(MarkCells(mesh, *dm, level, &marked));
    error = DMTHBRefine(*dm, marked, &fine);
    PetscCall(ISDestroy(&marked));
    PetscCall(error);
    PetscCall(DMDestroy(dm));
    *dm = fine;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
