/* The connected pieces of a trimmed domain. Two cells are connected if the domain meets the face between them, so all that lies in one
   cell counts as connected. Cells with a gap in them are therefore refined beforehand.

   Each rank joins its own cells in a disjoint-set forest. The trees, and the links between those of different ranks, are few, and all
   ranks then join all of them. */
#include "mesh/locate.h"
#include "trim/trim.h"

/* How often a cell with a gap is halved. */
#define PARTINGS_2D   6
#define PARTINGS_3D   3
#define FINEST_PARTED 20 /* level; finer cells are left alone, so that the mesh stays within its limits */

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Whether two points of the cut face each other, with nearly opposite normals. */
static PetscBool HasGap(const CutRules *rules, const CutCell *cell)
{
  const CutPoint *first = rules->point + cell->point[0], *end = rules->point + cell->point[1];
  PetscReal       least = 1;

  for (const CutPoint *a = first; a < end; a++) least = PetscMin(least, Dot(a->normal, first->normal));
  if (least > 0.5) return PETSC_FALSE; /* no two are as much as 120 degrees apart */
  for (const CutPoint *a = first; a < end; a++)
    for (const CutPoint *b = first; b < a; b++) {
      const PetscReal across[] = {b->u[0] - a->u[0], b->u[1] - a->u[1], b->u[2] - a->u[2]};

      if (Dot(a->normal, b->normal) < -0.7 && Dot(a->normal, across) > 0 && Dot(b->normal, across) < 0) return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

/* The mesh in which the cells with a gap are refined, or NULL if there are none. */
static PetscErrorCode RefineGaps(const Mesh *mesh, Mesh **fine)
{
  const Cuts *cuts = mesh->cuts;
  Mark       *gaps;

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, 0, NULL, &gaps));
  for (PetscInt t = 0; t < mesh->owned; t++)
    for (const CutCell *cell = cuts->cell + cuts->firstCell[t]; cell < cuts->cell + cuts->firstCell[t + 1]; cell++)
      gaps[(size_t)t * mesh->volume + cell->place] = mesh->key[t].level < FINEST_PARTED && HasGap(&cuts->rules, cell);
  const PetscErrorCode error = MeshRefineMarked(mesh, (Grading){GRADING_NONE, 2}, gaps, fine);

  PetscCall(PetscFree(gaps));
  PetscFunctionReturn(error);
}

PetscErrorCode MeshPartGaps(const Mesh *mesh, const Domain *domain, Mesh **parted)
{
  PetscFunctionBegin;
  *parted = NULL;
  for (PetscInt step = 0; step < (mesh->dim == 2 ? PARTINGS_2D : PARTINGS_3D); step++) {
    Mesh *fine;

    PetscCall(RefineGaps(mesh, &fine));
    if (!fine) break;
    const PetscErrorCode error = MeshFindCuts(fine, domain, mesh);

    PetscCall(MeshDestroy(parted));
    mesh = *parted = fine;
    PetscCall(error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  cells;
  PetscBool held;
  PetscReal x[3];
} Tree;

/* A cell of another rank, and the tree that it touches. */
typedef struct {
  Index patch, level, cell[3], tree;
} Contact;

typedef struct {
  const Mesh *mesh;
  PetscInt   *parent; /* in the forest, for each entry of the states of the owned tiles */
  PetscInt   *tree;   /* the number of each root among those of all ranks */
  PetscInt    contacts;
  Buffer      contactMemory;
} Forest;

static PetscInt FindRoot(PetscInt parent[], PetscInt k)
{
  while (parent[k] != k) k = parent[k] = parent[parent[k]];
  return k;
}

static void Unite(PetscInt parent[], PetscInt a, PetscInt b)
{
  a                      = FindRoot(parent, a);
  b                      = FindRoot(parent, b);
  parent[PetscMax(a, b)] = PetscMin(a, b);
}

static PetscBool IsInDomain(const Mesh *mesh, PetscInt entry)
{
  return (PetscBool)(mesh->state[entry] == ACTIVE && mesh->cuts->cover[entry]);
}

static PetscErrorCode FindEntry(const Mesh *mesh, const Contact *contact, PetscInt *entry)
{
  PetscInt tile;

  PetscFunctionBeginHot;
  PetscCall(PetscHMapTileGet(mesh->table, MeshTileOf(mesh, contact->patch, contact->level, contact->cell), &tile));
  *entry = tile < 0 ? -1 : tile * mesh->volume + MeshPlace(mesh, contact->cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins a cell with the one across a face, unless that is refined; its children will. */
static PetscErrorCode JoinAcross(Forest *forest, PetscInt entry, PetscInt face)
{
  const Mesh    *mesh  = forest->mesh;
  const TileKey *key   = &mesh->key[entry / mesh->volume];
  const Box      all   = TensorCells(MeshTensor(mesh, key->patch), key->level);
  Contact        other = {.patch = key->patch, .level = key->level, .tree = entry}, *contact;
  PetscInt       found;

  PetscFunctionBeginHot;
  MeshCellAt(mesh, entry / mesh->volume, entry % mesh->volume, other.cell);
  const Box self = BoxOf(other.cell);

  other.cell[face / 2] += face % 2 ? 1 : -1;
  if (!BoxContains(&all, other.cell)) {
    if (!(mesh->multipatch->glued[key->patch] >> face & 1)) PetscFunctionReturn(PETSC_SUCCESS);
    const PatchBox facing = MultipatchCellsAcross(mesh->multipatch, key->patch, key->level, face, &self);

    other.patch = facing.patch;
    PetscCall(PetscArraycpy(other.cell, facing.box.lo, 3));
  }
  PetscCall(FindEntry(mesh, &other, &found));
  if (found < 0 || mesh->state[found] == ABSENT) {
    Box active;

    PetscCall(MeshFindActive(mesh, other.patch, key->level, other.cell, &other.level, &active));
    PetscCall(PetscArraycpy(other.cell, active.lo, 3));
    PetscCall(FindEntry(mesh, &other, &found));
  }
  if (!IsInDomain(mesh, found)) PetscFunctionReturn(PETSC_SUCCESS);
  if (found < mesh->owned * mesh->volume) Unite(forest->parent, entry, found);
  else {
    PetscCall(BufferGet(&forest->contactMemory, forest->contacts + 1, &contact));
    contact[forest->contacts++] = other;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the trees, and describes those of this rank in an array for all ranks, which is otherwise zero. */
static PetscErrorCode ListTrees(Forest *forest, const Domain *domain, const SideSet held[], const Mark anchored[], PetscInt *total,
                                Tree *trees[])
{
  const Mesh    *mesh     = forest->mesh;
  const PetscInt size     = mesh->owned * mesh->volume;
  CellLevelSet   levelSet = {.mesh = mesh, .domain = domain};
  PetscInt       count    = 0, next;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < size; k++) count += IsInDomain(mesh, k) && forest->parent[k] == k;
  PetscCallMPI(MPI_Allreduce(&count, total, 1, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Scan(&count, &next, 1, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCall(PetscCalloc1(*total, trees));
  for (PetscInt k = 0; k < size; k++) {
    const TileKey *key = &mesh->key[k / mesh->volume];
    Index          cell[3];

    if (!IsInDomain(mesh, k)) continue;
    MeshCellAt(mesh, k / mesh->volume, k % mesh->volume, cell);
    if (forest->parent[k] == k) { /* a root is the first cell of its tree */
      forest->tree[k] = --next;
      CellLevelSetMove(&levelSet, key->patch, key->level, cell);
      PetscCall(PetscArraycpy((*trees)[next].x, levelSet.centre, 3));
    }
    Tree *tree = &(*trees)[forest->tree[FindRoot(forest->parent, k)]];

    tree->cells++;
    if (mesh->cuts->cover[k] & held[key->patch] & (OuterSidesOfCell(mesh, key, cell) | COVER_CUT)) tree->held = PETSC_TRUE;
    if (anchored && anchored[k]) tree->held = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the trees of all ranks. Each rank joins those that its contacts link, and then all take the least root, until nothing changes. */
static PetscErrorCode JoinTrees(Forest *forest, PetscInt total, PetscInt root[])
{
  const Mesh *mesh    = forest->mesh;
  Contact    *contact = forest->contactMemory.data;
  Post        post    = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < forest->contacts; k++) {
    const TileKey key = MeshTileOf(mesh, contact[k].patch, contact[k].level, contact[k].cell);

    contact[k].tree = forest->tree[FindRoot(forest->parent, (PetscInt)contact[k].tree)];
    PetscCall(PostWrite(&post, MeshOwner(mesh, &key), 1, &contact[k]));
  }
  PetscCall(PostDeliver(mesh->comm, &post));
  for (PetscInt k = 0; k < total; k++) root[k] = k;
  for (int changed = 1; changed;) {
    changed = 0;
    for (PostRewind(&post); PostNext(&post);) {
      const Contact *touched = PostRead(&post, 1, Contact);
      PetscInt       entry;

      PetscCall(FindEntry(mesh, touched, &entry));
      const PetscInt own = forest->tree[FindRoot(forest->parent, entry)];

      changed |= FindRoot(root, own) != FindRoot(root, (PetscInt)touched->tree);
      Unite(root, own, (PetscInt)touched->tree);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, root, (PetscMPIInt)total, MPIU_INT, MPI_MIN, mesh->comm));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, mesh->comm));
  }
  PetscCall(PostFree(&post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CountLoosePieces(const Mesh *mesh, const Domain *domain, const SideSet held[], const Mark anchored[], PetscInt *pieces,
                                PetscInt *loose, PetscReal x[3])
{
  const PetscInt size   = mesh->owned * mesh->volume;
  Forest         forest = {.mesh = mesh};
  PetscInt       total, *root, smallest = PETSC_MAX_INT;
  Tree          *tree;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(size, &forest.parent, size, &forest.tree));
  for (PetscInt k = 0; k < size; k++) forest.parent[k] = k;
  for (PetscInt k = 0; k < size; k++)
    for (PetscInt face = 0; face < 2 * mesh->dim; face++)
      if (IsInDomain(mesh, k) && mesh->cuts->cover[k] >> face & 1) PetscCall(JoinAcross(&forest, k, face));
  PetscCall(ListTrees(&forest, domain, held, anchored, &total, &tree));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, tree, (PetscMPIInt)(total * sizeof(Tree)), MPI_BYTE, MPI_BOR, mesh->comm));
  PetscCall(PetscMalloc1(total, &root));
  PetscCall(JoinTrees(&forest, total, root));
  *pieces = *loose = 0;
  for (PetscInt k = total - 1; k >= 0; k--) { /* a parent comes before its children */
    *pieces += root[k] == k;
    if (root[k] != k) {
      tree[root[k]].cells += tree[k].cells;
      if (tree[k].held) tree[root[k]].held = PETSC_TRUE;
    } else if (!tree[k].held) {
      ++*loose;
      if (tree[k].cells < smallest) PetscCall(PetscArraycpy(x, tree[k].x, 3));
      smallest = PetscMin(smallest, tree[k].cells);
    }
  }
  PetscCall(PetscFree(root));
  PetscCall(PetscFree(tree));
  PetscCall(PetscFree2(forest.parent, forest.tree));
  PetscCall(BufferFree(&forest.contactMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
