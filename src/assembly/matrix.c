/* Matrix assembly. Each tile integrates the B-splines of its own level. The rows of functions with a slot go to the matrix; the
   block between those that inherit is coarsened, and dealt with in the same way on the level below. */
#include "assembly/assembly.h"
#include "assembly/inserter.h"

typedef struct {
  const Space *space;
  Inserter     inserter;
  Extraction   extraction;
  Stencil      stencil[2];
  Window       numbers; /* of the rows of the current stencil */
} Assembler;

INLINED Box Columns(const Assembler *assembler, const Stencil *stencil, Index level, const Index i[3])
{
  return BoxIntersect(TensorNeighboursOf(SpaceTensor(assembler->space), level, i), &stencil->rows);
}

/* Inserts the couplings of a function with the coarser ones that are made of the B-splines in a box. */
static PetscErrorCode InsertCoarser(Assembler *assembler, const Stencil *stencil, Index level, const Index i[3], const Box *box,
                                    PetscInt row)
{
  const PetscInt width = BoxWidth(box, 0);
  PetscScalar   *value;
  Terms          terms;

  PetscFunctionBeginHot;
  PetscCall(ExtractionGetInput(&assembler->extraction, box, &value));
  for (Index z = box->lo[2]; z < box->hi[2]; z++) {
    const PetscScalar *from = StencilEntry(stencil, i, (Index[]){box->lo[0], box->lo[1], z});

    for (Index y = box->lo[1]; y < box->hi[1]; y++, from += stencil->pairs[0])
      for (PetscInt x = 0; x < width; x++) *value++ = from[x];
  }
  PetscCall(ExtractionCollectCoarser(&assembler->extraction, level, *box, &terms));
  PetscCall(InserterAddTerms(&assembler->inserter, row, &terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertRows(Assembler *assembler, const Stencil *stencil, Index level, const Box *inheriting)
{
  PetscFunctionBegin;
  ForBox (i, &stencil->rows) {
    const PetscInt row = *WindowAt(&assembler->numbers, i);

    if (i[1] + 1 < stencil->rows.hi[1])
      InserterPrefetch(&assembler->inserter, *WindowAt(&assembler->numbers, (Index[]){i[0], i[1] + 1, i[2]}));
    if (row < 0) continue;
    const Box columns = Columns(assembler, stencil, level, i), part = BoxIntersect(columns, inheriting);

    PetscCall(InserterAddStencilRow(&assembler->inserter, stencil, &assembler->numbers, i, &columns));
    if (!BoxIsEmpty(&part)) PetscCall(InsertCoarser(assembler, stencil, level, i, &part, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the block between the functions that inherit, and tells whether anything in it is not zero. */
static PetscBool CopyInherited(const Assembler *assembler, Index level, const Window *window, const Stencil *from, Stencil *to)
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

/* Inserts stencil[0], which is of the given level. */
static PetscErrorCode InsertStencil(Assembler *assembler, Index level)
{
  const Tensor *tensor  = SpaceTensor(assembler->space);
  Stencil      *stencil = &assembler->stencil[0];

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&assembler->extraction, assembler->space, level, &stencil->rows));
  for (;; level--) {
    Stencil      *next       = &assembler->stencil[stencil == assembler->stencil];
    Box           inheriting = BOX_EMPTY;
    const Window *window;

    PetscCall(ExtractionGetWindow(&assembler->extraction, level, &window));
    PetscCall(WindowNumber(window, assembler->inserter.numbering, &assembler->numbers));
    if (level) inheriting = WindowSurvivors(window, assembler->space, &stencil->rows);
    PetscCall(InsertRows(assembler, stencil, level, &inheriting));
    if (BoxIsEmpty(&inheriting)) break;
    PetscCall(StencilSetBox(next, tensor, &inheriting));
    PetscCall(StencilZero(next));
    if (!CopyInherited(assembler, level, window, stencil, next)) break;
    PetscCall(StencilCoarsen(next, tensor, level));
    stencil = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddForm(const Space *space, const Nurbs *geometry, PetscInt side, const Form *form, const Numbering *numbering, PetscInt dof,
                       Mat A)
{
  Assembler        assembler = {.space = space};
  SumFactorisation work      = {0};
  Grid             grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, space->mesh, geometry, 0));
  if (side >= 0) GridSetSide(&grid, side);
  PetscCall(InserterBegin(&assembler.inserter, A, numbering, dof));
  for (PetscInt t = 0; t < space->mesh->owned && !grid.fault.code; t++) {
    PetscCall(GridSetTile(&grid, t));
    if (!grid.size) continue;
    PetscCall(SumFactorise(&work, &grid, form, &assembler.stencil[0]));
    if (!grid.fault.code) PetscCall(InsertStencil(&assembler, grid.level));
  }
  PetscCall(InserterEnd(&assembler.inserter, &grid.fault));
  PetscCall(SumFactorisationFree(&work));
  PetscCall(BufferFree(&assembler.numbers.memory));
  PetscCall(ExtractionFree(&assembler.extraction));
  for (PetscInt k = 0; k < 2; k++) PetscCall(StencilFree(&assembler.stencil[k]));
  PetscCall(GridEnd(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
