/* Puts the levels of a spline space together, and their terms. */
#include "mesh/halo.h"
#include "provider/levels.h"

static PetscErrorCode WantHalos(const SplineLevels *levels, Index level, const PatchBox *functions, PetscHMapTile seen,
                                PetscHMapTile wanted)
{
  const Space *space = levels->space;
  const Box    tiles = BoxCoarsen(TensorAnchors(SpaceTensor(space, functions->patch), level, &functions->box), space->mesh->bits);

  PetscFunctionBeginHot;
  ForBox (at, &tiles) {
    PetscBool first;

    PetscCall(PetscHMapTileQuerySet(seen, TileKeyAt(functions->patch, level, at), 0, &first));
    if (first) PetscCall(MeshWantHalo(space->mesh, TileKeyAt(functions->patch, level, at), space->depth, wanted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The nodes need their kinds around every copy of the functions of the local rows. One rank has all that. On several, a THB space on a mesh
  of class 2 needs nothing, because the parents of its functions all have slots. Any other is made again, with the halos that are needed.
*/
static PetscErrorCode LearnKinds(SplineLevels *levels)
{
  const Space  *space   = levels->space;
  Splines      *splines = &levels->splines;
  Copies        copies  = {0};
  PetscHMapTile seen;

  PetscFunctionBegin;
  if (levels->finest <= PetscMax(levels->lowest, 0) || (space->truncated && space->depth <= 2)) PetscFunctionReturn(PETSC_SUCCESS);
  splines->space = space;
  if (space->mesh->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscHMapTileCreate(&seen));
  PetscCall(PetscHMapTileCreate(&splines->known));
  ForSpans(s, &levels->rows)
  {
    const Box line = SplinesLine(splines, s);

    PetscCall(MultipatchFindCopies(splines->patches[0], s->name[NAME_PATCH], s->name[NAME_LEVEL], &line, &copies));
    for (PetscInt k = 0; k < copies.count; k++) PetscCall(WantHalos(levels, s->name[NAME_LEVEL], &copies.part[k], seen, splines->known));
  }
  PetscCall(SpaceCreate(space->mesh, space->truncated, space->dirichlet, splines->known, &levels->fetched));
  splines->space = levels->fetched;
  PetscCall(PetscHMapTileDestroy(&seen));
  PetscCall(BufferFree(&copies.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineLevelsCreate(const SplineRows *rows, const SplinePlan *plan, SplineLevels **result, SplineSummary *summary)
{
  SplineLevels *levels;

  PetscFunctionBegin;
  PetscCall(PetscNew(&levels));
  *result         = levels;
  *summary        = (SplineSummary){0};
  levels->space   = rows->space;
  levels->boxes   = rows->boxes;
  levels->plan    = *plan;
  levels->splines = (Splines){.dof = rows->dof, .truncated = rows->space->truncated};
  levels->finest  = rows->space->mesh->levels - 1;
  PetscCall(PetscLayoutReference(rows->layout, &levels->rowLayout));
  PetscCall(ListFunctions(levels, rows, summary));
  PetscCall(ChooseLayouts(levels));
  PetscCall(ListRows(levels, rows->row));
  PetscCall(LearnKinds(levels));
  summary->lowest = levels->lowest;
  summary->finest = levels->finest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineLevelsDestroy(SplineLevels **levels)
{
  SplineLevels *s = *levels;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < MAX_LEVELS; k++) PetscCall(MultipatchDestroy(&s->splines.patches[k]));
  PetscCall(PetscHMapTileDestroy(&s->splines.known));
  PetscCall(SpaceDestroy(&s->fetched));
  PetscCall(SpansFree(&s->functions));
  PetscCall(SpansFree(&s->rows));
  PetscCall(PetscFree2(s->order.given, s->order.own));
  PetscCall(PetscLayoutDestroy(&s->rowLayout));
  PetscCall(PetscFree(s->splitters));
  PetscCall(PetscFree(*levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the spans of a list that are on a level, with no trace of their last levels, so that neighbours join. */
static PetscErrorCode SelectLevel(const Spans *list, PetscInt level, PetscBool wholeOnly, PetscInt finest, Spans *selected)
{
  PetscFunctionBegin;
  ForSpans(s, list)
  {
    Span span = *s;

    span.level = span.holder = 0;
    if (IsOnLevel(s, level) && (!wholeOnly || IsInWholeSpace(s, level, finest))) PetscCall(SpansAdd(selected, span));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's entries between the functions of a level, in place. */
static PetscErrorCode AddUserTerms(const SplineLevels *levels, const Columns *columns, PetscInt level, Terms *terms)
{
  const Blocks *blocks = columns->blocks;
  Spans         own = {0}, ghost = {0};

  PetscFunctionBegin;
  PetscCall(SelectLevel(&columns->own, level, PETSC_FALSE, 0, &own));
  PetscCall(SelectLevel(&columns->ghost, level, PETSC_FALSE, 0, &ghost));
  PetscCall(NameOnLevel(levels, level, &own));
  PetscCall(NameOnLevel(levels, level, &ghost));
  PetscCall(TermsAddBlocks(terms, blocks, &own, &own, &ghost));
  PetscCall(SpansFree(&own));
  PetscCall(SpansFree(&ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMatrices(const SplineLevels *levels, Nodes *nodes, Columns *columns, Hierarchy *hierarchy, StrayEntry *stray)
{
  Terms galerkin[MOST_LEVELS] = {{0}};

  PetscFunctionBegin;
  if (levels->finest > levels->lowest) {
    PetscCall(ColumnsSetUp(columns, &levels->splines));
    PetscCall(GalerkinAddTerms(nodes, columns, levels->lowest, levels->finest, galerkin, stray));
    PetscCall(PetscFree(columns->place));
  }
  for (PetscInt k = 0; k < hierarchy->count; k++) {
    ForTerms(t, &galerkin[k])
    {
      PetscCall(NameOnLevel(levels, levels->lowest + k, &t->rowNames));
      PetscCall(NameOnLevel(levels, levels->lowest + k, &t->columnNames));
    }
    hierarchy->level[k].part[PART_MATRIX] = galerkin[k];
    PetscCall(AddUserTerms(levels, columns, levels->lowest + k, &hierarchy->level[k].part[PART_MATRIX]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The subspace `new` has the new functions. `mod` adds the old ones that are their parents, since truncation modifies those. */
static PetscErrorCode AddLevel(const SplineLevels *levels, Nodes *nodes, PetscInt level, PetscBool wholeOnly, LevelTerms *terms)
{
  const PetscBool mod     = (PetscBool)(levels->plan.decomposition == PC_BPXTHB_DECOMPOSITION_MOD);
  Spans           members = {0}, smoothed = {0};

  PetscFunctionBegin;
  terms->firstNew    = level > levels->lowest ? level : ALL_LEVELS;
  terms->share       = levels->layout[level - levels->lowest].share;
  terms->hasSubspace = (PetscBool)(!wholeOnly && HasSubspace(levels, level));
  PetscCall(SelectLevel(&levels->functions, level, wholeOnly, levels->finest, &members));
  if (level > levels->lowest) {
    PetscCall(
        AddProlongation(levels, nodes, level, &members, &terms->part[PART_PROLONGATION], terms->hasSubspace && mod ? &smoothed : NULL));
  } else {
    PetscCall(NameOnLevel(levels, level, &members));
    PetscCall(TermsAddEmpty(&terms->part[PART_PROLONGATION], &members));
  }
  if (terms->hasSubspace) {
    ForSpans(s, &members) if (s->name[NAME_LEVEL] == level) PetscCall(SpansAdd(&smoothed, *s));
    PetscCall(NameOnLevel(levels, level, &smoothed));
    PetscCall(TermsAddEmpty(&terms->part[PART_SUBSPACE], &smoothed));
  }
  PetscCall(SpansFree(&members));
  PetscCall(SpansFree(&smoothed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NameRows(const SplineLevels *levels, const Spans *rows, Spans *named)
{
  Spans last[MAX_LEVELS] = {{0}};

  PetscFunctionBegin;
  ForSpans(s, rows) PetscCall(SpansAdd(&last[s->level], *s));
  for (PetscInt l = PetscMax(levels->lowest, 0); l <= levels->finest; l++) {
    PetscCall(NameOnLevel(levels, l, &last[l]));
    PetscCall(SpansAddAll(named, &last[l]));
    PetscCall(SpansFree(&last[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineLevelsGetHierarchy(SplineLevels *levels, const SymmetricRows *matrix, PetscBool couplings, Hierarchy *hierarchy,
                                        StrayEntry *stray)
{
  const PetscInt first   = levels->rowLayout->rstart;
  Columns        columns = {0};
  Nodes          nodes;

  PetscFunctionBegin;
  if (stray) *stray = (StrayEntry){-1};
  PetscCall(HierarchyCreate(levels->rowLayout->comm, levels->finest - levels->lowest + 1, hierarchy));
  hierarchy->lowest    = levels->lowest;
  hierarchy->blockSize = levels->splines.dof;
  PetscCall(NodesCreate(&levels->splines, &nodes));
  if (matrix) {
    PetscCall(FindColumns(levels, matrix, &hierarchy->copy, &columns));
    PetscCall(AddMatrices(levels, &nodes, &columns, hierarchy, stray));
    if (stray && stray->row >= 0 && levels->order.count) stray->row = levels->order.given[stray->row - first] + first;
    if (couplings) PetscCall(AddCouplings(levels, &columns, hierarchy));
  }
  for (PetscInt k = 0; k < hierarchy->count; k++)
    PetscCall(AddLevel(levels, &nodes, levels->lowest + k, (PetscBool)!matrix, &hierarchy->level[k]));
  PetscCall(NameRows(levels, matrix ? &columns.own : &levels->rows, &hierarchy->rows));
  hierarchy->place = levels->order.given;
  PetscCall(ColumnsFree(&columns));
  PetscCall(NodesFree(&nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
