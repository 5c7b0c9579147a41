#include "sparse/product.h"

#define BLOCK 32

/* A row of the product, as a dense array. Only the blocks of columns that it has are sorted, which is much less than its columns. */
typedef struct {
  PetscScalar   *value;  /* zero where there is no mark */
  unsigned char *mark;   /* for each column */
  unsigned char *listed; /* for each block, whether it is in the list */
  PetscInt      *block;
} DenseRow;

/* Adds up the rows of B with some weights, and gives the number of blocks. */
static inline PetscInt AddRows(const Rows *B, SparseRow weights, DenseRow sum)
{
  PetscInt blocks = 0;

  for (PetscInt m = 0; m < weights.length; m++) {
    const SparseRow   row    = RowsGet(B, weights.column[m]);
    const PetscScalar weight = weights.value[m];

    for (PetscInt k = 0; k < row.length; k++) {
      const size_t j = row.column[k];

      if (PetscUnlikely(!sum.listed[j / BLOCK])) {
        sum.listed[j / BLOCK] = 1;
        sum.block[blocks++]   = (PetscInt)(j / BLOCK);
      }
      sum.mark[j] = 1;
      sum.value[j] += weight * row.value[k];
    }
  }
  return blocks;
}

/* Blocks mostly come nearly in order, which suits an insertion sort. */
static PetscErrorCode SortBlocks(PetscInt n, PetscInt block[])
{
  PetscFunctionBeginHot;
  if (n > 256) PetscCall(PetscSortInt(n, block));
  for (PetscInt k = 1; k < n; k++) {
    const PetscInt b = block[k];
    PetscInt       m = k;

    for (; m && block[m - 1] > b; m--) block[m] = block[m - 1];
    block[m] = b;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the entries of the sorted blocks to a row, and gives its length. Each column is written, and then counted if it has a mark. */
static inline PetscInt TakeEntries(DenseRow sum, PetscInt blocks, PetscInt *restrict column, PetscScalar *restrict value)
{
  PetscInt n = 0;

  for (PetscInt b = 0; b < blocks; b++) {
    sum.listed[sum.block[b]] = 0;
    for (PetscInt first = BLOCK * sum.block[b], end = first + BLOCK; first < end; first += 8) {
      uint64_t any;

      memcpy(&any, sum.mark + first, sizeof(any));
      if (!any) continue;
      for (PetscInt j = first; j < first + 8; j++) {
        column[n] = j;
        n += sum.mark[j];
      }
      memset(sum.mark + first, 0, sizeof(any));
    }
  }
  for (PetscInt k = 0; k < n; k++) {
    value[k]             = sum.value[column[k]];
    sum.value[column[k]] = 0;
  }
  return n;
}

PetscErrorCode RowsMultiply(const Rows *A, const Rows *B, PetscInt columns, Rows *product)
{
  const size_t most = columns / BLOCK + 1;
  DenseRow     sum;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(columns, &sum.value, BLOCK * most, &sum.mark, most, &sum.listed, most, &sum.block));
  PetscCall(RowsCreate(A->count, 2 * (size_t)A->entries, product));
  product->columns = columns;
  for (PetscInt i = 0; i < A->count; i++) {
    const PetscInt blocks = AddRows(B, RowsGet(A, i), sum);

    PetscCall(SortBlocks(blocks, sum.block));
    PetscCall(RowsReserve(product, BLOCK * blocks));
    product->entries += TakeEntries(sum, blocks, product->column + product->entries, product->value + product->entries);
    RowsEnd(product);
  }
  PetscCall(PetscFree4(sum.value, sum.mark, sum.listed, sum.block));
  PetscFunctionReturn(PETSC_SUCCESS);
}
