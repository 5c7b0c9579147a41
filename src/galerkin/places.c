#include "galerkin/places.h"

static inline Place PlaceOf(const Span *span, Index x, Index component, PetscInt onward)
{
  return (Place){{(uint32_t)x, (uint32_t)span->name[NAME_Y], (uint32_t)span->name[NAME_Z]},
                 PlaceKind(span->name[NAME_PATCH], span->name[NAME_LEVEL]),
                 (uint16_t)component,
                 (uint16_t)PetscMin(onward, UINT16_MAX)};
}

static void PlaceSpan(const Span *span, PetscInt dof, Place place[])
{
  Index x = SpanFirst(span) / dof, component = SpanFirst(span) % dof;

  for (PetscInt k = 0; k < span->length; k++) {
    place[span->number + k] = PlaceOf(span, x, component, span->length - k);
    if (++component < dof) continue;
    component = 0;
    x++;
  }
}

static PetscErrorCode PlaceGlued(Columns *columns, const Splines *splines, const Span *function, Copies *copies, Place place[])
{
  const Box self = SplinesLine(splines, function);

  PetscFunctionBeginHot;
  PetscCall(MultipatchFindCopies(splines->patches[0], function->name[NAME_PATCH], function->name[NAME_LEVEL], &self, copies));
  PetscCall(BufferGet(&columns->copyMemory, columns->copies + (size_t)function->length * copies->count, &columns->copy));
  for (PetscInt k = 0; k < function->length; k++) {
    place[function->number + k] = (Place){{(uint32_t)columns->copies, (uint32_t)copies->count}, GLUED_PLACE, 0, 1};
    for (const PatchBox *copy = copies->part; copy < copies->part + copies->count; copy++) {
      const Span name = SplinesRename(splines, *function, copy);

      columns->copy[columns->copies++] = PlaceOf(&name, copy->box.lo[0], (SpanFirst(function) + k) % splines->dof, 1);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of a span that is not glued, which may be empty. */
static Span UngluedPart(const Splines *splines, const Span *span)
{
  const Box   line  = SplinesLine(splines, span);
  const Box   plain = BoxIntersect(MultipatchUnshared(splines->patches[0], span->name[NAME_PATCH], span->name[NAME_LEVEL]), &line);
  const Index first = PetscMax(plain.lo[0] * splines->dof, SpanFirst(span)), end = PetscMin(plain.hi[0] * splines->dof, SpanEnd(span));

  return BoxIsEmpty(&plain) ? SpanPart(*span, SpanFirst(span), SpanFirst(span)) : SpanPart(*span, first, end);
}

static PetscErrorCode PlaceSpans(Columns *columns, const Splines *splines, const Spans *spans, Copies *copies, Place place[])
{
  PetscFunctionBegin;
  ForSpans(s, spans)
  {
    const Span plain = UngluedPart(splines, s);
    const Box  line  = SplinesLine(splines, s);

    PlaceSpan(&plain, splines->dof, place);
    for (Index x = line.lo[0]; plain.length < s->length && x < line.hi[0]; x++) {
      const Span function = SplinesFunction(splines, s, x);

      if (SpanFirst(&function) < SpanFirst(&plain) || SpanFirst(&function) >= SpanEnd(&plain))
        PetscCall(PlaceGlued(columns, splines, &function, copies, place));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsSetUp(Columns *columns, const Splines *splines)
{
  const PetscInt count  = columns->blocks->columns + columns->blocks->ghosts;
  Copies         copies = {0};

  PetscFunctionBegin;
  PetscCall(MallocPrepared(count, &columns->place));
  for (PetscInt j = 0; j < count; j++) columns->place[j].kind = NO_PLACE;
  PetscCall(PlaceSpans(columns, splines, &columns->own, &copies, columns->place));
  PetscCall(PlaceSpans(columns, splines, &columns->ghost, &copies, columns->place + columns->blocks->columns));
  PetscCall(BufferFree(&copies.memory));
  columns->ordered = PETSC_TRUE;
  for (PetscInt k = 1; k < columns->own.count; k++)
    if (IndexCompare(NAME_LENGTH, columns->own.span[k - 1].name, columns->own.span[k].name) > 0) columns->ordered = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsFree(Columns *columns)
{
  PetscFunctionBegin;
  PetscCall(SpansFree(&columns->own));
  PetscCall(SpansFree(&columns->ghost));
  PetscCall(PetscFree(columns->place));
  PetscCall(BufferFree(&columns->copyMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnsListRows(const Columns *columns, const Splines *splines, Index level, Spans *rows)
{
  Copies copies = {0};
  Spans  others = {0};

  PetscFunctionBegin;
  ForSpans(s, &columns->own)
  {
    if (s->name[NAME_LEVEL] != level) continue;
    const Box line = SplinesLine(splines, s);
    Span      span = *s;

    span.level = span.holder = 0;
    PetscCall(SpansAdd(rows, span));
    for (Index x = line.lo[0]; columns->copies && x < line.hi[0]; x++) {
      const Span function = SplinesFunction(splines, &span, x);

      if (columns->place[function.number].kind != GLUED_PLACE) continue;
      const Box self = SplinesLine(splines, &function);

      PetscCall(MultipatchFindCopies(splines->patches[0], s->name[NAME_PATCH], level, &self, &copies));
      for (PetscInt k = 1; k < copies.count; k++) PetscCall(SpansAdd(&others, SplinesRename(splines, function, &copies.part[k])));
    }
  }
  PetscCall(SpansAddAll(rows, &others));
  PetscCall(SpansFree(&others));
  PetscCall(BufferFree(&copies.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Span ColumnsName(const Columns *columns, PetscInt j)
{
  const PetscBool own    = (PetscBool)(j < columns->blocks->columns);
  const PetscInt  number = own ? j : j - columns->blocks->columns;
  const Span     *span   = SpansSeekNumber(own ? &columns->own : &columns->ghost, number);
  const Index     x      = SpanFirst(span) + number - span->number;

  return SpanPart(*span, x, x + 1);
}

typedef struct {
  const Place *place;
  uint32_t     count;
} PlaceList;

static inline PlaceList ListCopies(const Columns *columns, PetscInt j)
{
  const Place *place = &columns->place[j];

  return place->kind == GLUED_PLACE ? (PlaceList){columns->copy + place->index[0], place->index[1]} : (PlaceList){place, 1};
}

PetscBool ColumnsIsGluedToItself(const Columns *columns, PetscInt i)
{
  const PlaceList list = ListCopies(columns, i);

  for (uint32_t a = 1; a < list.count; a++)
    for (uint32_t b = 0; b < a; b++)
      if (list.place[a].kind == list.place[b].kind) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The natural order within a patch and a level. */
static inline int32_t ComparePlaces(const Place *a, const Place *b)
{
  for (PetscInt d = 2; d >= 0; d--)
    if (a->index[d] != b->index[d]) return (int32_t)(a->index[d] - b->index[d]);
  return a->component - b->component;
}

static inline int64_t Distance(const Place *fine, const Place *coarse, int32_t levels)
{
  int64_t most = 0;

  for (PetscInt d = 0; d < 3; d++) most = PetscMax(most, llabs((int32_t)(fine->index[d] - (coarse->index[d] << levels))));
  return most;
}

/* Of the pairs of copies that share a patch, the nearest in the lowest patch. Any pair would be right, but only near ones have a stencil. */
static PetscBool FindPair(PlaceList fine, PlaceList coarse, int32_t levels, const Place *pair[2])
{
  pair[0] = NULL;
  for (const Place *a = fine.place; a < fine.place + fine.count; a++)
    for (const Place *b = coarse.place; b < coarse.place + coarse.count; b++) {
      if (a->kind != b->kind + levels) continue;
      if (pair[0] && (a->kind != pair[0]->kind ? a->kind > pair[0]->kind : Distance(a, b, levels) >= Distance(pair[0], pair[1], levels)))
        continue;
      pair[0] = a;
      pair[1] = b;
    }
  return (PetscBool)(pair[0] != NULL);
}

/* The finer function takes the entry. On one level, both rows find the same pair of copies, and the later copy takes it. */
PetscBool ColumnsTakeEntry(const Columns *columns, PetscInt i, const Place *self, PetscInt j, const Place **place)
{
  const PlaceList row = ListCopies(columns, i), column = ListCopies(columns, j);
  const int32_t   levels = self->kind % PLACE_LEVELS - column.place->kind % PLACE_LEVELS;
  const Place    *pair[2];

  *place = NULL;
  if (levels < 0) return PETSC_FALSE;
  const int leads = levels || ColumnsGlobal(columns, i) >= ColumnsGlobal(columns, j);

  if (levels > 1 || !FindPair(leads ? row : column, leads ? column : row, levels, pair))
    return (PetscBool)(leads && row.place->kind == self->kind && !ComparePlaces(row.place, self));
  *place = pair[leads];
  return (PetscBool)(pair[!leads]->kind == self->kind && !ComparePlaces(pair[!leads], self) &&
                     (levels || ComparePlaces(*place, self) <= 0));
}
