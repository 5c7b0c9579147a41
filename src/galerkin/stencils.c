#include "galerkin/stencils.h"

/* Growing would copy, and room that is never touched costs nothing. */
PetscErrorCode StencilsCreate(Nodes *nodes, PetscInt rows, Stencils *stencils)
{
  const Multipatch *patches = nodes->splines->patches[0];

  PetscFunctionBegin;
  *stencils = (Stencils){.nodes = nodes, .dof = nodes->splines->dof, .last = patches->dim - 1};
  for (PetscInt d = 0; d < 3; d++) stencils->degree[d] = patches->tensor[0].knots[d]->degree;
  stencils->lineStride = 2 * stencils->degree[0] + 1;
  stencils->stride[0]  = 1;
  stencils->stride[1]  = stencils->lineStride * stencils->dof;
  stencils->stride[2]  = stencils->stride[1] * (2 * stencils->degree[1] + 1);
  stencils->rowStride  = stencils->stride[2] * (2 * stencils->degree[2] + 1);
  stencils->size       = stencils->rowStride * stencils->dof;
  PetscCall(BufferGet(&stencils->valueMemory, rows / 2 * stencils->rowStride, &stencils->value));
  PetscCall(BufferGet(&stencils->placeMemory, 4 * (size_t)rows, &stencils->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Likewise the rows and their names get more room than most levels need. */
PetscErrorCode StencilsBegin(Stencils *stencils, PetscInt rows, Folded *folded)
{
  const PetscInt expected = rows ? rows + 64 * stencils->dof : 0;
  Spans         *names[]  = {&folded->rows, &folded->term.rowNames, &folded->term.columnNames};

  PetscFunctionBegin;
  stencils->folded = folded;
  stencils->patch  = -1;
  PetscCall(RowsCreate(expected, (size_t)expected * (stencils->rowStride + stencils->dof) / 2, &folded->term.rows));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names); k++)
    PetscCall(BufferGet(&names[k]->memory, expected / stencils->dof / 2, &names[k]->span));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the stencils of the nodes before a depth. */
static void Release(Stencils *stencils, Index depth)
{
  for (PetscInt k = 0; k < stencils->count; k++) {
    StencilOwner *owner = &stencils->owner[k];

    if (owner->node < 0 || owner->depth >= depth) continue;
    stencils->number[owner->node]       = -1;
    owner->node                         = -1;
    stencils->spare[stencils->spares++] = k;
  }
}

/* Folds the blocks before a slab, or all if the patch is another. A row that is folded later still needs the stencils of its neighbours,
   which are at most the degree before it. */
static PetscErrorCode Advance(Stencils *stencils, Index patch, Index slab)
{
  const PetscBool all  = (PetscBool)(patch != stencils->patch);
  PetscInt        kept = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < stencils->opens; k++) {
    const PetscInt block = stencils->open[k];

    if (all || stencils->nodes->key[block].at[stencils->last] < slab) PetscCall(StencilsFold(stencils, block));
    else stencils->open[kept++] = block;
  }
  stencils->opens = kept;
  stencils->patch = patch;
  stencils->slab  = slab;
  Release(stencils, all ? INT64_MAX : (slab << stencils->nodes->bits) - stencils->degree[stencils->last]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a zeroed stencil to a node. */
static inline PetscErrorCode StartStencil(Stencils *stencils, StencilOwner owner)
{
  const PetscInt block = owner.node / stencils->nodes->volume;

  PetscFunctionBeginHot;
  if (!stencils->spares) {
    const PetscInt added = stencils->count++;

    PetscCall(BufferGet(&stencils->ownerMemory, stencils->count, &stencils->owner));
    PetscCall(BufferGet(&stencils->spareMemory, stencils->count, &stencils->spare));
    PetscCall(BufferGet(&stencils->valueMemory, stencils->count * stencils->size + STENCIL_SLACK, &stencils->value));
    memset(stencils->value + stencils->count * stencils->size, 0, STENCIL_SLACK * sizeof(PetscScalar));
    stencils->spare[stencils->spares++] = added;
  }
  const PetscInt number = stencils->spare[--stencils->spares];

  stencils->owner[number]      = owner;
  stencils->number[owner.node] = number;
  memset(stencils->value + number * stencils->size, 0, stencils->size * sizeof(PetscScalar));
  if (stencils->nodes->kind[(size_t)block * stencils->nodes->volume] & NODE_OPENED) PetscFunctionReturn(PETSC_SUCCESS);
  stencils->nodes->kind[(size_t)block * stencils->nodes->volume] |= NODE_OPENED;
  PetscCall(BufferGet(&stencils->openMemory, stencils->opens + 1, &stencils->open));
  stencils->open[stencils->opens++] = block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsStart(Stencils *stencils, Index level, Index patch, const Box *box, Window *window)
{
  Nodes         *nodes = stencils->nodes;
  const Index    depth = box->lo[stencils->last];
  const PetscInt n = BoxSize(box), layer = n / BoxWidth(box, stencils->last);

  PetscFunctionBeginHot;
  if (patch != stencils->patch || depth >> nodes->bits != stencils->slab) PetscCall(Advance(stencils, patch, depth >> nodes->bits));
  PetscCall(NodesLoad(nodes, level, patch, box, PETSC_TRUE, window));
  PetscCall(BufferGet(&stencils->numberMemory, NodesCount(nodes), &stencils->number));
  while (stencils->numbered < NodesCount(nodes)) stencils->number[stencils->numbered++] = -1;
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt node = window->slot[k];

    if (stencils->number[node] < 0) PetscCall(StartStencil(stencils, (StencilOwner){node, depth + k / layer}));
    window->slot[k] = stencils->number[node];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsEnd(Stencils *stencils)
{
  PetscFunctionBegin;
  PetscCall(Advance(stencils, -1, 0));
  stencils->folded->term.rows.columns = NodesCount(stencils->nodes) * stencils->dof;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsFree(Stencils *stencils)
{
  Buffer *buffer[] = {&stencils->ownerMemory,     &stencils->spareMemory,      &stencils->numberMemory,
                      &stencils->valueMemory,     &stencils->openMemory,       &stencils->placeMemory,
                      &stencils->neighbourMemory, &stencils->window[0].memory, &stencils->window[1].memory};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(buffer); k++) PetscCall(BufferFree(buffer[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
