#include "sys/accumulator.h"

PetscErrorCode AccumulatorCreate(PetscInt columns, Accumulator *sum)
{
  PetscFunctionBegin;
  sum->count = 0;
  PetscCall(
      PetscCalloc4(columns + 1, &sum->value, columns + 1, &sum->seen, columns / 64 + 1, &sum->bits[0], columns / 4096 + 1, &sum->bits[1]));
  PetscCall(PetscMalloc1(columns + 1, &sum->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AccumulatorFree(Accumulator *sum)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(sum->value, sum->seen, sum->bits[0], sum->bits[1]));
  PetscCall(PetscFree(sum->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void AccumulatorSort(Accumulator *sum)
{
  size_t    least = SIZE_MAX, most = 0;
  PetscInt *next = sum->list;

  for (PetscInt k = 0; k < sum->count; k++) {
    const size_t j = sum->list[k];

    sum->bits[0][j / 64] |= (uint64_t)1 << j % 64;
    sum->bits[1][j / 4096] |= (uint64_t)1 << j / 64 % 64;
    least = PetscMin(least, j / 4096);
    most  = PetscMax(most, j / 4096);
  }
  for (size_t group = least; group <= most; group++) {
    for (uint64_t words = sum->bits[1][group]; words; words &= words - 1) {
      const size_t word = 64 * group + __builtin_ctzll(words);

      for (uint64_t bits = sum->bits[0][word]; bits; bits &= bits - 1) *next++ = (PetscInt)(64 * word + __builtin_ctzll(bits));
      sum->bits[0][word] = 0;
    }
    sum->bits[1][group] = 0;
  }
}
