/* Triangles or tetrahedra that fill one side of the cut in a cell, for pictures.

   The cell is divided into small cubes, and each of those into Kuhn's simplices, whose edges lead from a vertex of the lattice one step
   up along some directions. Where the level set changes its sign on an edge, there is a node at its root. What is left of a simplex with
   a vertices on the side and b off it is a product of two simplices, so the paths through an a x (b + 1) table fill it. */
#include "trim/simplices.h"

/* Secants on each edge. */
#define ROOT_STEPS 6

typedef struct {
  PetscInt dim;
  Box      lattice;
  PetscReal (*u)[3], *value; /* at its vertices; the value is negative on the side that is wanted */
  PetscInt (*number)[8];     /* by vertex and the bits of a step: the node on that edge, or without a step at the vertex; or -1 */
} Division;

static PetscErrorCode FindNode(Division *division, PetscInt from, PetscInt to, PetscInt step, Simplices *simplices, PetscInt *node)
{
  PetscInt *number = &division->number[PetscMin(from, to)][step];

  PetscFunctionBeginHot;
  if (*number < 0) {
    *number = simplices->nodes++;
    PetscCall(BufferGet(&simplices->nodeMemory, simplices->nodes, &simplices->node));
    SimplexNode *added = &simplices->node[*number];

    *added = (SimplexNode){.onCut = (PetscBool)(from != to), .value = {division->value[from], division->value[to]}};
    PetscCall(PetscArraycpy(added->u, division->u[from], 3));
    PetscCall(PetscArraycpy(added->beyond, division->u[to], 3));
  }
  *node = *number;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The simplex whose vertices are reached from the first by the bits in `steps`. */
static PetscErrorCode ClipSimplex(Division *division, const Index first[3], const PetscInt steps[4], Simplices *simplices)
{
  const PetscInt dim       = division->dim;
  PetscInt       vertex[4] = {0}, in[4] = {0}, out[4] = {0}, a = 0, b = 0;

  PetscFunctionBeginHot;
  for (PetscInt k = 0; k <= dim; k++) {
    vertex[k] =
        BoxOffset(&division->lattice, (Index[]){first[0] + (steps[k] & 1), first[1] + (steps[k] >> 1 & 1), first[2] + (steps[k] >> 2)});
    if (division->value[vertex[k]] < 0) in[a++] = k;
    else out[b++] = k;
  }
  for (unsigned path = 0; path < 1U << dim; path++) {
    if (__builtin_popcount(path) != a - 1) continue;
    PetscCall(BufferGet(&simplices->vertexMemory, simplices->count + 1, &simplices->vertex));
    for (PetscInt k = 0, i = 0, j = 0; k <= dim; k++) {
      const PetscInt from = in[i], to = j ? out[j - 1] : from;

      PetscCall(FindNode(division, vertex[from], vertex[to], steps[from] ^ steps[to], simplices, &simplices->vertex[simplices->count][k]));
      if (path >> k & 1) i++;
      else j++;
    }
    simplices->count++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the nodes on the cut to their roots, by the rule of false position. */
static PetscErrorCode FindRoots(CellLevelSet *levelSet, PetscReal sign, Simplices *simplices)
{
  SimplexNode *const first = simplices->node, *const end = first + simplices->nodes;
  PetscReal(*u)[3], *value;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(simplices->nodes, &u, simplices->nodes, &value));
  for (PetscInt step = 0; step <= ROOT_STEPS; step++) {
    PetscInt n = 0;

    for (const SimplexNode *node = first; node < end; node++) {
      if (!node->onCut) continue;
      for (PetscInt d = 0; d < 3; d++)
        u[n][d] = node->u[d] + (node->beyond[d] - node->u[d]) * node->value[0] / (node->value[0] - node->value[1]);
      n++;
    }
    if (step < ROOT_STEPS) PetscCall(CellLevelSetEvaluate(levelSet, n, u, value));
    n = 0;
    for (SimplexNode *node = first; node < end; node++) {
      if (!node->onCut) continue;
      const PetscBool beyond = (PetscBool)(step < ROOT_STEPS && sign * value[n] >= 0);

      PetscCall(PetscArraycpy(beyond ? node->beyond : node->u, u[n], 3));
      node->value[beyond] = sign * value[n++];
    }
  }
  PetscCall(PetscFree2(u, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the simplices right-handed in the parameters. */
static void Orient(PetscInt dim, Simplices *simplices)
{
  for (PetscInt s = 0; s < simplices->count; s++) {
    PetscInt *vertex = simplices->vertex[s], first = vertex[0];
    PetscReal e[3][3] = {{0}, {0}, {0, 0, 1}}, volume = 0;

    for (PetscInt k = 0; k < dim; k++)
      for (PetscInt d = 0; d < 3; d++) e[k][d] = simplices->node[vertex[k + 1]].u[d] - simplices->node[first].u[d];
    for (PetscInt d = 0; d < 3; d++) volume += e[0][d] * (e[1][(d + 1) % 3] * e[2][(d + 2) % 3] - e[1][(d + 2) % 3] * e[2][(d + 1) % 3]);
    if (volume >= 0) continue;
    vertex[0] = vertex[1];
    vertex[1] = first;
  }
}

PetscErrorCode FindSimplices(CellLevelSet *levelSet, PetscInt parts, PetscBool outside, Simplices *simplices)
{
  /* The first two serve in two dimensions. */
  const PetscInt  kuhn[6][4] = {{0, 1, 3, 7}, {0, 2, 3, 7}, {0, 1, 5, 7}, {0, 4, 5, 7}, {0, 2, 6, 7}, {0, 4, 6, 7}};
  const PetscInt  dim        = levelSet->mesh->dim;
  const PetscReal sign       = outside ? -1 : 1;
  const Box       cubes      = {{0, 0, 0}, {parts, parts, dim == 3 ? parts : 1}};
  Division        division   = {.dim = dim, .lattice = {{0, 0, 0}, {parts + 1, parts + 1, dim == 3 ? parts + 1 : 1}}};
  const PetscInt  size       = BoxSize(&division.lattice);

  PetscFunctionBegin;
  simplices->nodes = simplices->count = 0;
  PetscCall(PetscMalloc3(size, &division.u, size, &division.value, size, &division.number));
  memset(division.number, -1, size * sizeof(*division.number));
  ForBox (i, &division.lattice)
    for (PetscInt d = 0; d < 3; d++) division.u[BoxOffset(&division.lattice, i)][d] = (PetscReal)i[d] / (PetscReal)parts;
  PetscCall(CellLevelSetEvaluate(levelSet, size, division.u, division.value));
  for (PetscInt k = 0; k < size; k++) division.value[k] *= sign;
  ForBox (cube, &cubes)
    for (PetscInt k = 0; k < (dim == 3 ? 6 : 2); k++) PetscCall(ClipSimplex(&division, cube, kuhn[k], simplices));
  PetscCall(PetscFree3(division.u, division.value, division.number));
  PetscCall(FindRoots(levelSet, sign, simplices));
  Orient(dim, simplices);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SimplicesFree(Simplices *simplices)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&simplices->nodeMemory));
  PetscCall(BufferFree(&simplices->vertexMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
