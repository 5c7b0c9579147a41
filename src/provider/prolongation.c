/*
  The prolongation from one level to the next.

  Old functions keep their coefficients. A new one gets the two-scale relation applied to its parents: for THB to their coefficients as
  B-splines, and for HB to those of the parents that were removed. A glued B-spline takes the row of its last copy.
*/
#include "provider/levels.h"

typedef struct {
  Nodes    *nodes;
  Window    window;  /* the parents of a span */
  PetscBool regular; /* whether all of them give their own coefficients */
  Parents   y, z;
  Rows      pattern; /* the row of one function, with nodes for columns */
} Prolongation;

static PetscErrorCode StartSpan(Prolongation *P, const Span *span, const Box *line)
{
  const Index   level = span->name[NAME_LEVEL], patch = span->name[NAME_PATCH];
  const Tensor *tensor  = SplinesTensor(P->nodes->splines, level, patch);
  const Box     parents = TensorParents(tensor, SplinesGrid(level), line);

  PetscFunctionBeginHot;
  P->y       = *KnotsParents(tensor->knots[1], SplinesGrid(level), line->lo[1]);
  P->z       = *KnotsParents(tensor->knots[2], SplinesGrid(level), line->lo[2]);
  P->regular = PETSC_TRUE;
  PetscCall(NodesLoad(P->nodes, level - 1, patch, &parents, PETSC_TRUE, &P->window));
  for (const PetscInt *node = P->window.slot, *end = node + BoxSize(&parents); node < end; node++) {
    if (P->nodes->kind[*node] & NODE_VIRTUAL || !NodePassesOn(P->nodes, *node)) P->regular = PETSC_FALSE;
    else PetscCall(NodesMark(P->nodes, *node));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the row of a function of the span, given its parents along the first direction. */
static inline PetscErrorCode PutRow(Prolongation *P, const Parents *x, Rows *to)
{
  const PetscInt *node = P->window.slot + (x->first - P->window.box.lo[0]), width = BoxWidth(&P->window.box, 0), start = to->entries;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(to, x->count * P->y.count * P->z.count));
  for (PetscInt z = 0; z < P->z.count; z++)
    for (PetscInt y = 0; y < P->y.count; y++, node += width) {
      const PetscReal weight = P->z.weight[z] * P->y.weight[y];

      for (PetscInt k = 0; k < x->count; k++) {
        if (P->regular) RowsPut(to, node[k], weight * x->weight[k]);
        else if (NodePassesOn(P->nodes, node[k])) PetscCall(NodesPutExpansion(P->nodes, node[k], weight * x->weight[k], to));
      }
    }
  for (PetscInt k = start; !P->regular && k < to->entries; k++) PetscCall(NodesMark(P->nodes, to->column[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutSpan(Prolongation *P, const Span *span, Rows *rows)
{
  const Splines *splines = P->nodes->splines;
  const Index    level   = span->name[NAME_LEVEL];
  const Knots   *knots   = SplinesTensor(splines, level, span->name[NAME_PATCH])->knots[0];
  const Box      line    = SplinesLine(splines, span);
  const PetscInt dof = splines->dof, start = rows->entries;

  PetscFunctionBeginHot;
  PetscCall(StartSpan(P, span, &line));
  for (Index x = line.lo[0]; x < line.hi[0]; x++) {
    const Parents parents = *KnotsParents(knots, SplinesGrid(level), x);

    P->pattern.entries = 0;
    PetscCall(PutRow(P, &parents, dof == 1 ? rows : &P->pattern));
    for (Index name = PetscMax(x * dof, SpanFirst(span)); name < PetscMin((x + 1) * dof, SpanEnd(span)); name++) {
      PetscCall(RowsReserve(rows, P->pattern.entries));
      for (PetscInt k = 0; k < P->pattern.entries; k++)
        RowsPut(rows, P->pattern.column[k] * dof + (PetscInt)(name - x * dof), P->pattern.value[k]);
      RowsEnd(rows);
    }
  }
  MemoryPrepareAhead(rows->column, rows->capacity, start, rows->entries);
  MemoryPrepareAhead(rows->value, rows->capacity, start, rows->entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetNewRows(Nodes *nodes, MatrixTerm *term)
{
  const PetscInt count = TableSize(&term->rowNames);
  Prolongation   P     = {.nodes = nodes};
  size_t         most  = 1; /* entries of a row whose parents are not virtual */

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) most *= (nodes->splines->patches[0]->tensor[0].knots[d]->degree + 3) / 2;
  PetscCall(RowsCreate(count + 1, count * most, &term->rows));
  PetscCall(RowsCreate(1, most, &P.pattern));
  ForSpans(s, &term->rowNames) PetscCall(PutSpan(&P, s, &term->rows));
  term->rows.columns = NodesCount(nodes) * nodes->splines->dof;
  PetscCall(NodesNameMarked(nodes, PETSC_FALSE, &term->columnNames));
  NodesClearMarks(nodes);
  PetscCall(RowsFree(&P.pattern));
  PetscCall(BufferFree(&P.window.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOldRows(MatrixTerm *term)
{
  const PetscInt count = TableSize(&term->rowNames);

  PetscFunctionBegin;
  PetscCall(RowsCreate(count, count, &term->rows));
  for (PetscInt i = 0; i < count; i++) {
    RowsPut(&term->rows, i, 1);
    RowsEnd(&term->rows);
  }
  term->rows.columns = count;
  term->sorted       = PETSC_TRUE;
  PetscCall(SpansAddAll(&term->columnNames, &term->rowNames));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddProlongation(const SplineLevels *levels, Nodes *nodes, PetscInt level, const Spans *members, Terms *terms, Spans *parents)
{
  PetscFunctionBegin;
  for (int old = 0; old < 2; old++) {
    MatrixTerm term = {0}, *added;

    ForSpans(s, members)
    {
      Span span = *s;

      span.level = span.holder = 0;
      span.number              = TableSize(&term.rowNames);
      if ((s->name[NAME_LEVEL] < level) == old) PetscCall(SpansAdd(&term.rowNames, span));
    }
    if (!term.rowNames.count) continue;
    PetscCall(old ? SetOldRows(&term) : SetNewRows(nodes, &term));
    if (parents && !old) PetscCall(SpansAddAll(parents, &term.columnNames));
    PetscCall(NameOnLevel(levels, level, &term.rowNames));
    PetscCall(NameOnLevel(levels, level - 1, &term.columnNames));
    PetscCall(TermsAdd(terms, &added));
    *added = term;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
