/* The set-up of the multilevel core, stage by stage. */
#include "multilevel/events.h"
#include "multilevel/level.h"
#include "multilevel/overlap.h"
#include "multilevel/route.h"

PetscLogEvent PCBPXTHB_Hierarchy, PCBPXTHB_Galerkin, PCBPXTHB_SmootherSetUp, PCBPXTHB_Smooth, PCBPXTHB_Coarse, PCBPXTHB_Transfer,
    PCBPXTHB_Residual;

/* The table of the functions that have a row both in the prolongation and in the matrix. */
static PetscErrorCode FindOwnRows(const LevelTerms *terms, Spans *table)
{
  Spans          listed = {0};
  unsigned char *hasRow;

  PetscFunctionBegin;
  PetscCall(TermsGetRowNames(&terms->part[PART_PROLONGATION], &listed));
  PetscCall(SpansUnite(&listed));
  PetscCall(PetscCalloc1(TableSize(&listed), &hasRow));
  ForTerms(t, &terms->part[PART_MATRIX]) PetscCall(TableMark(&listed, &t->rowNames, hasRow));
  PetscCall(SpansSelect(&listed, hasRow, table));
  SpansNumber(table);
  PetscCall(PetscFree(hasRow));
  PetscCall(SpansFree(&listed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AllowsRim(const CyclePlan *plan)
{
  return (PetscBool)(plan->rim || plan->cuts);
}

/* The subspace is marked on the own rows only. */
static PetscErrorCode MarkRows(const LevelTerms *terms, const Spans *table, Level *level)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(level->A.size, &level->smoothed));
  if (AllowsRim(&level->multilevel->plan)) PetscCall(PetscCalloc1(level->A.size, &level->ofLower));
  ForTerms(t, &terms->part[PART_SUBSPACE]) PetscCall(TableMark(table, &t->rowNames, level->smoothed));
  ForSpans(s, table)
  {
    if (!terms->hasSubspace) memset(level->smoothed + s->number, 1, s->length);
    if (level->ofLower && s->holder < level->multilevel->rank) memset(level->ofLower + s->number, 1, s->length);
    if (s->name[0] < terms->firstNew) level->old += s->length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreTransfer(const Terms *terms, const Spans *table, const Spans *coarser, PetscInt period, TermSum *sum,
                                    RepeatedRows *matrix)
{
  SparseRow row;

  PetscFunctionBegin;
  if (!terms->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TermSumOpen(sum, terms, table, coarser));
  PetscCall(RepeatedRowsCreate(period, TableSize(table), sum->entries, matrix));
  for (PetscInt i = 0, n = TableSize(table); i < n; i++) {
    if (!TermSumHasRow(sum, i)) continue;
    PetscCall(TermSumGetRow(sum, i, &row));
    PetscCall(RepeatedRowsPut(matrix, i, row));
  }
  PetscCall(RowsTrim(&matrix->patterns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up the terms of a level and frees them. `coarser` gets the table of the columns of its transfers. */
static PetscErrorCode StoreLevel(LevelTerms *terms, const Spans *table, PetscInt blockSize, TermSum *sum, Spans *coarser, Level *level)
{
  const Multilevel *multilevel = level->multilevel;

  PetscFunctionBegin;
  PetscCall(TermsGetColumnNames(&terms->part[PART_PROLONGATION], coarser));
  PetscCall(TermsGetColumnNames(&terms->part[PART_COUPLING], coarser));
  PetscCall(SpansUnite(coarser));
  level->coarser = TableSize(coarser);
  PetscCall(StoreTransfer(&terms->part[PART_PROLONGATION], table, coarser, 2 * blockSize, sum, &level->prolongation));
  PetscCall(StoreTransfer(&terms->part[PART_COUPLING], table, coarser, 2 * blockSize, sum, &level->coupling));
  PetscCall(TermsFree(&terms->part[PART_PROLONGATION]));
  PetscCall(TermsFree(&terms->part[PART_COUPLING]));
  PetscCall(TermSumOpen(sum, &terms->part[PART_MATRIX], table, table));
  PetscCall(LocalMatrixCreate(sum, multilevel->rank, terms->single, &level->A));
  PetscCall(TermsFree(&terms->part[PART_MATRIX]));
  PetscCall(MarkRows(terms, table, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other smoothers than the incomplete factor need only the columns of the own rows. */
static OverlapPlan PlanOverlap(const Multilevel *multilevel)
{
  return (OverlapPlan){multilevel->level[multilevel->count - 1].kind == SOLVER_INCOMPLETE && multilevel->plan.wide ? 2 : 1,
                       AllowsRim(&multilevel->plan)};
}

static PetscErrorCode StoreLevels(Hierarchy *hierarchy, Spans table[], Spans coarser[], Multilevel *multilevel)
{
  Post    moved = {0}, overlap = {0};
  TermSum sum = {0};

  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->count; l++)
    hierarchy->level[l].single = (PetscBool)(multilevel->plan.single && multilevel->level[l].kind == SOLVER_INCOMPLETE);
  PetscCall(HierarchyRoute(hierarchy, &moved));
  for (PetscInt l = 0; l < hierarchy->count; l++) PetscCall(FindOwnRows(&hierarchy->level[l], &table[l]));
  PetscCall(HierarchyFetchOverlap(hierarchy, PlanOverlap(multilevel), &sum, table, &overlap));
  for (PetscInt l = 0; l < hierarchy->count; l++)
    PetscCall(StoreLevel(&hierarchy->level[l], &table[l], hierarchy->blockSize, &sum, &coarser[l], &multilevel->level[l]));
  PetscCall(TermSumFree(&sum));
  PetscCall(PostFree(&moved));
  PetscCall(PostFree(&overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(Multilevel *multilevel)
{
  PetscInt most = 0, coarser = 0;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < multilevel->count; l++) {
    multilevel->entries += multilevel->level[l].A.size;
    most    = PetscMax(most, multilevel->level[l].A.size);
    coarser = multilevel->plan.additive ? coarser + multilevel->level[l].coarser : PetscMax(coarser, multilevel->level[l].coarser);
  }
  PetscCall(MallocPrepared(multilevel->entries + 1, &multilevel->b));
  PetscCall(MallocPrepared(multilevel->entries + 1, &multilevel->x));
  PetscCall(MallocLarge(coarser, &multilevel->coarser));
  for (PetscInt k = 0; k < 3; k++) PetscCall(MallocLarge(most, &multilevel->work[k]));
  for (PetscInt l = 0, offset = 0; l < multilevel->count; offset += multilevel->level[l++].A.size) {
    multilevel->level[l].b = multilevel->b + offset;
    multilevel->level[l].x = multilevel->x + offset;
    if (multilevel->plan.additive) coarser -= multilevel->level[l].coarser;
    multilevel->level[l].columns = multilevel->coarser + (multilevel->plan.additive ? coarser : 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the overlap which of its rows are smoothed. */
static PetscErrorCode ShareSubspace(Level *level)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < level->A.size; i++) level->x[i] = level->smoothed[i] & level->A.own[i];
  PetscCall(LevelSum(level, level->x));
  for (PetscInt i = 0; i < level->A.size; i++) level->smoothed[i] = level->x[i] > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitProlongations(Multilevel *multilevel)
{
  Level         *end = multilevel->level + multilevel->count;
  unsigned char *isColumn;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(multilevel->entries + 1, &isColumn));
  for (Level *level = multilevel->level; level < end; level++) ExchangeMark(&level->transfer, isColumn);
  for (Level *level = multilevel->level; level < end; level++)
    PetscCall(RepeatedRowsSplit(&level->prolongation, isColumn + (level->b - multilevel->b), level->parts));
  PetscCall(PetscFree(isColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(const Hierarchy *hierarchy, const Spans table[], const Spans coarser[], Multilevel *multilevel)
{
  const PetscInt count = multilevel->count;
  ExchangeLevel  copies[MOST_LEVELS];
  Transfer       transfer[MOST_LEVELS + 1];

  PetscFunctionBegin;
  PetscCall(CreateVectors(multilevel));
  for (PetscInt l = 0; l < count; l++) {
    Level *level = &multilevel->level[l];

    copies[l]   = (ExchangeLevel){&table[l], (PetscInt)(level->b - multilevel->b), &level->sum};
    transfer[l] = (Transfer){&coarser[l], &level->transfer, NULL};
  }
  transfer[count] = (Transfer){&hierarchy->rows, &multilevel->rows, hierarchy->place};
  PetscCall(ExchangesCreate(multilevel->comm, count, copies, count + 1, transfer));
  if (multilevel->plan.additive) PetscCall(SplitProlongations(multilevel));
  for (PetscInt l = 0; l < multilevel->count; l++)
    if (hierarchy->level[l].hasSubspace) PetscCall(ShareSubspace(&multilevel->level[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultilevelCreate(Hierarchy *hierarchy, const CyclePlan *plan, SubSolves *subSolves, Multilevel **result,
                                CycleFindings *findings)
{
  Multilevel *multilevel;
  Spans      *table, *coarser;

  PetscFunctionBegin;
  PetscCall(PetscNew(&multilevel));
  *result     = multilevel;
  *multilevel = (Multilevel){.plan = *plan, .subSolves = subSolves, .count = hierarchy->count};
  PetscCall(PetscCommDuplicate(hierarchy->comm, &multilevel->comm, NULL));
  PetscCallMPI(MPI_Comm_rank(multilevel->comm, &multilevel->rank));
  PetscCallMPI(MPI_Comm_size(multilevel->comm, &multilevel->size));
  PetscCall(PetscCalloc1(multilevel->count, &multilevel->level));
  for (PetscInt l = 0; l < multilevel->count; l++)
    multilevel->level[l] = (Level){.multilevel = multilevel, .number = hierarchy->lowest + l, .weight = 1};
  PetscCall(MultilevelFindKinds(multilevel));

  PetscCall(PetscLogEventBegin(PCBPXTHB_Galerkin, 0, 0, 0, 0));
  PetscCall(PetscCalloc2(multilevel->count, &table, multilevel->count, &coarser));
  PetscCall(StoreLevels(hierarchy, table, coarser, multilevel));
  PetscCall(Connect(hierarchy, table, coarser, multilevel));
  for (PetscInt l = 0; l < multilevel->count; l++) {
    PetscCall(SpansFree(&table[l]));
    PetscCall(SpansFree(&coarser[l]));
  }
  PetscCall(PetscFree2(table, coarser));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Galerkin, 0, 0, 0, 0));

  PetscCall(PetscLogEventBegin(PCBPXTHB_SmootherSetUp, 0, 0, 0, 0));
  PetscCall(MultilevelSetUpSmoothers(multilevel, findings));
  PetscCall(PetscLogEventEnd(PCBPXTHB_SmootherSetUp, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelFree(Level *level)
{
  PetscFunctionBegin;
  PetscCall(ICCFree(&level->own.icc));
  PetscCall(ExactFree(&level->own.exact));
  PetscCall(ExactFree(&level->own.earlier));
  PetscCall(PetscFree(level->sub.row));
  PetscCall(VecDestroy(&level->sub.b));
  PetscCall(VecDestroy(&level->sub.x));
  PetscCall(LocalMatrixFree(&level->A));
  PetscCall(PetscFree(level->smoothed));
  PetscCall(PetscFree(level->ofLower));
  PetscCall(RepeatedRowsFree(&level->prolongation));
  PetscCall(RepeatedRowsFree(&level->coupling));
  PetscCall(ExchangeFree(&level->sum));
  PetscCall(ExchangeFree(&level->transfer));
  for (PetscInt step = 0; step < MOST_STEPS; step++) PetscCall(PetscFree(level->guard[step]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultilevelDestroy(Multilevel **multilevel)
{
  Multilevel *m = *multilevel;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubSolvesReset(m->subSolves));
  for (PetscInt l = 0; l < m->count; l++) PetscCall(LevelFree(&m->level[l]));
  PetscCall(ExchangeFree(&m->rows));
  PetscCall(PetscFree(m->level));
  PetscCall(PetscFree(m->b));
  PetscCall(PetscFree(m->x));
  PetscCall(PetscFree(m->coarser));
  for (PetscInt k = 0; k < 3; k++) PetscCall(PetscFree(m->work[k]));
  PetscCall(PetscCommDestroy(&m->comm));
  PetscCall(PetscFree(*multilevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
