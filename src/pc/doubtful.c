/* A quick test that clears nearly all rows of a matrix of coupling functions whose supports do not meet. couplings.c tests the rest.

   The core of a function is a box in the support of its mother, in 32-bit coordinates. It is the whole support of one copy, unless the
   mesh is so deep that the coordinates must be rounded inwards. The patch is a fourth coordinate. Supports meet if the cores do. A core
   meets all of some others if it passes the test against the greatest of their lower ends and the least of their upper ends. */
#include "pc/foreign.h"

#define CORE_BITS 30

/* The four lower ends, and then the four upper ends with their signs changed, so that all are combined by taking the greatest. */
typedef int32_t Core __attribute__((vector_size(8 * sizeof(int32_t)), aligned(sizeof(int32_t))));

static const Core MEETS_ALL = {0, 0, 0, 0, -INT32_MAX, -INT32_MAX, -INT32_MAX, -INT32_MAX};

/* The finest level whose cells the coordinates can count. */
static Index FindCoreLevel(const Mesh *mesh)
{
  Index level = mesh->levels - 1;

  for (PetscInt k = 0; k < mesh->multipatch->patches; k++)
    for (PetscInt d = 0; d < mesh->dim; d++)
      while (KnotsCells(MeshTensor(mesh, k)->knots[d], level) > (Index)1 << CORE_BITS) level--;
  return level;
}

/* Sets the ends along direction d of the core of function i of a level. */
static inline void SetEnds(const Knots *knots, Index level, Index i, Index coreLevel, PetscInt d, Core *core)
{
  const Index lower = KnotsBreak(knots, level, i), upper = KnotsBreak(knots, level, i + knots->degree + 1);
  const Index up = PetscMax(coreLevel - level, 0), down = PetscMax(level - coreLevel, 0);

  (*core)[d]     = (int32_t)(((lower << up) + ((Index)1 << down) - 1) >> down);
  (*core)[4 + d] = -(int32_t)(upper << up >> down);
}

static void ListCores(const Space *space, PetscInt dof, Core core[])
{
  const Index coreLevel = FindCoreLevel(space->mesh);

  for (const Run *run = space->run; run < space->run + space->runs; run++) {
    const Tensor *tensor = SpaceTensor(space, run->patch);
    Core          next   = {0, 0, 0, (int32_t)run->patch, -1, -1, -1, -(int32_t)run->patch - 1};

    for (PetscInt d = 1; d < space->mesh->dim; d++) SetEnds(tensor->knots[d], run->level, run->index[d], coreLevel, d, &next);
    for (PetscInt k = 0; k < run->length; k++) {
      if (space->unknowns.of[run->slot + k] < 0) continue;
      SetEnds(tensor->knots[0], run->level, run->index[0] + k, coreLevel, 0, &next);
      for (PetscInt c = 0; c < dof; c++) *core++ = next;
    }
  }
}

/* Whether the core of a row meets those of its columns below the diagonal. */
INLINED PetscBool CoresMeet(const Rows *block, PetscInt row, const PetscInt target[], const Core core[])
{
  const Core own      = core[target ? target[row] : row];
  Core       greatest = MEETS_ALL;

  for (PetscInt k = block->start[row]; k < block->start[row + 1]; k++) {
    if (block->column[k] >= row) break;
    const Core other = core[target ? target[block->column[k]] : block->column[k]], isGreater = other > greatest;

    greatest = (other & isGreater) | (greatest & ~isGreater);
  }
  for (PetscInt e = 0; e < 4; e++)
    if (greatest[e] + own[4 + e] >= 0 || greatest[4 + e] + own[e] >= 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

VECTORISED static void MarkDoubtful(const Blocks *blocks, const PetscInt target[], const Core core[], Doubt doubt[])
{
  const Rows *own = &blocks->own;

  for (PetscInt row = 0; row < own->count; row++) {
    const PetscInt i = target ? target[row] : row;

    if (i < 0) continue;
    if (RowsLength(&blocks->ghost, row)) doubt[i] |= DOUBT_GHOST_ENTRIES;
    if (CoresMeet(own, row, target, core)) continue;
    doubt[i] |= DOUBT_OWN_ENTRIES;
    for (PetscInt k = own->start[row]; k < own->start[row + 1]; k++) {
      const PetscInt j = target ? target[own->column[k]] : own->column[k];

      if (j >= 0) doubt[j] |= DOUBT_AS_COLUMN;
    }
  }
}

PetscErrorCode FindDoubtfulRows(const Space *space, PetscInt dof, const Blocks *blocks, const PetscInt target[], Doubt *doubt[])
{
  const PetscInt rows = space->unknowns.owned * dof;
  Core          *core; /* The first is for the target -1. */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(rows, doubt));
  PetscCall(MallocPrepared(1 + (size_t)rows, &core));
  core[0] = MEETS_ALL;
  ListCores(space, dof, core + 1);
  MarkDoubtful(blocks, target, core + 1, *doubt);
  PetscCall(PetscFree(core));
  PetscFunctionReturn(PETSC_SUCCESS);
}
