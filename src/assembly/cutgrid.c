/* A grid on one cut cell. Its points are scattered, and count as one line: n is (size, 1, 1), and each table has a row for every point. */
#include "assembly/grid.h"
#include "trim/trim.h"
#include <petscdt.h>

PetscErrorCode GridAppendPoints(Grid *grid, PetscInt side, Buffer *memory, PetscInt *count)
{
  const CutCell  *cut   = grid->cut;
  const CutRules *rules = &grid->mesh->cuts->rules;
  ScatteredPoint *point;

  PetscFunctionBegin;
  if (side == CUT_SIDE) {
    PetscCall(BufferGet(memory, *count + cut->point[1] - cut->point[0], &point));
    for (const CutPoint *on = rules->point + cut->point[0]; on < rules->point + cut->point[1]; on++)
      point[(*count)++] = (ScatteredPoint){{on->u[0], on->u[1], on->u[2]}, on->weight, on->along, on->across};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  Rule    *rule   = &grid->along;
  PetscInt wanted = GridLargestDegree(grid) + 1;

  for (PetscInt d = 0; d < grid->dim; d++) wanted = PetscMax(wanted, grid->rule[d].count);
  if (rule->count != wanted) PetscCall(PetscDTGaussQuadrature(wanted, 0, 1, rule->point, rule->weight));
  rule->count = wanted;
  for (const CutSegment *line = rules->segment + cut->segment[side + 1]; line < rules->segment + cut->segment[side + 2]; line++) {
    PetscCall(BufferGet(memory, *count + rule->count, &point));
    for (PetscInt q = 0; q < rule->count; q++) {
      point[*count] =
          (ScatteredPoint){{line->u[0], line->u[1], line->u[2]}, line->weight * line->length * rule->weight[q], line->along, line->across};
      point[(*count)++].u[line->along] += line->length * rule->point[q];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridMaskOutside(Grid *grid)
{
  PetscReal *x;

  PetscFunctionBegin;
  if (!grid->mesh->cuts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&grid->scratch, 4 * (size_t)grid->size, &x));
  PetscReal *value = x + 3 * (size_t)grid->size;

  for (PetscInt k = 0; k < grid->size; k++)
    for (PetscInt c = 0; c < 3; c++) x[3 * k + c] = c < grid->coordinates ? grid->x[c][k] : 0;
  LevelSetEvaluate(grid->domain, grid->size, x, value, &grid->fault);
  for (PetscInt k = 0; k < grid->size; k++)
    if (value[k] >= 0) grid->measure[k] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
