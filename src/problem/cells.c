/* The cell loop, for any problem that the user can write down on one cell. */
#include "assembly/region.h"
#include "assembly/tabulation.h"
#include "dm/thb.h"
#include <petscdt.h>

typedef struct {
  DMTHBCell    cell; /* first, so that the user's pointer to it leads here */
  const Space *space;
  DMTHBCellFn *function;
  void        *context;
  Mat          A;
  PetscScalar *sum; /* the array of a local vector, or NULL */

  SideSet   *sides; /* of the boundary, or NULL */
  Grid       grid;
  CellBasis  cellBasis;
  Tabulation tabulation;
  Buffer     matrix, vector, rows, thickness;
  Buffer     gathered;        /* of Buffer: one for each call of DMTHBCellGetCoefficients() on a cell */
  PetscInt   used, allocated; /* how many of those this cell has used, and how many there are */
} CellLoop;

static PetscErrorCode LoopBegin(CellLoop *loop, const DM_THB *thb, PetscInt side, PetscInt points)
{
  Grid *grid = &loop->grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(grid, loop->space->mesh, thb->traits.domain, 0));
  grid->order = PetscMax(grid->order, loop->tabulation.derivatives);
  if (points != PETSC_DECIDE) {
    for (PetscInt d = 0; d < grid->dim; d++) {
      grid->rule[d].count = points;
      PetscCall(PetscDTGaussQuadrature(points, 0, 1, grid->rule[d].point, grid->rule[d].weight));
    }
  }
  if (side != DMTHB_DOMAIN) PetscCall(FindSidesOfBoundary(grid->domain, side, &loop->sides));
  PetscCall(CellBasisCreate(loop->space, &loop->cellBasis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Raises the fault of any rank. */
static PetscErrorCode LoopEnd(CellLoop *loop)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < loop->allocated; k++) PetscCall(BufferFree((Buffer *)loop->gathered.data + k));
  PetscCall(BufferFree(&loop->gathered));
  PetscCall(PetscFree(loop->sides));
  PetscCall(BufferFree(&loop->matrix));
  PetscCall(BufferFree(&loop->vector));
  PetscCall(BufferFree(&loop->rows));
  PetscCall(BufferFree(&loop->thickness));
  PetscCall(TabulationFree(&loop->tabulation));
  PetscCall(CellBasisFree(&loop->cellBasis));
  PetscCall(GridEnd(&loop->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetZeros(Buffer *buffer, size_t n, PetscScalar *zeros[])
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(buffer, n, zeros));
  PetscCall(PetscArrayzero(*zeros, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls the user's function, and adds what it has written. Dirichlet functions have negative rows, which a matrix passes over. */
static PetscErrorCode Contribute(CellLoop *loop, ISLocalToGlobalMapping mapping)
{
  const DMTHBCell *cell = &loop->cell;
  const size_t     dof = cell->dof, n = cell->functions * dof;
  PetscScalar     *matrix = NULL, *vector = NULL;
  PetscInt        *row;

  PetscFunctionBeginHot;
  if (loop->A) PetscCall(GetZeros(&loop->matrix, n * n, &matrix));
  if (loop->sum) PetscCall(GetZeros(&loop->vector, n, &vector));
  loop->used = 0;
  PetscCall(loop->function(cell, matrix, vector, loop->context));
  if (vector) {
    for (PetscInt i = 0; i < cell->functions; i++)
      for (size_t c = 0; c < dof; c++) loop->sum[cell->local[i] * dof + c] += vector[i * dof + c];
  }
  if (!matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&loop->rows, cell->functions, &row));
  PetscCall(ISLocalToGlobalMappingApplyBlock(mapping, cell->functions, cell->local, row));
  PetscCall((dof > 1 ? MatSetValuesBlocked : MatSetValues)(loop->A, cell->functions, row, cell->functions, row, matrix, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitCell(CellLoop *loop, const Index at[3], ISLocalToGlobalMapping mapping)
{
  DMTHBCell     *cell = &loop->cell;
  PetscErrorCode error;

  PetscFunctionBeginHot;
  PetscCall(CellBasisSetCell(&loop->cellBasis, at));
  PetscCall(TabulationSetCell(&loop->tabulation, &loop->grid, at, &loop->cellBasis));
  cell->functions     = loop->cellBasis.count;
  cell->local         = loop->cellBasis.function;
  cell->points        = loop->tabulation.points;
  cell->point         = loop->tabulation.point;
  cell->surfaceNormal = (const PetscReal(*)[3])loop->tabulation.surfaceNormal;
  error               = Contribute(loop, mapping);
  if (error)
    FaultSet(&loop->grid.fault, error, "The cell function, or adding its matrix, failed on the cell of level %d at (%g, %g, %g)",
             (int)cell->level, (double)cell->point->x[0], (double)cell->point->x[1], (double)cell->point->x[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitPart(CellLoop *loop, const Region *region, ISLocalToGlobalMapping mapping)
{
  const Mesh    *mesh   = loop->space->mesh;
  const PetscInt tile   = region->tile;
  const State   *state  = MeshTileStates(mesh, tile);
  const Box      active = MeshActiveBox(mesh, tile);
  Grid          *grid   = &loop->grid;

  PetscFunctionBegin;
  PetscCall(GridSetPart(grid, region));
  if (region->side == CUT_SIDE) {
    PetscCall(BufferGet(&loop->thickness, grid->size, &loop->cell.thickness));
    PetscCall(GridStabiliseCut(grid, loop->thickness.data));
  }
  PetscCall(CellBasisSetBox(&loop->cellBasis, grid->patch, grid->level, &grid->functions));
  PetscCall(TabulationSetGrid(&loop->tabulation, grid));
  loop->cell.patch  = (PetscInt)grid->patch;
  loop->cell.level  = (PetscInt)grid->level;
  loop->cell.number = mesh->firstCell[tile];
  ForBox (at, &active) {
    if (state[MeshPlace(mesh, at)] != ACTIVE) continue;
    if (BoxContains(&grid->cells, at) && RegionHasCell(region, mesh, MeshPlace(mesh, at)) && !grid->fault.code)
      PetscCall(VisitCell(loop, at, mapping));
    loop->cell.number++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckArguments(DM dm, PetscInt side, PetscInt derivatives, PetscInt points, Mat A, Vec b)
{
  const PetscInt  dof    = ((DM_THB *)dm->data)->traits.dof;
  const Domain   *domain = ((DM_THB *)dm->data)->traits.domain;
  const PetscBool exists = (PetscBool)(side >= 0 && side <= DomainCountBoundaries(domain));
  PetscInt        bs     = dof;

  PetscFunctionBegin;
  PetscCheck(exists || domain->patches > 1 || domain->levelSet.call, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no side %" PetscInt_FMT " in %dD; give 1 to %d, or DMTHB_DOMAIN", side, (int)dm->dim, 2 * (int)dm->dim);
  PetscCheck(exists, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no boundary %" PetscInt_FMT "; the domain has %" PetscInt_FMT
             ", which count from 1, and DMTHB_DOMAIN gives the cells",
             side, DomainCountBoundaries(domain));
  PetscCheck(derivatives >= 0 && derivatives <= MAX_ORDER, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The order of derivatives is %" PetscInt_FMT "; it must be 0, 1 or 2", derivatives);
  PetscCheck(points == PETSC_DECIDE || (points >= 1 && points <= MAX_POINTS), Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of points is %" PetscInt_FMT "; it must be from 1 to %d, or PETSC_DECIDE", points, MAX_POINTS);
  if (b) PetscValidHeaderSpecific(b, VEC_CLASSID, 8);
  if (b) PetscCall(DMTHBCheckGlobal(dm, b));
  if (A) PetscValidHeaderSpecific(A, MAT_CLASSID, 7);
  if (A) PetscCall(DMTHBCheckMatrix(dm, A));
  if (A && dof > 1) PetscCall(MatGetBlockSize(A, &bs));
  PetscCheck(bs == dof, Comm(dm), PETSC_ERR_ARG_SIZ,
             "The matrix has block size %" PetscInt_FMT ", but the DM has %" PetscInt_FMT " components; make it with DMCreateMatrix()", bs,
             dof);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBLoopCells - Calls a function on each active cell of this rank, and adds the cell matrices and vectors that it writes

  Collective

  Input Parameters:
+ dm          - the `DMTHB`, after DMSetUp()
. side        - `DMTHB_DOMAIN` for the cells, or the number of a boundary for their faces there; on one patch, its side from 1 to 2 dim
. derivatives - 0 for the values of the basis functions, 1 for gradients too, 2 for Hessians too
. points      - the Gauss points along each direction of a cell, at most 16, or `PETSC_DECIDE` for the degree + 1
. function    - is called as function(cell, matrix, vector, ctx), and must not communicate
- ctx         - is passed to the function

  Output Parameters:
+ A - a matrix from DMCreateMatrix() to add to, or NULL
- b - a global vector to add to, or NULL

  Level: intermediate

  Notes:
  With n = cell->functions * cell->dof, the function gets n x n zeros, row by row, and n zeros; or NULL where A or b is. Component c of
  function i has the place i * dof + c. Rows and columns of Dirichlet functions are dropped. A and b are not zeroed first, so that
  several loops add up, and are assembled on return.

  The weights include the Jacobian. On a face, the functions are those of its cell, so some have the value 0. All that the cell points
  to lives until the function returns. If it fails on one rank, the loop fails on all. A glued side is no boundary, so the loop
  meets no face on it. In a trimmed domain it passes over the cells outside, and a cut cell has more points, all in the domain.

  On a curve or a surface, cell->dim is the number of coordinates, gradients are tangential, the trace of a Hessian is the
  Laplace-Beltrami operator, and the normal on a face is the co-normal. cell->surfaceNormal follows the parameters of each patch: it
  points along the cross product of the two derivatives of a surface, and to the right of a curve in the plane.

.seealso: `DMTHB`, `DMTHBCellGetCoefficients()`, `DMTHBAssembleStiffness()`
@*/
PetscErrorCode DMTHBLoopCells(DM dm, PetscInt side, PetscInt derivatives, PetscInt points, DMTHBCellFn *function, void *ctx, Mat A, Vec b)
{
  CellLoop               loop = {.function = function, .context = ctx, .A = A, .tabulation.derivatives = derivatives};
  DM_THB                *thb;
  ISLocalToGlobalMapping mapping;
  Vec                    local = NULL;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(function, Comm(dm), PETSC_ERR_ARG_NULL, "The cell function is NULL");
  PetscCall(CheckArguments(dm, side, derivatives, points, A, b));
  loop.cell  = (DMTHBCell){.dim = thb->traits.domain->coordinates, .dof = thb->traits.dof, .boundary = side, .parametricDim = dm->dim};
  loop.space = thb->space;
  if (A) thb->assembled.other = PETSC_TRUE;
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  if (b) PetscCall(DMCreateLocalVector(dm, &local));
  if (b) PetscCall(VecGetArray(local, &loop.sum));
  PetscCall(LoopBegin(&loop, thb, side, points));
  Region region = {.sides = loop.sides};

  while (RegionNext(&region, &loop.grid)) PetscCall(VisitPart(&loop, &region, mapping));
  if (A) PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  if (A) PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  if (b) PetscCall(VecRestoreArray(local, &loop.sum));
  if (b) PetscCall(DMLocalToGlobal(dm, local, ADD_VALUES, b));
  PetscCall(VecDestroy(&local));
  PetscCall(LoopEnd(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBCellGetCoefficients - Gets the entries of a local vector that belong to the functions of a cell

  Not Collective

  Input Parameters:
+ cell  - the cell that DMTHBLoopCells() has passed to its function
- local - a local vector of that DM

  Output Parameter:
. coefficients - an array of the loop, in which component c of function i is entry i * dof + c

  Level: intermediate

  Note:
  The array lives until the cell function returns, also if that asks for those of other vectors.

.seealso: `DMTHB`, `DMTHBLoopCells()`
@*/
PetscErrorCode DMTHBCellGetCoefficients(const DMTHBCell *cell, Vec local, const PetscScalar *coefficients[])
{
  CellLoop          *loop = (CellLoop *)cell;
  Buffer            *array;
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           size;

  PetscFunctionBeginHot;
  PetscAssertPointer(cell, 1);
  PetscValidHeaderSpecific(local, VEC_CLASSID, 2);
  PetscAssertPointer(coefficients, 3);
  const size_t dof = cell->dof;

  PetscCall(VecGetLocalSize(local, &size));
  PetscCheck(size == loop->space->locals * cell->dof, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The vector has %" PetscInt_FMT " entries on a rank where a local vector has %" PetscInt_FMT
             "; make it with DMCreateLocalVector() of this DM",
             size, loop->space->locals * cell->dof);
  PetscCall(BufferGet(&loop->gathered, loop->used + 1, &array));
  if (loop->used == loop->allocated) array[loop->allocated++] = (Buffer){0};
  PetscCall(BufferGet(&array[loop->used++], cell->functions * dof, &to));
  PetscCall(VecGetArrayRead(local, &from));
  for (PetscInt i = 0; i < cell->functions; i++)
    for (size_t c = 0; c < dof; c++) to[i * dof + c] = from[cell->local[i] * dof + c];
  PetscCall(VecRestoreArrayRead(local, &from));
  *coefficients = to;
  PetscFunctionReturn(PETSC_SUCCESS);
}
