/* Matrix assembly, tile by tile.

   A tile of level l integrates the form on the B-splines of that level, which gives a stencil K_l. On the tile, a basis function of
   level l is one of those B-splines. The coarser basis functions are combinations of the B-splines that survive truncation (in the HB
   basis, of all). So K_l has three parts:
   - The entries between two basis functions of level l go to the matrix as they are.
   - A row of such a function, in the columns of the survivors, is written in the coarser basis functions by the transposed
     extraction. So is its column, unless the form is symmetric and the row serves as both.
   - The block S between survivors gives K_(l-1) = R^T S R, where R is the two-scale relation. That is split in the same way.

   A form that couples components has such a stencil for each two of them. */
#include "assembly/assembly.h"
#include "assembly/inserter.h"
#include "assembly/sumfact.h"

typedef struct {
  const Space     *space;
  Inserter         inserter;
  Extraction       extraction;
  PullBack         pullBack;
  SumFactorisation work;
  BlockStencil     stencils; /* of the current level */
  Stencil          spare;    /* in which one block after another is coarsened */
  Window           numbers;  /* of the rows of the stencils */
} Assembler;

/* The B-splines of a box that share a cell with B-spline i. */
INLINED Box Columns(const Assembler *assembler, const Box *box, Index level, const Index i[3])
{
  return BoxIntersect(TensorNeighboursOf(assembler->extraction.tensor, level, i), box);
}

/* Copies the row or the column of B-spline i, on a box. */
static void CopyCouplings(const Stencil *stencil, const Index i[3], const Box *box, Placement placement, PetscScalar value[])
{
  const PetscInt width = BoxWidth(box, 0);

  if (placement == AS_COLUMN) {
    ForBox (j, box) *value++ = *StencilEntry(stencil, j, i);
    return;
  }
  for (Index z = box->lo[2]; z < box->hi[2]; z++) {
    const PetscScalar *from = StencilEntry(stencil, i, (Index[]){box->lo[0], box->lo[1], z});

    for (Index y = box->lo[1]; y < box->hi[1]; y++) {
      for (PetscInt x = 0; x < width; x++) *value++ = from[x];
      from += stencil->pairs[0];
    }
  }
}

/* Inserts the couplings of a function with the coarser ones that are made of the B-splines in a box. */
static PetscErrorCode InsertCoarser(Assembler *assembler, const BlockStencil *stencils, Index level, const Index i[3], const Box *box,
                                    Placement placement)
{
  const PetscInt number = *WindowAt(&assembler->numbers, i), n = stencils->components;
  const PetscInt repeats = assembler->inserter.dof / n;

  PetscFunctionBeginHot;
  for (PetscInt a = 0; a < n; a++)
    for (PetscInt b = 0; b < n; b++) {
      const PetscInt k = placement == AS_COLUMN ? b * n + a : a * n + b;
      PetscScalar   *value;
      SparseRow      terms;

      if (!stencils->present[k]) continue;
      PetscCall(ExtractionGetInput(&assembler->extraction, box, &value));
      CopyCouplings(&stencils->block[k], i, box, placement, value);
      PetscCall(ExtractionCollectCoarser(&assembler->extraction, level, *box, &terms));
      for (PetscInt c = 0; c < repeats; c++) PetscCall(InserterAddTerms(&assembler->inserter, number, a + c, &terms, b + c, placement));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertRows(Assembler *assembler, const BlockStencil *stencils, const Box *rows, Index level, const Box *survivors)
{
  PetscFunctionBegin;
  ForBox (i, rows) {
    if (i[1] + 1 < rows->hi[1]) InserterPrefetch(&assembler->inserter, *WindowAt(&assembler->numbers, (Index[]){i[0], i[1] + 1, i[2]}));
    if (*WindowAt(&assembler->numbers, i) < 0) continue;
    const Box columns = Columns(assembler, rows, level, i), part = BoxIntersect(columns, survivors);

    PetscCall(InserterAddStencilRow(&assembler->inserter, stencils, &assembler->numbers, i, &columns));
    if (BoxIsEmpty(&part)) continue;
    PetscCall(InsertCoarser(assembler, stencils, level, i, &part, stencils->symmetric ? AS_BOTH : AS_ROW));
    if (!stencils->symmetric) PetscCall(InsertCoarser(assembler, stencils, level, i, &part, AS_COLUMN));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the block between the B-splines that survive truncation, and tells whether anything in it is not zero. */
static PetscBool CopySurvivors(const Assembler *assembler, Index level, const Window *window, const Stencil *from, Stencil *to)
{
  const PetscBool truncated = assembler->space->truncated;
  int             any       = 0;

  ForBox (i, &to->rows) {
    if (!SurvivesTruncation(assembler->space, *WindowAt(window, i))) continue;
    const Box      box   = Columns(assembler, &to->rows, level, i);
    const PetscInt width = BoxWidth(&box, 0);

    for (Index z = box.lo[2]; z < box.hi[2]; z++) {
      const Index        j[]    = {box.lo[0], box.lo[1], z};
      const PetscInt    *slot   = WindowAt(window, j);
      const PetscScalar *source = StencilEntry(from, i, j);
      PetscScalar       *target = StencilEntry(to, i, j);

      for (Index y = box.lo[1]; y < box.hi[1]; y++) {
        for (PetscInt x = 0; x < width; x++) {
          const int survives = TermSurvives(truncated, (PetscBool)(slot[x] >= 0));

          target[x] = survives * source[x];
          any |= survives & (source[x] != 0);
        }
        slot += BoxWidth(&window->box, 0);
        source += from->pairs[0];
        target += to->pairs[0];
      }
    }
  }
  return (PetscBool)any;
}

/* In a symmetric form, the blocks below the diagonal are the transposes of those above. */
static PetscErrorCode TransposeUpperBlocks(Assembler *assembler, const Grid *grid)
{
  BlockStencil  *stencils = &assembler->stencils;
  const PetscInt n        = stencils->components;

  PetscFunctionBegin;
  if (!stencils->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt a = 0; a < n; a++)
    for (PetscInt b = a + 1; b < n; b++) {
      stencils->present[b * n + a] = stencils->present[a * n + b];
      if (stencils->present[a * n + b])
        PetscCall(TransposeStencil(&assembler->work, grid, &stencils->block[a * n + b], &stencils->block[b * n + a]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the stencils by those of the level below, from the blocks between the survivors, and gives their rows. There may be none. */
static PetscErrorCode CoarsenSurvivors(Assembler *assembler, Index level, const Window *window, const Box *survivors, Box *rows)
{
  const Tensor  *tensor   = assembler->extraction.tensor;
  BlockStencil  *stencils = &assembler->stencils;
  Stencil       *spare    = &assembler->spare;
  const PetscInt n        = stencils->components;

  PetscFunctionBegin;
  *rows = BOX_EMPTY;
  if (BoxIsEmpty(survivors)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < n * n; k++) {
    if (!stencils->present[k] || (stencils->symmetric && k % n < k / n)) continue;
    PetscCall(StencilSetBox(spare, tensor, survivors));
    PetscCall(StencilZero(spare));
    stencils->present[k] = CopySurvivors(assembler, level, window, &stencils->block[k], spare);
    if (!stencils->present[k]) continue;
    PetscCall(StencilCoarsen(spare, tensor, level));
    *rows = spare->rows;
    PetscCall(StencilSetBox(&stencils->block[k], tensor, rows));
    PetscCall(PetscArraycpy(stencils->block[k].value, spare->value, (size_t)spare->pairs[0] * spare->pairs[1] * spare->pairs[2]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts assembler->stencils, which are on the B-splines of the grid. */
static PetscErrorCode InsertStencils(Assembler *assembler, const Grid *grid)
{
  Box rows = grid->functions;

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&assembler->extraction, assembler->space, grid->patch, grid->level, &rows));
  for (Index level = grid->level; !BoxIsEmpty(&rows); level--) {
    Box           survivors = BOX_EMPTY;
    const Window *window;

    PetscCall(TransposeUpperBlocks(assembler, grid));
    PetscCall(ExtractionGetWindow(&assembler->extraction, level, &window));
    PetscCall(WindowNumber(window, assembler->inserter.numbering, &assembler->numbers));
    if (level) survivors = WindowSurvivors(window, assembler->space, &rows);
    PetscCall(InsertRows(assembler, &assembler->stencils, &rows, level, &survivors));
    PetscCall(CoarsenSurvivors(assembler, level, window, &survivors, &rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Integrates each block that the pull-back has on a part of the region, and inserts them. */
static PetscErrorCode AssemblePart(Assembler *assembler, Grid *grid, const Region *region)
{
  BlockStencil  *stencils = &assembler->stencils;
  const PetscInt n        = stencils->components;

  PetscFunctionBegin;
  PetscCall(GridSetPart(grid, region));
  PetscCall(PullBackSetGrid(&assembler->pullBack, grid));
  if (grid->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  stencils->symmetric = assembler->pullBack.symmetric;
  for (PetscInt k = 0; k < n * n; k++) {
    const PulledBlock *block     = &assembler->pullBack.block[k];
    const PetscBool    symmetric = (PetscBool)(stencils->symmetric && k % n == k / n);

    stencils->present[k] = block->present;
    if (block->present) PetscCall(SumFactorise(&assembler->work, grid, block, symmetric, &stencils->block[k]));
  }
  PetscCall(InsertStencils(assembler, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A form of several components has many large buffers, and each time they grow they are copied to pages that are new to the process.
   So its largest part goes first. */
static PetscErrorCode AssembleParts(Assembler *assembler, Grid *grid, Region region)
{
  Region search = region, largest = {.cells = BOX_EMPTY};

  PetscFunctionBegin;
  if (assembler->stencils.components > 1) {
    while (RegionNext(&search, grid))
      if (!largest.next || BoxSize(&search.cells) > BoxSize(&largest.cells)) largest = search;
    if (largest.next) PetscCall(AssemblePart(assembler, grid, &largest));
  }
  while (RegionNext(&region, grid))
    if (region.next != largest.next || region.cut != largest.cut) PetscCall(AssemblePart(assembler, grid, &region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockStencilCreate(PetscInt components, BlockStencil *stencils)
{
  PetscFunctionBegin;
  stencils->components = components;
  PetscCall(PetscCalloc2(PetscSqr(components), &stencils->block, PetscSqr(components), &stencils->present));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockStencilFree(BlockStencil *stencils)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < PetscSqr(stencils->components); k++) PetscCall(StencilFree(&stencils->block[k]));
  PetscCall(PetscFree2(stencils->block, stencils->present));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddBilinearForm(const Space *space, const Domain *domain, Region region, const BilinearForm *form,
                               const Numbering *numbering, PetscInt dof, Mat A, PetscBool *symmetric)
{
  Assembler assembler = {.space = space};
  Grid      grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, space->mesh, domain, 0));
  PetscCall(GridSetQuadrature(&grid, form->order, form->points));
  PetscCall(PullBackCreate(form, &assembler.pullBack));
  PetscCall(BlockStencilCreate(form->components, &assembler.stencils));
  PetscCall(InserterBegin(&assembler.inserter, A, numbering, dof));
  PetscCall(AssembleParts(&assembler, &grid, region));
  if (symmetric && !assembler.pullBack.symmetric) *symmetric = PETSC_FALSE;
  PetscCall(InserterEnd(&assembler.inserter, &grid.fault));
  PetscCall(SumFactorisationFree(&assembler.work));
  PetscCall(PullBackFree(&assembler.pullBack));
  PetscCall(BufferFree(&assembler.numbers.memory));
  PetscCall(ExtractionFree(&assembler.extraction));
  PetscCall(BlockStencilFree(&assembler.stencils));
  PetscCall(StencilFree(&assembler.spare));
  PetscCall(GridEnd(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
