/* The prolongations of a hierarchy as PETSc matrices, for those who want the levels without the cycle. */
#include "multilevel/exchange.h"
#include "multilevel/multilevel.h"
#include "multilevel/route.h"
#include "sparse/termsum.h"

/* The functions of all levels, and where those of this rank lie in one array of their global numbers. */
typedef struct {
  Spans        table[MOST_LEVELS], coarser[MOST_LEVELS];
  PetscInt     offset[MOST_LEVELS], first[MOST_LEVELS];
  Exchange     transfer[MOST_LEVELS], rows;
  PetscScalar *number; /* from 1 on */
} Numbers;

static PetscErrorCode NumbersCreate(const Hierarchy *hierarchy, MPI_Comm comm, Numbers *numbers)
{
  ExchangeLevel level[MOST_LEVELS];
  Transfer      transfer[MOST_LEVELS + 1];
  PetscInt      entries = 0;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->count; l++) {
    const Terms *terms = &hierarchy->level[l].part[PART_PROLONGATION];

    PetscCall(TermsGetRowNames(terms, &numbers->table[l]));
    PetscCall(TermsGetColumnNames(terms, &numbers->coarser[l]));
    PetscCall(SpansUnite(&numbers->table[l]));
    PetscCall(SpansUnite(&numbers->coarser[l]));
    numbers->offset[l] = entries;
    numbers->first[l]  = TableSize(&numbers->table[l]);
    entries += numbers->first[l];
    level[l]    = (ExchangeLevel){&numbers->table[l], numbers->offset[l], NULL};
    transfer[l] = (Transfer){&numbers->coarser[l], &numbers->transfer[l], NULL};
  }
  transfer[hierarchy->count] = (Transfer){&hierarchy->rows, &numbers->rows, hierarchy->place};
  PetscCall(ExchangesCreate(comm, hierarchy->count, level, hierarchy->count + 1, transfer));
  PetscCallMPI(MPI_Scan(MPI_IN_PLACE, numbers->first, (PetscMPIInt)hierarchy->count, MPIU_INT, MPI_SUM, comm));
  PetscCall(PetscMalloc1(entries, &numbers->number));
  for (PetscInt l = 0; l < hierarchy->count; l++) {
    numbers->first[l] -= TableSize(&numbers->table[l]);
    for (PetscInt i = 0; i < TableSize(&numbers->table[l]); i++)
      numbers->number[numbers->offset[l] + i] = (PetscScalar)(numbers->first[l] + i + 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateProlongation(const Hierarchy *hierarchy, const Numbers *numbers, PetscInt l, TermSum *sum, Mat *P)
{
  PetscScalar *column;
  SparseRow    row;
  Rows         rows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(TableSize(&numbers->coarser[l]), &column));
  PetscCall(ExchangeAdd(&numbers->transfer[l], PETSC_TRUE, numbers->number, column));
  PetscCall(TermSumOpen(sum, &hierarchy->level[l].part[PART_PROLONGATION], &numbers->table[l], &numbers->coarser[l]));
  PetscCall(RowsCreate(TableSize(&numbers->table[l]), sum->entries, &rows));
  for (PetscInt i = 0; i < TableSize(&numbers->table[l]); i++) {
    PetscCall(TermSumGetRow(sum, i, &row));
    for (PetscInt k = 0; k < row.length; k++)
      if (column[row.column[k]] > 0) RowsPut(&rows, (PetscInt)column[row.column[k]] - 1, row.value[k]);
    RowsEnd(&rows);
  }
  PetscCall(MatCreateFromRows(hierarchy->comm, numbers->first[l - 1], TableSize(&numbers->table[l - 1]), &rows, P));
  PetscCall(PetscFree(column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateEmbedding(const Hierarchy *hierarchy, const Numbers *numbers, PetscInt n, Mat *embedding)
{
  const PetscInt finest = hierarchy->count - 1;
  PetscScalar   *column;
  Rows           rows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &column));
  PetscCall(ExchangeAdd(&numbers->rows, PETSC_TRUE, numbers->number, column));
  PetscCall(RowsCreate(n, n, &rows));
  for (PetscInt i = 0; i < n; i++) {
    if (column[i] > 0) RowsPut(&rows, (PetscInt)column[i] - 1, 1);
    RowsEnd(&rows);
  }
  PetscCall(MatCreateFromRows(hierarchy->comm, numbers->first[finest], TableSize(&numbers->table[finest]), &rows, embedding));
  PetscCall(PetscFree(column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyCreateProlongations(Hierarchy *hierarchy, PetscInt rows, Mat prolongation[], Mat *embedding)
{
  Post     moved = {0};
  TermSum  sum   = {0};
  Numbers *numbers;
  MPI_Comm comm;

  PetscFunctionBegin;
  PetscCall(PetscNew(&numbers));
  PetscCall(PetscCommDuplicate(hierarchy->comm, &comm, NULL));
  PetscCall(HierarchyRoute(hierarchy, &moved));
  PetscCall(NumbersCreate(hierarchy, comm, numbers));
  for (PetscInt l = 1; l < hierarchy->count; l++) PetscCall(CreateProlongation(hierarchy, numbers, l, &sum, &prolongation[l]));
  if (embedding) PetscCall(CreateEmbedding(hierarchy, numbers, rows, embedding));
  for (PetscInt l = 0; l < hierarchy->count; l++) {
    PetscCall(SpansFree(&numbers->table[l]));
    PetscCall(SpansFree(&numbers->coarser[l]));
    PetscCall(ExchangeFree(&numbers->transfer[l]));
  }
  PetscCall(ExchangeFree(&numbers->rows));
  PetscCall(PetscFree(numbers->number));
  PetscCall(PetscFree(numbers));
  PetscCall(TermSumFree(&sum));
  PetscCall(PostFree(&moved));
  PetscCall(PetscCommDestroy(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
