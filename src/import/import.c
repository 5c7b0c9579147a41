#include "import/import.h"
#include "import/sides.h"
#include "multilevel/events.h"

static PetscErrorCode ForgetSides(Import *import)
{
  PetscFunctionBegin;
  PetscCall(BasisChangeFree(&import->basis));
  PetscCall(PetscFree(import->sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ImportReset(Import *import)
{
  PetscFunctionBegin;
  PetscCall(ForgetSides(import));
  PetscCall(ConstrainedRowsFree(&import->constrained));
  PetscCall(RowMapFree(&import->map));
  PetscCall(CallerLevelsFree(&import->checked.levels));
  import->checked.mayBeSingular = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchRows(PC pc, const Given *given, Import *import)
{
  Mat A;

  PetscFunctionBegin;
  if (import->map.space || import->checked.levels.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(PetscLogEventBegin(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  if (given->levels.count) PetscCall(CheckedLevelsCreate(A, &given->levels, &import->checked));
  else {
    PetscCall(DescriptionSetUp(pc, &import->description));
    PetscCall(RowMapCreate(&import->description, &given->functions, A, &import->map));
  }
  PetscCall(PetscLogEventEnd(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ImportUpdate(PC pc, const Given *given, Import *import, PetscBool *changed)
{
  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  if (given->levels.count) PetscCall(DescriptionFree(&import->description));
  else PetscCall(DescriptionUpdate(pc, given->dm, &import->description, changed));
  if (*changed) PetscCall(ImportReset(import));
  if (!DescriptionIsOfGrid(&import->description) || given->functions.dim) PetscCall(MatchRows(pc, given, import));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ImportUpdateRows(MPI_Comm comm, const Blocks *A, PetscScalar diagonal[], Import *import, PetscBool *changed)
{
  PetscFunctionBegin;
  PetscCall(ConstrainedRowsFind(comm, A, diagonal, &import->constrained, changed));
  if (*changed) PetscCall(ForgetSides(import));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ImportGetSplineRows(PC pc, const Given *given, Import *import, PetscBool carried, SplineRows *rows)
{
  const RowMap *map = &import->map;

  PetscFunctionBegin;
  PetscCall(MatchRows(pc, given, import));
  if (!import->sides) PetscCall(FindDirichletSides(&import->description, map, &import->constrained, &import->sides));
  *rows       = (SplineRows){.space = map->space, .dof = map->dof, .layout = map->layout, .row = map->row, .dirichlet = import->sides};
  rows->boxes = map->boxes.ranges[0] && !carried ? &map->boxes : NULL;
  if (!carried) PetscFunctionReturn(PETSC_SUCCESS);
  if (!import->basis.space) {
    PetscCall(PetscLogEventBegin(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
    PetscCall(BasisChangeCreate(map, &import->constrained, &import->basis));
    PetscCall(PetscLogEventEnd(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  }
  rows->space = import->basis.space;
  rows->row   = import->basis.row;
  PetscCall(MatGetLayouts(import->basis.matrix, &rows->layout, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
