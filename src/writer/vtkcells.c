#include "writer/vtkcells.h"
#include "geometry/map.h"

/* A cut cell with less than this share of the domain cannot be seen, and its stresses may be far off. */
#define LEAST_SHARE 1e-4

/* The corners, edges, faces and interior of a cell in VTK's order, as of file version 1.0: for each direction the lower end, the
   upper end, or * for the nodes between them. */
static const char *const PARTS[] = {
    "000 100 *00 ",
    "000 100 110 010 *00 1*0 *10 0*0 **0 ",
    "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* 0** 1** *0* *1* **0 **1 *** ",
};
static const unsigned char LAGRANGE_TYPE[] = {68, 70, 72}, SIMPLEX_TYPE[] = {3, 5, 10};

/* VTK wants right-handed hexahedra, and plane quadrilaterals that run anticlockwise. Cells of a curve or a surface in space keep the
   orientation of their parameters. The sign of the Jacobian is taken at the centre of the patch's first cell. */
static PetscBool IsLeftHanded(const Scene *scene, Index patch)
{
  const Domain *domain = scene->domain;
  PetscReal     u[3] = {0, 0, 0}, x[3], J[3][3], determinant = 0;

  if (domain->dim == 1 || domain->coordinates > domain->dim) return PETSC_FALSE;
  for (PetscInt d = 0; d < domain->dim; d++) u[d] = KnotsPosition(SpaceTensor(scene->space, patch)->knots[d], 0, 1) / 2;
  NurbsEvaluate(domain->patch[patch], u, x, J);
  if (domain->dim == 2) J[2][2] = 1;
  for (PetscInt a = 0; a < 3; a++) determinant += J[0][a] * (J[1][(a + 1) % 3] * J[2][(a + 2) % 3] - J[1][(a + 2) % 3] * J[2][(a + 1) % 3]);
  return (PetscBool)(determinant < 0);
}

/* The order is high enough for the fields, and for the geometry if that is polynomial. */
PetscErrorCode VtkCellsCreate(const Scene *scene, VtkCells *cells)
{
  const Domain  *domain = scene->domain;
  const PetscInt dim    = domain->dim;
  PetscInt       q      = 1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt d = 0; d < dim; d++)
      q = PetscMax(q, PetscMax(MeshTensor(scene->space->mesh, k)->knots[d]->degree, domain->patch[k]->degree[d]));
  q      = PetscMin(q, MAX_DEGREE);
  *cells = (VtkCells){.scene = scene, .order = q, .levelSet = {.mesh = scene->space->mesh, .domain = domain}};
  PetscCall(PetscMalloc1(PetscPowInt(q + 1, dim), &cells->node));
  for (const char *part = PARTS[dim - 1]; *part; part += 4) {
    Box box;

    for (PetscInt d = 0; d < 3; d++) {
      box.lo[d] = part[d] == '*' ? 1 : part[d] == '1' ? q : 0;
      box.hi[d] = part[d] == '*' ? q : box.lo[d] + 1;
    }
    ForBox (i, &box) memcpy(cells->node[cells->nodes++], i, sizeof(*cells->node));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VtkCellsFree(VtkCells *cells)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(cells->node));
  PetscCall(SimplicesFree(&cells->simplices));
  PetscCall(BufferFree(&cells->levelSet.points));
  PetscCall(BufferFree(&cells->numberMemory));
  PetscCall(BufferFree(&cells->sourceMemory));
  PetscCall(BufferFree(&cells->originMemory));
  PetscCall(BufferFree(&cells->connectivityMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Room for so many nodes, cells, and links of each. */
static PetscErrorCode Reserve(VtkCells *cells, PetscInt nodes, PetscInt count, PetscInt links)
{
  PetscFunctionBegin;
  PetscCall(BufferGet(&cells->sourceMemory, nodes, &cells->source));
  PetscCall(BufferGet(&cells->originMemory, count, &cells->origin));
  PetscCall(BufferGet(&cells->connectivityMemory, (size_t)count * links, &cells->connectivity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLagrangeCells(VtkCells *cells, const Region *region, PetscBool mirrored, PetscInt64 first)
{
  const Mesh    *mesh = cells->scene->space->mesh;
  const Box     *box = &region->cells, active = MeshActiveBox(mesh, region->tile);
  const PetscInt q       = cells->order;
  Box            lattice = {{0, 0, 0}, {1, 1, 1}}, points = lattice;
  PetscInt      *number, origin                           = mesh->firstCell[region->tile] - 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < mesh->dim; d++) {
    lattice.hi[d] = (Index)BoxWidth(box, d) * q + 1;
    points.hi[d]  = (Index)BoxWidth(box, d) * (q + 1);
  }
  cells->type = LAGRANGE_TYPE[mesh->dim - 1];
  PetscCall(Reserve(cells, BoxSize(&lattice), BoxSize(box), cells->nodes));
  PetscCall(BufferGet(&cells->numberMemory, BoxSize(&lattice), &number));
  memset(number, -1, BoxSize(&lattice) * sizeof(*number));
  ForBox (c, &active) {
    origin += MeshTileStates(mesh, region->tile)[MeshPlace(mesh, c)] == ACTIVE;
    if (!RegionHasCell(region, mesh, MeshPlace(mesh, c))) continue;
    cells->origin[cells->count[CELLS]++] = origin;
    for (PetscInt k = 0; k < cells->nodes; k++) {
      Index shared[3], own[3];

      for (PetscInt d = 0; d < 3; d++) {
        shared[d] = (c[d] - box->lo[d]) * q + (mirrored && d == 0 ? q - cells->node[k][d] : cells->node[k][d]);
        own[d]    = shared[d] + c[d] - box->lo[d];
      }
      PetscInt *const n = &number[BoxOffset(&lattice, shared)];

      if (*n < 0) {
        *n                = cells->count[NODES]++;
        cells->source[*n] = BoxOffset(&points, own);
      }
      cells->connectivity[cells->count[LINKS]++] = first + *n;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindSimplexCells(VtkCells *cells, const Region *region, PetscBool mirrored, PetscInt64 first)
{
  const Mesh    *mesh      = cells->scene->space->mesh;
  const TileKey *key       = &mesh->key[region->tile];
  Simplices     *simplices = &cells->simplices;
  PetscInt       origin    = mesh->firstCell[region->tile];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < region->cut->place; k++) origin += MeshTileStates(mesh, region->tile)[k] == ACTIVE;
  CellLevelSetMove(&cells->levelSet, key->patch, key->level, region->cells.lo);
  PetscCall(FindSimplices(&cells->levelSet, mesh->dim == 2 ? 2 * cells->order + 2 : PetscMax(cells->order, 2), PETSC_FALSE, simplices));
  cells->type = SIMPLEX_TYPE[mesh->dim - 1];
  PetscCall(Reserve(cells, simplices->nodes, simplices->count, mesh->dim + 1));
  for (PetscInt k = 0; k < simplices->nodes; k++) cells->source[cells->count[NODES]++] = k;
  for (PetscInt s = 0; s < simplices->count; s++) {
    cells->origin[cells->count[CELLS]++] = origin;
    for (PetscInt k = 0; k <= mesh->dim; k++)
      cells->connectivity[cells->count[LINKS]++] = first + simplices->vertex[s][mirrored && k < 2 ? 1 - k : k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VtkCellsSetPart(VtkCells *cells, const Region *region, PetscInt64 first)
{
  const PetscBool mirrored = IsLeftHanded(cells->scene, cells->scene->space->mesh->key[region->tile].patch);

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(cells->count, 3));
  if (!region->cut) PetscCall(FindLagrangeCells(cells, region, mirrored, first));
  else if (region->cut->share >= LEAST_SHARE) PetscCall(FindSimplexCells(cells, region, mirrored, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* q + 1 points that keep a margin from the ends. */
static Rule EvenRule(PetscInt q, PetscReal margin)
{
  Rule rule = {.count = q + 1};

  for (PetscInt k = 0; k <= q; k++) {
    rule.point[k]  = PetscClipInterval((PetscReal)k / (PetscReal)q, margin, 1 - margin);
    rule.weight[k] = 1;
  }
  return rule;
}

PetscErrorCode VtkCellsSetGrid(const VtkCells *cells, const Region *region, PetscReal margin, Grid *grid)
{
  const TileKey  *key = &grid->mesh->key[region->tile];
  ScatteredPoint *point;

  PetscFunctionBegin;
  if (!region->cut) {
    for (PetscInt d = 0; d < grid->dim; d++) grid->rule[d] = EvenRule(cells->order, margin);
    PetscCall(GridSetPart(grid, region));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BufferGet(&grid->pointMemory, cells->simplices.nodes, &point));
  for (PetscInt k = 0; k < cells->simplices.nodes; k++) {
    point[k] = (ScatteredPoint){.weight = 1};
    for (PetscInt d = 0; d < grid->dim; d++) point[k].u[d] = PetscClipInterval(cells->simplices.node[k].u[d], margin, 1 - margin);
  }
  PetscCall(GridSetScattered(grid, key->patch, key->level, &region->cells, region->cut, cells->simplices.nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
