/* The patch that is nearest to a point, by branch and bound in a tree of bounding boxes. A patch lies within the box of its control
   points, since its weights are positive.

   The tree is implicit in an array of nodes. The root of a range of the array is its middle node, and the two halves beside that are
   its subtrees. Each node has one patch. */
#include "geometry/inverse.h"
#include "geometry/map.h"

typedef struct PatchNode {
  PetscReal    key; /* first, to sort by */
  PetscInt     patch;
  Bounds       own, subtree;
  PatchInverse inverse;
} PatchNode;

/* The best that has been found for a target. */
typedef struct {
  PetscReal target[3], u[3], distance;
  PetscInt  patch;
  PetscInt  excluded; /* a patch that does not count, or -1 */
  PetscBool bounded;  /* whether `distance` holds yet */
  PetscBool inside;
} Nearest;

static PetscReal BoundsDistance(const Bounds *bounds, const PetscReal x[3])
{
  PetscReal nearest[3];

  for (PetscInt c = 0; c < 3; c++) nearest[c] = PetscClipInterval(x[c], bounds->lower[c], bounds->upper[c]);
  return PointDistance(nearest, x);
}

static int CompareNodes(const void *first, const void *second)
{
  const PatchNode *a = first, *b = second;

  if (a->key != b->key) return a->key < b->key ? -1 : 1;
  return (a->patch > b->patch) - (a->patch < b->patch);
}

/* Halves the patches along the longest direction of their box. */
static void BuildTree(PetscInt n, PatchNode node[])
{
  Bounds   all     = NO_BOUNDS;
  PetscInt longest = 0;

  if (!n) return;
  for (PetscInt k = 0; k < n; k++) {
    BoundsInclude(&all, node[k].own.lower);
    BoundsInclude(&all, node[k].own.upper);
  }
  for (PetscInt c = 1; c < 3; c++)
    if (all.upper[c] - all.lower[c] > all.upper[longest] - all.lower[longest]) longest = c;
  for (PetscInt k = 0; k < n; k++) node[k].key = node[k].own.lower[longest] + node[k].own.upper[longest];
  qsort(node, n, sizeof(*node), CompareNodes);
  node[n / 2].subtree = all;
  BuildTree(n / 2, node);
  BuildTree(n - n / 2 - 1, node + n / 2 + 1);
}

/* Whether a box can hold a better point. The first is tried whatever its distance, which may have overflowed. */
static PetscBool IsPromising(const Bounds *bounds, const Nearest *nearest)
{
  return (PetscBool)(!nearest->bounded || (!nearest->inside && BoundsDistance(bounds, nearest->target) < nearest->distance));
}

static PetscErrorCode TryPatch(PatchNode *node, Nearest *nearest)
{
  PetscReal u[3], distance;

  PetscFunctionBegin;
  if (node->patch == nearest->excluded || !IsPromising(&node->own, nearest)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PatchInvert(&node->inverse, nearest->target, u, &distance));
  if (nearest->bounded && distance >= nearest->distance) PetscFunctionReturn(PETSC_SUCCESS);
  nearest->patch    = node->patch;
  nearest->distance = distance;
  nearest->bounded  = PETSC_TRUE;
  nearest->inside   = (PetscBool)(distance <= node->inverse.resolution);
  PetscCall(PetscArraycpy(nearest->u, u, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tree has three branches: its lower half, the patch of its root, and its upper half. They are tried from the nearest on. */
static PetscErrorCode SearchTree(PetscInt n, PatchNode node[], Nearest *nearest)
{
  PatchNode *const first[] = {node, node + n / 2, node + n / 2 + 1};
  const PetscInt   count[] = {n / 2, 1, n - n / 2 - 1};
  PetscInt         order[] = {0, 1, 2};
  PetscReal        distance[3];

  PetscFunctionBegin;
  if (!n || !IsPromising(&node[n / 2].subtree, nearest)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt b = 0; b < 3; b++) {
    const PatchNode *root = first[b] + count[b] / 2;

    distance[b] = count[b] ? BoundsDistance(b == 1 ? &root->own : &root->subtree, nearest->target) : 0;
  }
  PetscCall(PetscSortRealWithPermutation(3, distance, order));
  for (PetscInt k = 0; k < 3; k++) {
    const PetscInt b = order[k];

    PetscCall(b == 1 ? TryPatch(first[b], nearest) : SearchTree(count[b], first[b], nearest));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatchTreeCreate(const Domain *domain, PetscBool rough, PatchTree *tree)
{
  PetscFunctionBegin;
  tree->patches = domain->patches;
  PetscCall(PetscMalloc1(domain->patches, &tree->node));
  for (PetscInt k = 0; k < domain->patches; k++)
    tree->node[k] = (PatchNode){
        .patch = k, .own = NurbsWidenBounds(domain->patch[k], NO_BOUNDS), .inverse = {.nurbs = domain->patch[k], .rough = rough}};
  BuildTree(domain->patches, tree->node);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatchTreeFree(PatchTree *tree)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < tree->patches; k++) PetscCall(PetscFree(tree->node[k].inverse.start));
  PetscCall(PetscFree(tree->node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatchTreeFindOther(PatchTree *tree, const PetscReal x[3], PetscReal reach, PetscInt own, PetscInt *other)
{
  Nearest nearest = {.target = {x[0], x[1], x[2]}, .distance = reach, .patch = -1, .excluded = own, .bounded = PETSC_TRUE};

  PetscFunctionBegin;
  PetscCall(SearchTree(tree->patches, tree->node, &nearest));
  *other = nearest.patch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainInvert(const Domain *domain, PetscInt n, const PetscReal x[], PetscInt patch[], PetscReal u[], PetscBool inside[])
{
  PatchTree tree;

  PetscFunctionBegin;
  PetscCall(PatchTreeCreate(domain, PETSC_FALSE, &tree));
  for (PetscInt k = 0; k < n; k++) {
    Nearest nearest = {.patch = -1, .excluded = -1};

    PetscCall(PetscArraycpy(nearest.target, x + (size_t)k * domain->coordinates, domain->coordinates));
    PetscCall(SearchTree(tree.patches, tree.node, &nearest));
    PetscCall(PetscArraycpy(u + (size_t)k * domain->dim, nearest.u, domain->dim));
    if (patch) patch[k] = nearest.patch;
    if (inside) inside[k] = nearest.inside;
  }
  PetscCall(PatchTreeFree(&tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
