/* Row i of U comes from row i of the Schur complement,

     s_ij = a_ij - sum over k < i of u_ki u_kj,   u_ii = sqrt(s_ii),   u_ij = s_ij / u_ii   for j > i.

   An entry s_ij outside the pattern is dropped. Compensation with the weight w (Ajiz and Jennings) then adds w |s_ij| sqrt(a_ii / a_jj) to
   s_ii, and w |s_ij| sqrt(a_jj / a_ii) to s_jj. With w = 1 each such change is positive semidefinite, so U^T U - A is too: on a positive
   definite matrix the factor can neither break down nor overshoot. A smaller weight often suffices, and gives a better smoother. */
#include "smoother/cholesky.h"

#define BLOCK 16 /* columns */

/* One row of the Schur complement, in a dense array. Only the listed blocks of columns have entries that are not zero.

   The rows of a spline matrix consist of stretches of consecutive columns, which are subtracted from the array with vector instructions. */
typedef struct {
  PetscScalar   *value;          /* for each column */
  PetscInt      *lastRow;        /* for each block, the last row that has listed it */
  PetscInt       blocks, *block; /* the list */
  PetscInt      *next;           /* for each row k of U, the entry u_ki for the next row i that has one */
  unsigned char *stretch;        /* for each entry of U, the number of consecutive columns from it on, up to BLOCK */
} SchurRow;

static PetscErrorCode SchurRowCreate(const Rows *U, SchurRow *s)
{
  const size_t blocks = U->count / BLOCK + 1;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(blocks * BLOCK, &s->value, blocks, &s->lastRow, blocks, &s->block, U->count, &s->next, U->entries, &s->stretch));
  for (size_t b = 0; b < blocks; b++) s->lastRow[b] = -1;
  for (PetscInt k = 0; k < U->count; k++) {
    s->next[k]                      = U->start[k] + 1;
    s->stretch[U->start[k + 1] - 1] = 1;
    for (PetscInt e = U->start[k + 1] - 2; e >= U->start[k]; e--)
      s->stretch[e] = U->column[e + 1] == U->column[e] + 1 ? (unsigned char)PetscMin(s->stretch[e + 1] + 1, BLOCK) : 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SchurRowFree(SchurRow *s)
{
  return PetscFree5(s->value, s->lastRow, s->block, s->next, s->stretch);
}

INLINED void ListBlock(SchurRow *s, PetscInt i, size_t column)
{
  if (PetscLikely(s->lastRow[column / BLOCK] == i)) return;
  s->lastRow[column / BLOCK] = i;
  s->block[s->blocks++]      = (PetscInt)(column / BLOCK);
}

/* x -= a u, for n entries. */
INLINED void SubtractMultiple(PetscInt n, PetscScalar a, const PetscScalar u[], PetscScalar x[])
{
  PetscInt m = 0;

  for (; m + 4 <= n; m += 4) *(Quad *)(x + m) -= a * *(const Quad *)(u + m);
  if (n & 2) {
    x[m] -= a * u[m];
    x[m + 1] -= a * u[m + 1];
  }
  if (n & 1) x[n - 1] -= a * u[n - 1];
}

/* Sets the array to minus the sum over k < i of u_ki u_kj, for j >= i. To be called for each i in turn, with an array of zeros. */
VECTORISED static void SubtractEarlierRows(const Rows *lower, const Rows *U, PetscInt i, SchurRow *row)
{
  const PetscInt    *column = U->column;
  const PetscScalar *u      = U->value;
  SchurRow           s      = *row; /* in registers */

  s.blocks = 0;
  for (PetscInt m = lower->start[i]; m < lower->start[i + 1] - 1; m++) {
    const PetscInt    k = lower->column[m], first = s.next[k]++, end = U->start[k + 1];
    const PetscScalar uki = u[first];

    if (uki == 0) continue;
    for (PetscInt e = first; e < end;) {
      const PetscInt j = column[e], n = s.stretch[e];

      ListBlock(&s, i, j);
      ListBlock(&s, i, j + n - 1);
      SubtractMultiple(n, uki, u + e, s.value + j);
      e += n;
    }
  }
  row->blocks = s.blocks;
}

/* Puts a zero for each entry of the array that is not zero, and clears the array. */
static void TakeFill(SchurRow *s, Rows *to)
{
  for (PetscInt b = 0; b < s->blocks; b++)
    for (PetscInt j = s->block[b] * BLOCK; j < (s->block[b] + 1) * BLOCK; j++) {
      if (s->value[j] != 0) RowsPut(to, j, 0);
      s->value[j] = 0;
    }
}

PetscErrorCode CholeskyAddFill(Rows *lower)
{
  Rows     upper, filled;
  SchurRow s;

  PetscFunctionBegin;
  PetscCall(RowsTranspose(lower, lower->count, &upper));
  PetscCall(SchurRowCreate(&upper, &s));
  PetscCall(RowsCreate(upper.count, 2 * (size_t)upper.entries, &filled));
  for (PetscInt i = 0; i < upper.count; i++) {
    SubtractEarlierRows(lower, &upper, i, &s);
    PetscCall(RowsReserve(&filled, RowsLength(&upper, i) + BLOCK * s.blocks));
    for (PetscInt e = upper.start[i]; e < upper.start[i + 1]; e++) {
      RowsPut(&filled, upper.column[e], upper.value[e]);
      s.value[upper.column[e]] = 0;
    }
    TakeFill(&s, &filled);
    RowsEnd(&filled);
  }
  PetscCall(SchurRowFree(&s));
  PetscCall(RowsFree(&upper));
  PetscCall(RowsFree(lower));
  PetscCall(RowsTranspose(&filled, filled.count, lower));
  PetscCall(RowsFree(&filled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the compensation needs for each column j. */
typedef struct {
  PetscReal  weight;
  PetscReal *inverseRoot; /* 1 / sqrt(a_jj) */
  PetscReal *owed;        /* the sum of w |s_ij| / sqrt(a_ii) over the entries dropped so far; s_jj gets sqrt(a_jj) times this */
} Compensation;

/* Clears the array, which holds the dropped entries of row i. Returns the whole compensation of s_ii. */
VECTORISED static PetscReal DropEntries(const SchurRow *s, PetscInt i, const Compensation *c)
{
  const PetscReal share      = c->weight * c->inverseRoot[i];
  PetscReal       sum[BLOCK] = {0}, total = 0;

  for (PetscInt b = 0; b < s->blocks; b++) {
    const size_t first                    = (size_t)s->block[b] * BLOCK;
    PetscScalar *restrict value           = s->value + first;
    PetscReal *restrict owed              = c->owed + first;
    const PetscReal *restrict inverseRoot = c->inverseRoot + first;

    for (int j = 0; j < BLOCK; j++) {
      sum[j] += PetscAbsReal(value[j]) * inverseRoot[j];
      owed[j] += PetscAbsReal(value[j]) * share;
      value[j] = 0;
    }
  }
  for (int j = 0; j < BLOCK; j++) total += sum[j];
  return (c->weight * total + c->owed[i]) / c->inverseRoot[i];
}

/* Turns U from the upper triangle of the matrix into the factor. Returns whether all pivots were positive. */
static PetscBool Factorise(const Rows *lower, SchurRow *s, const Compensation *c, Rows *U)
{
  for (PetscInt i = 0; i < U->count; i++) {
    if (!(U->value[U->start[i]] > 0)) return PETSC_FALSE;
    c->inverseRoot[i] = 1 / PetscSqrtReal(U->value[U->start[i]]);
  }
  for (PetscInt i = 0; i < U->count; i++) {
    PetscScalar *pivot = &U->value[U->start[i]];

    SubtractEarlierRows(lower, U, i, s);
    for (PetscInt e = U->start[i]; e < U->start[i + 1]; e++) {
      U->value[e] += s->value[U->column[e]];
      s->value[U->column[e]] = 0;
    }
    *pivot += DropEntries(s, i, c);
    if (!(*pivot > 0)) return PETSC_FALSE;
    const PetscScalar scale = 1 / PetscSqrtReal(*pivot);

    for (PetscInt e = U->start[i]; e < U->start[i + 1]; e++) U->value[e] *= scale;
  }
  return PETSC_TRUE;
}

PetscErrorCode CholeskyFactor(const Rows *lower, PetscReal compensation, Rows *U, PetscBool *positive)
{
  SchurRow     s;
  Compensation c = {.weight = compensation};

  PetscFunctionBegin;
  PetscCall(RowsTranspose(lower, lower->count, U));
  PetscCall(SchurRowCreate(U, &s));
  PetscCall(PetscCalloc2(U->count + BLOCK, &c.inverseRoot, U->count + BLOCK, &c.owed));
  *positive = Factorise(lower, &s, &c, U);
  PetscCall(PetscFree2(c.inverseRoot, c.owed));
  PetscCall(SchurRowFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CholeskyForward(const Rows *U, const PetscScalar b[], PetscScalar x[])
{
  for (PetscInt i = 0; i < U->count; i++) x[i] = b[i];
  for (PetscInt i = 0; i < U->count; i++) {
    const PetscScalar xi = x[i] / U->value[U->start[i]];

    x[i] = xi;
    for (PetscInt e = U->start[i] + 1; e < U->start[i + 1]; e++) x[U->column[e]] -= U->value[e] * xi;
  }
}

void CholeskyBackward(const Rows *U, PetscScalar x[])
{
  for (PetscInt i = U->count - 1; i >= 0; i--) {
    PetscScalar sum = x[i];

    for (PetscInt e = U->start[i + 1] - 1; e > U->start[i]; e--) sum -= U->value[e] * x[U->column[e]];
    x[i] = sum / U->value[U->start[i]];
  }
}
