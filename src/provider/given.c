/* The name of a function is its global number on its level. The matrices are PETSc's triple products. */
#include "provider/given.h"
#include "provider/levels.h"

typedef struct {
  PetscLayout layout;
  PetscMPIInt level;
  PetscBool   gathered; /* on rank 0 */
} GivenLevel;

/* Appends the functions with these global numbers, or with all that the rank owns if `global` is NULL. They are numbered from 0. */
static PetscErrorCode Name(GivenLevel level, PetscInt n, const PetscInt global[], Spans *names)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < (global ? n : 1); k++) {
    Span span = {
        .name[NAME_LENGTH - 1] = global ? global[k] : level.layout->rstart, .length = global ? 1 : n, .number = k, .level = level.level};

    if (span.length && !level.gathered) PetscCall(PetscLayoutFindOwner(level.layout, (PetscInt)SpanFirst(&span), &span.holder));
    PetscCall(SpansAdd(names, span));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBlocks(const Blocks *blocks, const Spans *rows, GivenLevel columns, Terms *terms)
{
  Spans own = {0}, ghost = {0};

  PetscFunctionBegin;
  PetscCall(Name(columns, blocks->columns, NULL, &own));
  if (blocks->ghosts) PetscCall(Name(columns, blocks->ghosts, blocks->global, &ghost));
  PetscCall(TermsAddBlocks(terms, blocks, rows, &own, &ghost));
  PetscCall(SpansFree(&own));
  PetscCall(SpansFree(&ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms are copies, since the matrix does not outlive them. */
static PetscErrorCode AddMatrix(Mat A, const Spans *rows, GivenLevel columns, Terms *terms)
{
  Blocks blocks;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(AddBlocks(&blocks, rows, columns, terms));
  ForTerms(t, terms)
  {
    const Rows given = t->rows;

    PetscCall(RowsCreate(given.count, given.entries, &t->rows));
    for (PetscInt i = 0; i < given.count; i++) PetscCall(RowsAppend(&t->rows, RowsGet(&given, i)));
    t->rows.columns = given.columns;
    t->borrowed     = PETSC_FALSE;
  }
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSubspace(IS subspace, GivenLevel level, LevelTerms *terms)
{
  const PetscInt *index;
  PetscInt        n;
  Spans           names = {0};

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(subspace, &n));
  PetscCall(ISGetIndices(subspace, &index));
  if (n) PetscCall(Name(level, n, index, &names));
  PetscCall(ISRestoreIndices(subspace, &index));
  PetscCall(TermsAddEmpty(&terms->part[PART_SUBSPACE], &names));
  PetscCall(SpansFree(&names));
  terms->hasSubspace = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P^T A P, as if P were zero in the rows that are left out. */
static PetscErrorCode CreateCoarser(Mat A, Mat P, const unsigned char leftOut[], PetscBool any, Mat *coarser)
{
  PetscScalar *factor;
  PetscInt     n;
  Mat          kept;
  Vec          factors;

  PetscFunctionBegin;
  if (!any) PetscFunctionReturn(MatPtAP(A, P, MAT_INITIAL_MATRIX, 2, coarser));
  PetscCall(MatCreateVecs(P, NULL, &factors));
  PetscCall(VecGetLocalSize(factors, &n));
  PetscCall(VecGetArrayWrite(factors, &factor));
  for (PetscInt i = 0; i < n; i++) factor[i] = !leftOut[i];
  PetscCall(VecRestoreArrayWrite(factors, &factor));
  PetscCall(MatDuplicate(P, MAT_COPY_VALUES, &kept));
  PetscCall(MatDiagonalScale(kept, factors, NULL));
  PetscCall(MatPtAP(A, kept, MAT_INITIAL_MATRIX, 2, coarser));
  PetscCall(MatDestroy(&kept));
  PetscCall(VecDestroy(&factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLevel(const GivenLevels *levels, const SymmetricRows *matrix, PetscMPIInt l, Mat A, Hierarchy *hierarchy)
{
  LevelTerms *terms = &hierarchy->level[l];
  GivenLevel  level = {NULL, l, (PetscBool)(!l && levels->gatherCoarsest)},
             below  = {NULL, l - 1, (PetscBool)(l == 1 && levels->gatherCoarsest)};
  Spans rows        = {0};

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &level.layout, NULL));
  PetscCall(Name(level, level.layout->n, NULL, &rows));
  if (A == matrix->A) {
    PetscCall(SelectKeptRows(&rows, matrix, &hierarchy->rows));
    PetscCall(AddBlocks(matrix->blocks, &hierarchy->rows, level, &terms->part[PART_MATRIX]));
  } else PetscCall(AddMatrix(A, &rows, level, &terms->part[PART_MATRIX]));
  if (l) {
    PetscCall(MatGetLayouts(levels->prolongation[l], NULL, &below.layout));
    PetscCall(AddMatrix(levels->prolongation[l], &rows, below, &terms->part[PART_PROLONGATION]));
    if (levels->subspace[l]) PetscCall(AddSubspace(levels->subspace[l], level, terms));
  } else PetscCall(TermsAddEmpty(&terms->part[PART_PROLONGATION], &rows));
  PetscCall(SpansFree(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GivenLevelsGetHierarchy(const GivenLevels *levels, const SymmetricRows *matrix, Hierarchy *hierarchy)
{
  Mat A       = matrix->A, coarser;
  int leftOut = matrix->leftOut != NULL;

  PetscFunctionBegin;
  PetscCall(HierarchyCreate(PetscObjectComm((PetscObject)A), levels->count, hierarchy));
  if (levels->count > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &leftOut, 1, MPI_INT, MPI_LOR, hierarchy->comm));
  PetscCall(PetscObjectReference((PetscObject)A));
  for (PetscInt l = levels->count - 1; l >= 0; l--) {
    coarser = NULL;
    PetscCall(AddLevel(levels, matrix, (PetscMPIInt)l, A, hierarchy));
    if (l) PetscCall(CreateCoarser(A, levels->prolongation[l], matrix->leftOut, (PetscBool)(leftOut && A == matrix->A), &coarser));
    PetscCall(MatDestroy(&A));
    A = coarser;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
