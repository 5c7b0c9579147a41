/* Leads the rows of each level through the two parts of the Galerkin product. */
#include "galerkin/galerkin.h"
#include "galerkin/regular.h"

#define STRETCH 128 /* the most functions of a line that are prepared at once */

typedef struct {
  Nodes         *nodes;
  const Columns *columns;
  Regular        regular;
  Loose          loose;
  StrayEntry    *stray;
  PetscInt      *node;         /* of each column of the user's matrix, plus 1; it is 0 until it is needed */
  Spans          given, swept; /* the rows of A on the level, and the table of those and the rows of T */
  Matches        matches;
  Copies         copies[2];
  Buffer         rowMemory;
} Descent;

/* The cells of the support of a B-spline, on a level that is not finer than its own. */
static Box CoarseSupport(const Splines *splines, Index patch, Index level, const Box *function, Index coarser)
{
  return BoxCoarsen(TensorSupport(SplinesTensor(splines, level, patch), level, function), (PetscInt)(level - coarser));
}

static PetscErrorCode CheckSupports(Descent *descent, const PetscInt column[2])
{
  const Splines *splines = descent->nodes->splines;
  Index          level[2];

  PetscFunctionBeginHot;
  for (int e = 0; e < 2; e++) {
    Index          i[3];
    const TileKey *key  = NodesLocate(descent->nodes, descent->node[column[e]] - 1, i);
    const Box      self = BoxOf(i);

    level[e] = key->level;
    PetscCall(MultipatchFindCopies(splines->patches[0], key->patch, key->level, &self, &descent->copies[e]));
  }
  for (const PatchBox *a = descent->copies[0].part; a < descent->copies[0].part + descent->copies[0].count; a++)
    for (const PatchBox *b = descent->copies[1].part; b < descent->copies[1].part + descent->copies[1].count; b++) {
      if (a->patch != b->patch) continue;
      const Box coarse = CoarseSupport(splines, b->patch, level[1], &b->box, level[1]);
      const Box both   = BoxIntersect(CoarseSupport(splines, a->patch, level[0], &a->box, level[1]), &coarse);

      if (!BoxIsEmpty(&both)) PetscFunctionReturn(PETSC_SUCCESS);
    }
  *descent->stray = (StrayEntry){ColumnsGlobal(descent->columns, column[0])};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of a column of the user's matrix among the components of the nodes. */
static PetscErrorCode FindNode(Descent *descent, PetscInt j, PetscInt *number)
{
  const Columns *columns = descent->columns;
  const Place   *place   = &columns->place[j];

  PetscFunctionBeginHot;
  if (!descent->node) PetscCall(PetscCalloc1(columns->blocks->columns + columns->blocks->ghosts, &descent->node));
  if (!descent->node[j]) {
    const Span name = ColumnsName(columns, j);

    PetscCall(NodesFind(descent->nodes, name.name[NAME_LEVEL], name.name[NAME_PATCH], SplinesLine(descent->nodes->splines, &name).lo,
                        &descent->node[j]));
    descent->node[j]++;
  }
  if (place->kind == GLUED_PLACE) place = &columns->copy[place->index[0]];
  *number = (descent->node[j] - 1) * descent->nodes->splines->dof + place->component;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the entries of row i that the stencils have no place for. */
static PetscErrorCode TakeRest(Descent *descent, PetscInt i, Rows *rest)
{
  PetscInt row = 0, column = 0;

  PetscFunctionBegin;
  PetscCall(FindNode(descent, i, &row));
  for (PetscInt k = 0; k < rest->entries; k++) {
    if (rest->value[k] == 0) continue;
    PetscCall(FindNode(descent, rest->column[k], &column));
    PetscCall(LoosePut(&descent->loose, row, column, rest->value[k]));
    if (descent->stray->row < 0) PetscCall(CheckSupports(descent, (PetscInt[]){i, rest->column[k]}));
  }
  rest->entries = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each row of the sweep, its number in a list, or -1. */
static PetscErrorCode FindRows(Descent *descent, const Spans *list, PetscInt row[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0, n = TableSize(&descent->swept); k < n; k++) row[k] = -1;
  PetscCall(TableMatch(&descent->swept, list, &descent->matches));
  ForMatches(m, &descent->matches) for (PetscInt k = 0; k < m->length; k++) row[m->position + k] = m->number + k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepStretch(Descent *descent, const Span *stretch, const PetscInt ofA[], const PetscInt ofT[], const Rows *T)
{
  Regular *regular = &descent->regular;

  PetscFunctionBeginHot;
  PetscCall(RegularStartStretch(regular, stretch));
  for (PetscInt k = 0; k < stretch->length; k++) {
    const PetscInt i = ofA[stretch->number + k], t = ofT[stretch->number + k];

    PetscCall(RegularAddRow(regular, SpanFirst(stretch) + k, i, t < 0 || !T->count ? (SparseRow){0} : RowsGet(T, t)));
    if (regular->rest.entries) PetscCall(TakeRest(descent, i, &regular->rest));
  }
  RegularEndStretch(regular);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes over the rows of A and of T on a level together, in natural order. */
static PetscErrorCode Sweep(Descent *descent, PetscInt level, const Folded *fine, Folded *coarse)
{
  const Index longest = (Index)STRETCH * descent->nodes->splines->dof;
  PetscInt   *ofA;

  PetscFunctionBegin;
  descent->given.count = descent->swept.count = 0;
  PetscCall(ColumnsListRows(descent->columns, descent->nodes->splines, level, &descent->given));
  PetscCall(SpansAddAll(&descent->swept, &descent->given));
  PetscCall(SpansAddAll(&descent->swept, &fine->rows));
  PetscCall(SpansUnite(&descent->swept));
  const PetscInt rows = TableSize(&descent->swept);

  PetscCall(BufferGet(&descent->rowMemory, 2 * (size_t)rows, &ofA));
  PetscCall(FindRows(descent, &descent->given, ofA));
  PetscCall(FindRows(descent, &fine->rows, ofA + rows));
  PetscCall(StencilsBegin(&descent->regular.stencils, rows, coarse));
  ForSpans(s, &descent->swept) for (Index first = SpanFirst(s); first < SpanEnd(s); first += longest)
  {
    const Span stretch = SpanPart(*s, first, PetscMin(first + longest, SpanEnd(s)));

    PetscCall(SweepStretch(descent, &stretch, ofA, ofA + rows, &fine->term.rows));
  }
  PetscCall(StencilsEnd(&descent->regular.stencils));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows stay in `folded` too, for the next level. */
static PetscErrorCode AddTerms(Descent *descent, Folded *folded, Terms *terms)
{
  MatrixTerm *term;

  PetscFunctionBegin;
  PetscCall(RowsTrim(&folded->term.rows));
  PetscCall(TermsAdd(terms, &term));
  *term = folded->term;
  for (const LooseEntry *e = descent->loose.entry; e < descent->loose.entry + descent->loose.count; e++)
    PetscCall(LoosePut(&folded->special, e->row, e->column, e->value));
  PetscCall(LooseAddTerms(&folded->special, descent->nodes, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinAddTerms(Nodes *nodes, const Columns *columns, PetscInt lowest, PetscInt finest, Terms terms[], StrayEntry *stray)
{
  Descent descent  = {.nodes = nodes, .columns = columns, .stray = stray};
  Folded  fine     = {0};
  Buffer *buffer[] = {&descent.loose.memory,   &fine.special.memory, &descent.given.memory,     &descent.swept.memory,
                      &descent.matches.memory, &descent.rowMemory,   &descent.copies[0].memory, &descent.copies[1].memory};

  PetscFunctionBegin;
  PetscCall(RegularCreate(nodes, columns, &descent.regular));
  for (PetscInt level = finest; level > lowest; level--) {
    Folded coarse = {.special.memory = fine.special.memory};

    PetscCall(Sweep(&descent, level, &fine, &coarse));
    PetscCall(LooseDescend(&descent.loose, nodes, level));
    PetscCall(AddTerms(&descent, &coarse, &terms[level - 1 - lowest]));
    PetscCall(SpansFree(&fine.rows));
    fine = coarse;
  }
  PetscCall(SpansFree(&fine.rows));
  PetscCall(RegularFree(&descent.regular));
  PetscCall(PetscFree(descent.node));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(buffer); k++) PetscCall(BufferFree(buffer[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
