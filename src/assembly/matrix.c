/* Matrix assembly, tile by tile.

   A tile of level l integrates the form on the B-splines of that level, which gives a stencil K_l. On the tile, a basis function of
   level l is one of those B-splines. The coarser basis functions are combinations of the B-splines that survive truncation (in the HB
   basis, of all). So K_l has three parts:
   - The entries between two basis functions of level l go to the matrix as they are.
   - A row of such a function, in the columns of the survivors, is written in the coarser basis functions by the transposed
     extraction. It goes to the matrix as a row and as a column.
   - The block S between survivors gives K_(l-1) = R^T S R, where R is the two-scale relation. That is split in the same way. */
#include "assembly/assembly.h"
#include "assembly/inserter.h"

typedef struct {
  const Space *space;
  Inserter     inserter;
  Extraction   extraction;
  Stencil      stencil, spare; /* the levels use them in turn */
  Window       numbers;        /* of the rows of the current stencil */
} Assembler;

/* The B-splines of a stencil that share a cell with B-spline i. */
INLINED Box Columns(const Assembler *assembler, const Stencil *stencil, Index level, const Index i[3])
{
  return BoxIntersect(TensorNeighboursOf(assembler->extraction.tensor, level, i), &stencil->rows);
}

/* Inserts the couplings of a function with the coarser ones that are made of the B-splines in a box. */
static PetscErrorCode InsertCoarser(Assembler *assembler, const Stencil *stencil, Index level, const Index i[3], const Box *box,
                                    PetscInt row)
{
  const PetscInt width = BoxWidth(box, 0);
  PetscScalar   *value;
  SparseRow      terms;

  PetscFunctionBeginHot;
  PetscCall(ExtractionGetInput(&assembler->extraction, box, &value));
  for (Index z = box->lo[2]; z < box->hi[2]; z++) {
    const PetscScalar *from = StencilEntry(stencil, i, (Index[]){box->lo[0], box->lo[1], z});

    for (Index y = box->lo[1]; y < box->hi[1]; y++) {
      for (PetscInt x = 0; x < width; x++) *value++ = from[x];
      from += stencil->pairs[0];
    }
  }
  PetscCall(ExtractionCollectCoarser(&assembler->extraction, level, *box, &terms));
  PetscCall(InserterAddTerms(&assembler->inserter, row, &terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertRows(Assembler *assembler, const Stencil *stencil, Index level, const Box *survivors)
{
  PetscFunctionBegin;
  ForBox (i, &stencil->rows) {
    const PetscInt row = *WindowAt(&assembler->numbers, i);

    if (i[1] + 1 < stencil->rows.hi[1])
      InserterPrefetch(&assembler->inserter, *WindowAt(&assembler->numbers, (Index[]){i[0], i[1] + 1, i[2]}));
    if (row < 0) continue;
    const Box columns = Columns(assembler, stencil, level, i), part = BoxIntersect(columns, survivors);

    PetscCall(InserterAddStencilRow(&assembler->inserter, stencil, &assembler->numbers, i, &columns));
    if (!BoxIsEmpty(&part)) PetscCall(InsertCoarser(assembler, stencil, level, i, &part, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the block between the B-splines that survive truncation, and tells whether anything in it is not zero. */
static PetscBool CopySurvivors(const Assembler *assembler, Index level, const Window *window, const Stencil *from, Stencil *to)
{
  PetscBool any = PETSC_FALSE;

  ForBox (i, &to->rows) {
    if (!SurvivesTruncation(assembler->space, *WindowAt(window, i))) continue;
    const Box box = Columns(assembler, to, level, i), lines = BoxLines(box);

    ForBox (j, &lines) {
      const PetscInt    *slot   = WindowAt(window, j);
      const PetscScalar *source = StencilEntry(from, i, j);
      PetscScalar       *target = StencilEntry(to, i, j);

      for (PetscInt x = 0; x < BoxWidth(&box, 0); x++) {
        if (!SurvivesTruncation(assembler->space, slot[x]) || source[x] == 0) continue;
        target[x] = source[x];
        any       = PETSC_TRUE;
      }
    }
  }
  return any;
}

/* Inserts assembler->stencil, which is of the level `finest`. */
static PetscErrorCode InsertStencil(Assembler *assembler, Index patch, Index finest)
{
  const Tensor *tensor  = SpaceTensor(assembler->space, patch);
  Stencil      *stencil = &assembler->stencil;

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&assembler->extraction, assembler->space, patch, finest, &stencil->rows));
  for (Index level = finest; level >= 0; level--) {
    Stencil      *next      = stencil == &assembler->spare ? &assembler->stencil : &assembler->spare;
    Box           survivors = BOX_EMPTY;
    const Window *window;

    PetscCall(ExtractionGetWindow(&assembler->extraction, level, &window));
    PetscCall(WindowNumber(window, assembler->inserter.numbering, &assembler->numbers));
    if (level) survivors = WindowSurvivors(window, assembler->space, &stencil->rows);
    PetscCall(InsertRows(assembler, stencil, level, &survivors));
    if (BoxIsEmpty(&survivors)) break;
    PetscCall(StencilSetBox(next, tensor, &survivors));
    PetscCall(StencilZero(next));
    if (!CopySurvivors(assembler, level, window, stencil, next)) break;
    PetscCall(StencilCoarsen(next, tensor, level));
    stencil = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddForm(const Space *space, const Domain *domain, Region region, const Form *form, const Numbering *numbering, PetscInt dof,
                       Mat A)
{
  Assembler        assembler = {.space = space};
  SumFactorisation work      = {0};
  Grid             grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, space->mesh, domain, 0));
  PetscCall(InserterBegin(&assembler.inserter, A, numbering, dof));
  while (RegionNext(&region, &grid)) {
    PetscCall(GridSetPart(&grid, &region));
    PetscCall(SumFactorise(&work, &grid, form, &assembler.stencil));
    if (!grid.fault.code) PetscCall(InsertStencil(&assembler, grid.patch, grid.level));
  }
  PetscCall(InserterEnd(&assembler.inserter, &grid.fault));
  PetscCall(SumFactorisationFree(&work));
  PetscCall(BufferFree(&assembler.numbers.memory));
  PetscCall(ExtractionFree(&assembler.extraction));
  PetscCall(StencilFree(&assembler.stencil));
  PetscCall(StencilFree(&assembler.spare));
  PetscCall(GridEnd(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
