#include "galerkin/loose.h"
#include "sparse/product.h"

/* Here H is a square matrix on the components of the marked nodes, in the order of their list. */

/* Sorts the marked nodes, and gives the place of each in that list. The other entries of the array are not set. */
static PetscErrorCode NumberMarked(Nodes *nodes, PetscInt *place[])
{
  PetscFunctionBegin;
  PetscCall(PetscSortInt(nodes->marked, nodes->markedNode));
  PetscCall(MallocLarge(NodesCount(nodes), place));
  for (PetscInt k = 0; k < nodes->marked; k++) (*place)[nodes->markedNode[k]] = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt Renumber(const PetscInt place[], PetscInt dof, PetscInt number)
{
  return dof == 1 ? place[number] : place[number / dof] * dof + number % dof;
}

/* Marks the nodes of the entries, and sorts those into rows. */
static PetscErrorCode Compact(const Loose *loose, Nodes *nodes, Rows *H)
{
  const PetscInt    dof = nodes->splines->dof;
  const LooseEntry *end = loose->entry + loose->count;
  PetscInt         *place;

  PetscFunctionBegin;
  for (const LooseEntry *e = loose->entry; e < end; e++) {
    PetscCall(NodesMark(nodes, dof == 1 ? e->row : e->row / dof));
    PetscCall(NodesMark(nodes, dof == 1 ? e->column : e->column / dof));
  }
  PetscCall(NumberMarked(nodes, &place));
  PetscCall(RowsCreate(nodes->marked * dof + 1, loose->count, H));
  H->count = H->columns = nodes->marked * dof;
  H->entries            = loose->count;
  PetscCall(PetscArrayzero(H->start, H->count + 2));
  for (const LooseEntry *e = loose->entry; e < end; e++) H->start[Renumber(place, dof, e->row) + 2]++;
  for (PetscInt i = 0; i < H->count; i++) H->start[i + 2] += H->start[i + 1];
  for (const LooseEntry *e = loose->entry; e < end; e++) {
    const PetscInt k = H->start[Renumber(place, dof, e->row) + 1]++;

    H->column[k] = Renumber(place, dof, e->column);
    H->value[k]  = e->value;
  }
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces H by E^T H E, where E has a row for each marked node, and nodes for columns. Afterwards those are the marked ones. It frees E. */
static PetscErrorCode Substitute(Nodes *nodes, Rows *E, Rows *H)
{
  const PetscInt dof = nodes->splines->dof;
  PetscInt      *place;
  Rows           right, transposed;

  PetscFunctionBegin;
  NodesClearMarks(nodes);
  for (PetscInt k = 0; k < E->entries; k++) PetscCall(NodesMark(nodes, E->column[k]));
  PetscCall(NumberMarked(nodes, &place));
  for (PetscInt k = 0; k < E->entries; k++) E->column[k] = place[E->column[k]];
  PetscCall(PetscFree(place));
  PetscCall(RowsInterlace(E, dof, PETSC_FALSE));
  PetscCall(RowsMultiply(H, E, nodes->marked * dof, &right));
  PetscCall(RowsFree(H));
  PetscCall(RowsTranspose(E, nodes->marked * dof, &transposed));
  PetscCall(RowsMultiply(&transposed, &right, nodes->marked * dof, H));
  PetscCall(RowsFree(&transposed));
  PetscCall(RowsFree(&right));
  PetscCall(RowsFree(E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LooseDescend(Loose *loose, Nodes *nodes, Index level)
{
  const PetscInt dof = nodes->splines->dof;
  Rows           H, E;

  PetscFunctionBegin;
  if (!loose->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Compact(loose, nodes, &H));
  PetscCall(RowsCreate(nodes->marked, 8 * (size_t)nodes->marked, &E));
  for (PetscInt k = 0; k < nodes->marked; k++) {
    const PetscInt node = nodes->markedNode[k];

    PetscCall(RowsReserve(&E, 1));
    if (nodes->key[node / nodes->volume].level == level) PetscCall(NodesPutParents(nodes, node, &E));
    else RowsPut(&E, node, 1);
    RowsEnd(&E);
  }
  PetscCall(Substitute(nodes, &E, &H));
  loose->count = 0;
  for (PetscInt i = 0; i < H.count; i++)
    for (PetscInt k = H.start[i]; k < H.start[i + 1]; k++)
      PetscCall(LoosePut(loose, Renumber(nodes->markedNode, dof, i), Renumber(nodes->markedNode, dof, H.column[k]), H.value[k]));
  NodesClearMarks(nodes);
  PetscCall(RowsFree(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpandVirtualNodes(Nodes *nodes, Rows *H)
{
  unsigned char kinds = 0;
  Rows          E;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < nodes->marked; k++) kinds |= nodes->kind[nodes->markedNode[k]];
  if (!(kinds & NODE_VIRTUAL)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsCreate(nodes->marked, 8 * (size_t)nodes->marked, &E));
  for (PetscInt k = 0; k < nodes->marked; k++) {
    PetscCall(NodesPutExpansion(nodes, nodes->markedNode[k], 1, &E));
    RowsEnd(&E);
  }
  PetscCall(Substitute(nodes, &E, H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LooseAddTerms(const Loose *loose, Nodes *nodes, Terms *terms)
{
  Spans names = {0};
  Rows  H[2];

  PetscFunctionBegin;
  if (!loose->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Compact(loose, nodes, &H[0]));
  PetscCall(ExpandVirtualNodes(nodes, &H[0]));
  PetscCall(NodesNameMarked(nodes, PETSC_TRUE, &names));
  NodesClearMarks(nodes);
  PetscCall(RowsTranspose(&H[0], H[0].count, &H[1]));
  for (PetscInt k = 0; k < 2; k++) {
    MatrixTerm *term;

    PetscCall(TermsAdd(terms, &term));
    term->rows = H[k];
    PetscCall(SpansAddAll(&term->rowNames, &names));
    PetscCall(SpansAddAll(&term->columnNames, &names));
  }
  PetscCall(SpansFree(&names));
  PetscFunctionReturn(PETSC_SUCCESS);
}
