/* The subspace of a level as an index set, for the user. */
#include "provider/levels.h"

static PetscErrorCode PostToListers(const SplineLevels *levels, const Span *span, Post *post)
{
  const Box line = SplinesLine(&levels->splines, span);

  PetscFunctionBegin;
  ForBox (i, &line) {
    const TileKey tile     = PointOfFunction(levels, span->name[NAME_LEVEL], span->name[NAME_PATCH], i).tile;
    Span          function = SplinesFunction(&levels->splines, span, i[0]);

    function.level = function.holder = 0;
    PetscCall(PostWrite(post, MeshOwner(levels->space->mesh, &tile), 1, &function));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the functions of a table, which this rank lists, that are parents of a new one. */
static PetscErrorCode MarkParents(const SplineLevels *levels, PetscInt level, const Spans *table, unsigned char mark[])
{
  Spans parents = {0};
  Terms terms   = {0};
  Post  post    = {0};
  Nodes nodes;

  PetscFunctionBegin;
  PetscCall(NodesCreate(&levels->splines, &nodes));
  PetscCall(AddProlongation(levels, &nodes, level, table, &terms, &parents));
  PetscCall(NameOnLevel(levels, level, &parents));
  ForSpans(s, &parents) PetscCall(PostToListers(levels, s, &post));
  PetscCall(PostDeliver(levels->rowLayout->comm, &post));
  parents.count = 0;
  while (PostNext(&post)) PetscCall(SpansAdd(&parents, *PostRead(&post, 1, Span)));
  PetscCall(TableMark(table, &parents, mark));
  PetscCall(PostFree(&post));
  PetscCall(SpansFree(&parents));
  PetscCall(TermsFree(&terms));
  PetscCall(NodesFree(&nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineLevelsCreateSubspace(const SplineLevels *levels, PetscInt level, IS *subspace)
{
  Spans          whole  = {0};
  Buffer         memory = {0};
  unsigned char *smoothed;
  PetscInt      *index, size = 0, end, n = 0;

  PetscFunctionBegin;
  PetscCall(BufferGet(&memory, 1, &smoothed));
  ForSpans(s, &levels->functions)
  {
    Span span = *s;

    if (!IsInWholeSpace(s, level, levels->finest)) continue;
    span.level = span.holder = 0;
    span.number              = size;
    size += s->length;
    PetscCall(SpansAdd(&whole, span));
    PetscCall(BufferGet(&memory, size, &smoothed));
    memset(smoothed + span.number,
           level >= levels->lowest && (HasSubspace(levels, level) ? s->name[NAME_LEVEL] == level : IsOnLevel(s, level)), s->length);
  }
  if (HasSubspace(levels, level) && levels->plan.decomposition == PC_BPXTHB_DECOMPOSITION_MOD)
    PetscCall(MarkParents(levels, level, &whole, smoothed));
  PetscCallMPI(MPI_Scan(&size, &end, 1, MPIU_INT, MPI_SUM, levels->rowLayout->comm));
  PetscCall(PetscMalloc1(size, &index));
  for (PetscInt i = 0; i < size; i++)
    if (smoothed[i]) index[n++] = end - size + i;
  PetscCall(ISCreateGeneral(levels->rowLayout->comm, n, index, PETSC_OWN_POINTER, subspace));
  PetscCall(BufferFree(&memory));
  PetscCall(SpansFree(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
