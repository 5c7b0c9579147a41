#include "assembly/inserter.h"

PetscErrorCode InserterBegin(Inserter *inserter, Mat A, const Numbering *numbering, PetscInt dof)
{
  PetscBool aij, assembled;

  PetscFunctionBegin;
  *inserter = (Inserter){.A = A, .numbering = numbering, .dof = dof};
  PetscCall(MatIsAIJ(A, &aij));
  PetscCall(MatAssembled(A, &assembled));
  if (!aij || !assembled || dof > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetBlocks(A, &inserter->blocks));
  inserter->block  = inserter->blocks.block[0];
  inserter->direct = numbering->owned;
  PetscCall(MatSeqAIJGetArray(inserter->block, &inserter->value));
  PetscCall(PetscMalloc1(inserter->direct, &inserter->hint));
  PetscCall(PetscArraycpy(inserter->hint, inserter->blocks.own.start, inserter->direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InserterEnd(Inserter *inserter, Fault *fault)
{
  PetscFunctionBegin;
  if (inserter->block) {
    PetscCall(MatSeqAIJRestoreArray(inserter->block, &inserter->value));
    PetscCall(MatRestoreBlocks(inserter->A, &inserter->blocks));
  }
  PetscCall(PetscFree(inserter->hint));
  for (PetscInt k = 0; k < 2; k++) PetscCall(BufferFree(&inserter->memory[k]));
  PetscCall(MatAssemblyBegin(inserter->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(inserter->A, MAT_FINAL_ASSEMBLY));
  if (inserter->missing)
    FaultSet(fault, PETSC_ERR_ARG_WRONG, "The matrix lacks entries of the space's pattern; make it with DMCreateMatrix()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to entry (i, j) of the owned block, looking first at *guess, which then moves past it. */
static inline void AddInPlace(Inserter *inserter, PetscInt i, PetscInt j, PetscScalar value, PetscInt *guess)
{
  const Rows *rows = &inserter->blocks.own;
  PetscInt    k    = *guess;

  if (PetscUnlikely(k >= rows->start[i + 1] || rows->column[k] != j)) {
    k = rows->start[i];
    for (PetscInt n = rows->start[i + 1] - k; n > 1; n -= n / 2) k += rows->column[k + n / 2] <= j ? n / 2 : 0;
    if (k >= rows->start[i + 1] || rows->column[k] != j) {
      inserter->missing = PETSC_TRUE;
      return;
    }
  }
  inserter->value[k] += value;
  *guess = k + 1;
}

/* Adds n entries to a row, and the last `coarser` of them to its column. */
static PetscErrorCode AddThroughMat(const Inserter *inserter, PetscInt row, PetscInt n, PetscInt coarser, PetscInt column[],
                                    const PetscScalar value[])
{
  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < n; k++) column[k] *= inserter->dof;
  for (PetscInt i = row * inserter->dof; i < (row + 1) * inserter->dof; i++) {
    PetscCall(MatSetValues(inserter->A, 1, &i, n, column, value, ADD_VALUES));
    PetscCall(MatSetValues(inserter->A, coarser, column + n - coarser, 1, &i, value + n - coarser, ADD_VALUES));
    for (PetscInt k = 0; k < n; k++) column[k]++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InserterAdd(Inserter *inserter, PetscInt row, const Terms *terms)
{
  const PetscInt *of = inserter->numbering->of, first = inserter->numbering->first, i = row - first;
  const PetscInt  direct = i >= 0 && i < inserter->direct ? inserter->direct : 0;
  PetscInt        guess = direct ? inserter->blocks.own.start[i] : 0, n = 0, coarser = 0, *column;
  PetscScalar    *value;

  PetscFunctionBeginHot;
  PetscCall(BufferGet(&inserter->memory[0], terms->count, &column));
  PetscCall(BufferGet(&inserter->memory[1], terms->count, &value));
  for (PetscInt k = 0; k < terms->count; k++) {
    const PetscInt number = of[terms->slot[k]], j = number - first;

    if (j >= 0 && j < direct) {
      AddInPlace(inserter, i, j, terms->weight[k], &guess);
      if (k >= terms->top) AddInPlace(inserter, j, i, terms->weight[k], &inserter->hint[j]);
    } else if (number >= 0) {
      coarser += k >= terms->top;
      column[n]  = number;
      value[n++] = terms->weight[k];
    }
  }
  if (n) PetscCall(AddThroughMat(inserter, row, n, coarser, column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
