#include "galerkin/columns.h"

PetscErrorCode CompactColumnsCreate(PetscLayout layout, CompactColumns *columns)
{
  PetscFunctionBegin;
  *columns = (CompactColumns){.layout = layout, .first = layout->rstart, .owned = layout->n};
  PetscCall(PetscHMapICreate(&columns->compact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompactColumnsFree(CompactColumns *columns)
{
  PetscFunctionBegin;
  PetscCall(PetscHMapIDestroy(&columns->compact));
  PetscCall(BufferFree(&columns->globalMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompactColumnsGetGhost(CompactColumns *columns, PetscInt global, PetscInt *number)
{
  PetscFunctionBeginHot;
  PetscCall(PetscHMapIGet(columns->compact, global, number));
  if (*number >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&columns->globalMemory, columns->ghosts + 1, &columns->global));
  *number                            = CompactColumnsCount(columns);
  columns->global[columns->ghosts++] = global;
  PetscCall(PetscHMapISet(columns->compact, global, *number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompactColumnsRenumber(CompactColumns *columns, Rows *rows, PetscInt from)
{
  const PetscInt first = columns->first, owned = columns->owned, end = rows->entries;

  PetscFunctionBeginHot;
  if (owned == columns->layout->N) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = from; k < end; k++) {
    const PetscInt global = rows->column[k];

    if (global >= first && global < first + owned) rows->column[k] = global - first;
    else PetscCall(CompactColumnsGetGhost(columns, global, &rows->column[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
