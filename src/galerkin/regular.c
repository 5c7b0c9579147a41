/* The part of P^T B P between regular members. There P is the two-scale relation R = R_2 x R_1 x R_0, a Kronecker product, and B
   couples a function only to those whose indices differ by at most the degree in each direction. So the block is a Stencil, a dense
   array over the pairs (i_d, j_d) of each direction, and R^T B R is a Kronecker product applied to that array:

     coarse(I_0 J_0, I_1 J_1, I_2 J_2) = sum of fine(i_0 j_0, i_1 j_1, i_2 j_2) prod_d R_d(i_d, I_d) R_d(j_d, J_d).

   For each tile, and each pair of components, there are three steps:
     Gather()          copies the rows of the regular members that are anchored in the tile from B into the stencil;
     StencilCoarsen()  applies the formula, one direction at a time;
     Scatter()         adds the coarse stencil to rows of W (see GalerkinTerms).
   A coarse function has one row of W for each component, which all the tiles that hold its children add to. The row has an entry for
   each neighbour that P uses, in the order of an array over the box of neighbours, with the components interlaced. A glued coarse
   function has other neighbours in each patch, so it gets new rows from each tile. A glued fine function is not regular. */
#include "galerkin/product.h"
#include "space/extraction.h"
#include "spline/stencil.h"
#include <petsc/private/hashmapi.h>

/* A ghost column of B. */
typedef struct {
  PetscInt component; /* -1 unless it is regular */
  Index    index[3];  /* of its function; negative until a tile has had that around it */
} GhostColumn;

typedef struct {
  const LevelSpace *fine, *coarse;
  PetscInt          dof;
  Index             patch; /* of the tile */
  const Rows       *B;
  const Submatrix  *submatrix; /* of which B is the owned block */
  RowSum           *sum;
  Fault            *fault;
  Window            member;    /* around a tile: the row of B of the first component of each owned regular function, or -1 */
  PetscInt         *streak;    /* for each of those, how many follow without a gap along the first direction, itself included */
  Window            target;    /* around its parents: the global number on the coarse level space of each that P uses, or -1 */
  PetscInt         *part;      /* for each owned coarse member, its first row in the sum, or -1 */
  PetscHMapI        ghostPart; /* the same for the coarse members of other ranks, by global number */
  GhostColumn      *ghost;
  PetscHMapI        ghostColumn; /* of each member that is a regular ghost column */
  Stencil           stencil;
  Buffer            streakMemory;
} Coarsening;

static PetscErrorCode ListGhosts(Coarsening *c, const unsigned char regular[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(c->submatrix->blocks.ghosts, &c->ghost));
  PetscCall(PetscHMapICreate(&c->ghostColumn));
  for (PetscInt g = 0; g < c->submatrix->blocks.ghosts; g++) {
    c->ghost[g] = (GhostColumn){regular[g] ? c->submatrix->number[g] % c->dof : -1, {-1, -1, -1}};
    if (regular[g]) PetscCall(PetscHMapISet(c->ghostColumn, c->submatrix->number[g], g));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives their indices to the ghost columns in a window of slots. */
static PetscErrorCode LocateGhosts(Coarsening *c, const Window *window)
{
  const PetscInt *slot = window->slot, *ownLevelNumber = c->fine->ownLevelNumber;

  PetscFunctionBegin;
  ForBox (i, &window->box) {
    const PetscInt s = *slot++;

    if (s < c->fine->space->owned || ownLevelNumber[s] < 0) continue;
    for (PetscInt a = 0; a < c->dof; a++) {
      PetscInt g;

      PetscCall(PetscHMapIGet(c->ghostColumn, ownLevelNumber[s] * c->dof + a, &g));
      if (g >= 0) memcpy(c->ghost[g].index, i, sizeof(c->ghost[g].index));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the members around a tile, and finds the smallest box of those that are anchored in it. */
static PetscErrorCode LoadMembers(Coarsening *c, const Box *anchored, Box *rows)
{
  const LevelSpace *fine   = c->fine;
  const Box         around = TensorNeighbours(SpaceTensor(fine->space, c->patch), fine->level, anchored), lines = BoxLines(*anchored);
  const PetscInt    n = BoxSize(&around), owned = fine->space->owned;

  PetscFunctionBegin;
  PetscCall(WindowLoad(&c->member, fine->space, c->patch, fine->level, &around));
  if (c->submatrix->blocks.ghosts) PetscCall(LocateGhosts(c, &c->member));
  PetscCall(BufferGet(&c->streakMemory, n + 1, &c->streak));
  c->streak[n] = 0;
  for (PetscInt k = n - 1; k >= 0; k--) {
    const PetscInt slot = c->member.slot[k], place = slot >= 0 && slot < owned ? fine->ownLevelNumber[slot] - fine->first : -1;

    c->member.slot[k] = place >= 0 && fine->regular[place] ? c->submatrix->row[(size_t)place * c->dof] : -1;
    c->streak[k]      = c->member.slot[k] < 0 ? 0 : c->streak[k + 1] + 1;
  }
  *rows = BOX_EMPTY;
  ForBox (i, &lines) {
    const PetscInt *member = WindowAt(&c->member, i);
    PetscInt        first = 0, last = BoxWidth(anchored, 0) - 1;

    while (first <= last && member[first] < 0) first++;
    while (first <= last && member[last] < 0) last--;
    BoxIncludeLine(rows, i, first, last);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RefuseCoupling(Coarsening *c)
{
  FaultSet(c->fault, PETSC_ERR_ARG_WRONG, "The matrix couples two functions of level %" PetscInt_FMT " whose supports do not meet",
           c->fine->level);
}

/* Passes over entry k of B, which has no place in the stencil. That is right if irregular.c reads it, or if it is of another component. */
static inline void Skip(Coarsening *c, PetscInt k, PetscInt component)
{
  const PetscInt j = c->submatrix->place[c->B->column[k]];

  if (j >= c->fine->old * c->dof && c->fine->regular[j / c->dof] && j % c->dof == component && c->B->value[k] != 0) RefuseCoupling(c);
}

/* For a few values, by moves that overlap: quicker than a loop or memcpy(). */
static inline void CopyShort(PetscInt n, const PetscScalar from[], PetscScalar to[])
{
  if (n < 4) {
    to[0]     = from[0];
    to[n / 2] = from[n / 2];
    to[n - 1] = from[n - 1];
    return;
  }
  for (PetscInt k = 0; k < n - 4; k += 4) *(Quad *)(to + k) = *(const Quad *)(from + k);
  *(Quad *)(to + n - 4) = *(const Quad *)(from + n - 4);
}

/* Copies the ghost entries of a row of B on one component into the stencil of function i, which has the neighbours in a box. */
static void GatherGhosts(Coarsening *c, const Index i[3], const Box *box, PetscInt row, PetscInt component)
{
  const Rows    *B   = &c->submatrix->blocks.ghost;
  const PetscInt end = B->start[row + 1];

  for (PetscInt k = B->start[row]; k < end; k++) {
    const GhostColumn *ghost = &c->ghost[B->column[k]];

    if (ghost->component != component) continue;
    if (BoxContains(box, ghost->index)) *StencilEntry(&c->stencil, i, ghost->index) = B->value[k];
    else if (B->value[k] != 0) RefuseCoupling(c);
  }
}

/* Copies the entries of a row of B on one component into the stencil of function i.
   The box of its neighbours is taken line by line. Members are numbered in that order too, so k walks along the row only once.
   A line whose functions are all regular members, and all in the row, is copied as a whole. */
static void GatherRow(Coarsening *c, const Index i[3], PetscInt row, PetscInt component)
{
  const Box          box   = TensorNeighboursOf(SpaceTensor(c->fine->space, c->patch), c->fine->level, i);
  const PetscInt     width = BoxWidth(&box, 0), end = c->B->start[row + 1], *column = c->B->column, dof = c->dof;
  const PetscInt     height = BoxWidth(&box, 1), windowWidth = BoxWidth(&c->member.box, 0), pairs = c->stencil.pairs[0];
  const PetscScalar *value = c->B->value;
  PetscInt           k     = c->B->start[row];

  for (Index z = box.lo[2]; z < box.hi[2]; z++) {
    const Index    first[] = {box.lo[0], box.lo[1], z};
    PetscScalar   *plane   = StencilEntry(&c->stencil, i, first);
    const PetscInt corner  = BoxOffset(&c->member.box, first);

    for (PetscInt y = 0; y < height; y++) {
      const PetscInt  place  = corner + y * windowWidth;
      const PetscInt *member = c->member.slot + place;
      PetscScalar    *to     = plane + (size_t)y * pairs;

      if (dof == 1 && c->streak[place] >= width && k + width <= end && column[k] == member[0] &&
          column[k + width - 1] == member[width - 1]) {
        CopyShort(width, value + k, to);
        k += width;
        continue;
      }
      for (PetscInt x = 0; x < width; x++) {
        if (member[x] < 0) continue;
        while (k < end && column[k] < member[x] + component) Skip(c, k++, component);
        if (k < end && column[k] == member[x] + component) to[x] = value[k++];
      }
    }
  }
  while (k < end) Skip(c, k++, component);
  GatherGhosts(c, i, &box, row, component);
}

/* Fills the stencil with the block between components a and b. The lines of a tile lie far apart in B, so the next is fetched meanwhile. */
static void Gather(Coarsening *c, const Box *rows, PetscInt a, PetscInt b)
{
  const Box lines = BoxLines(*rows);

  ForBox (line, &lines) {
    const PetscBool last    = (PetscBool)(line[1] + 1 == rows->hi[1]);
    const Index     after[] = {line[0], last ? rows->lo[1] : line[1] + 1, PetscMin(line[2] + last, rows->hi[2] - 1)};
    const PetscInt *member = WindowAt(&c->member, line), *next = WindowAt(&c->member, after);

    for (PetscInt x = 0; x < BoxWidth(rows, 0); x++) {
      if (next[x] >= 0) RowsPrefetch(c->B, next[x] + a);
      if (member[x] >= 0) GatherRow(c, (Index[]){line[0] + x, line[1], line[2]}, member[x] + a, b);
    }
  }
}

/* Loads the coarse functions that the stencil of these rows can reach. */
static PetscErrorCode LoadTargets(Coarsening *c, const Box *rows)
{
  const LevelSpace *coarse  = c->coarse;
  const Box         parents = TensorParents(SpaceTensor(c->fine->space, c->patch), c->fine->level, rows);
  const Box         around  = TensorNeighbours(SpaceTensor(coarse->space, c->patch), coarse->level, &parents);
  const PetscInt    n       = BoxSize(&around);

  PetscFunctionBegin;
  PetscCall(WindowLoad(&c->target, coarse->space, c->patch, coarse->level, &around));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt slot = c->target.slot[k];

    c->target.slot[k] = ProlongationUses(coarse, c->fine, slot) ? coarse->ownLevelNumber[slot] : -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts rows in the sum for a coarse function, as zeros on the targets in a box. */
static PetscErrorCode StartPart(Coarsening *c, PetscInt number, const Box *box, PetscInt *part)
{
  const PetscInt dof = c->dof, width = BoxWidth(box, 0);
  const Box      lines = BoxLines(*box);
  Rows          *rows = &c->sum->rows, *uses = &c->sum->uses;

  PetscFunctionBeginHot;
  *part = rows->count;
  for (PetscInt a = 0; a < dof; a++) {
    PetscCall(RowsReserve(rows, BoxSize(box) * dof));
    PetscInt *const start = rows->column + rows->entries, *column = start;

    ForBox (j, &lines) {
      const PetscInt *target = WindowAt(&c->target, j);

      for (PetscInt x = 0; x < width; x++) {
        *column = target[x] * dof;
        for (PetscInt b = 1; b < dof; b++) column[b] = target[x] * dof + b;
        column += target[x] >= 0 ? dof : 0;
      }
    }
    PetscCall(PetscArrayzero(rows->value + rows->entries, column - start));
    rows->entries += (PetscInt)(column - start);
    RowsEnd(rows);
    PetscCall(RowsReserve(uses, 1));
    RowsPut(uses, number * dof + a, 1);
    RowsEnd(uses);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds those rows, or starts them. */
static PetscErrorCode GetPart(Coarsening *c, PetscInt number, const Box *box, PetscInt *part)
{
  const PetscInt  place = number - c->coarse->first;
  const PetscBool owned = (PetscBool)(place >= 0 && place < c->coarse->owned);

  PetscFunctionBeginHot;
  if (owned) *part = c->part[place];
  else PetscCall(PetscHMapIGet(c->ghostPart, number, part));
  if (*part >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StartPart(c, number, box, part));
  if (owned) c->part[place] = *part;
  else PetscCall(PetscHMapISet(c->ghostPart, number, *part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the coarsened stencil to the sum, as the block between components a and b. */
static PetscErrorCode Scatter(Coarsening *c, PetscInt a, PetscInt b)
{
  const Box unshared = MultipatchUnshared(c->coarse->space->mesh->multipatch, c->patch, c->coarse->level);

  PetscFunctionBegin;
  ForBox (i, &c->stencil.rows) {
    const PetscInt number = *WindowAt(&c->target, i);
    PetscInt       part   = 0;

    if (number < 0) continue;
    const Box      box = TensorNeighboursOf(SpaceTensor(c->coarse->space, c->patch), c->coarse->level, i), lines = BoxLines(box);
    const PetscInt width = BoxWidth(&box, 0);

    PetscCall((BoxContains(&unshared, i) ? GetPart : StartPart)(c, number, &box, &part));
    PetscScalar *to = c->sum->rows.value + c->sum->rows.start[part + a] + b;

    ForBox (j, &lines) {
      const PetscInt    *target = WindowAt(&c->target, j);
      const PetscScalar *from   = StencilEntry(&c->stencil, i, j);

      for (PetscInt x = 0; x < width; x++) {
        if (target[x] < 0) continue;
        *to += from[x];
        to += c->dof;
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenTile(Coarsening *c, const Box *anchored)
{
  const Tensor *tensor = SpaceTensor(c->fine->space, c->patch);
  Box           rows;

  PetscFunctionBegin;
  PetscCall(LoadMembers(c, anchored, &rows));
  if (BoxIsEmpty(&rows)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LoadTargets(c, &rows));
  for (PetscInt a = 0; a < c->dof; a++)
    for (PetscInt b = 0; b < c->dof; b++) {
      PetscCall(StencilSetBox(&c->stencil, tensor, &rows));
      PetscCall(StencilZero(&c->stencil));
      Gather(c, &rows, a, b);
      PetscCall(StencilCoarsen(&c->stencil, tensor, c->fine->level));
      PetscCall(Scatter(c, a, b));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyRegularBlock(const GalerkinFactors *factors, const LevelSpace *fine, const LevelSpace *coarse, PetscInt dof,
                                    RowSum *sum, Fault *fault)
{
  const Submatrix *B    = factors->B;
  const Mesh      *mesh = fine->space->mesh;
  Coarsening       c    = {.fine = fine, .coarse = coarse, .dof = dof, .B = &B->blocks.own, .submatrix = B, .sum = sum, .fault = fault};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(coarse->owned, &c.part));
  for (PetscInt k = 0; k < coarse->owned; k++) c.part[k] = -1;
  PetscCall(PetscHMapICreate(&c.ghostPart));
  PetscCall(ListGhosts(&c, factors->ghostRegular));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    c.patch = mesh->key[t].patch;
    if (mesh->key[t].level == fine->level) PetscCall(CoarsenTile(&c, &fine->space->tile[t].functions));
  }
  PetscCall(PetscFree(c.part));
  PetscCall(PetscHMapIDestroy(&c.ghostPart));
  PetscCall(PetscFree(c.ghost));
  PetscCall(PetscHMapIDestroy(&c.ghostColumn));
  PetscCall(BufferFree(&c.member.memory));
  PetscCall(BufferFree(&c.target.memory));
  PetscCall(BufferFree(&c.streakMemory));
  PetscCall(StencilFree(&c.stencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}
