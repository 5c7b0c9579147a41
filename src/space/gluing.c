/* Glued B-splines. The support of one is the union of those of its copies, so its state is the least of theirs. It is a Dirichlet
   function if any copy lies on a Dirichlet side. Each copy reports to the owner of the last one, who replies with the slot. A copy that
   is ABSENT reports nothing, and may not even have a tile. */
#include "space/construction.h"

PetscErrorCode FindLastCopy(const Mesh *mesh, Index patch, Index level, const Index i[3], Copies *copies, PatchBox *last, TileKey *tile)
{
  const Box self = BoxOf(i);

  PetscFunctionBeginHot;
  PetscCall(MultipatchFindCopies(mesh->multipatch, patch, level, &self, copies));
  *last = *CopiesLast(copies);
  *tile = MeshTileOf(mesh, last->patch, level, TensorAnchors(MeshTensor(mesh, last->patch), level, &last->box).lo);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportTile(Space *space, PetscInt tile, Copies *copies, Post *post)
{
  const Mesh    *mesh      = space->mesh;
  const TileKey *key       = &mesh->key[tile];
  const Box     *functions = &space->tile[tile].functions, unshared = MultipatchUnshared(mesh->multipatch, key->patch, key->level);
  PetscInt      *kind = SpaceTileOwnedSlots(space, tile);

  PetscFunctionBegin;
  ForBox (i, functions) {
    const PetscInt k = BoxOffset(functions, i);
    PatchBox       last;
    TileKey        lastTile;

    if (kind[k] == ABSENT || BoxContains(&unshared, i)) continue;
    PetscCall(FindLastCopy(mesh, key->patch, key->level, i, copies, &last, &lastTile));
    CopyReport report;

    PetscCall(PetscMemzero(&report, sizeof(report))); /* its padding is sent too */
    report.patch  = last.patch;
    report.level  = key->level;
    report.from   = space->tile[tile].all + k;
    report.copies = copies->count;
    report.kind   = kind[k];
    report.rank   = mesh->rank;
    PetscCall(PetscArraycpy(report.index, last.box.lo, 3));
    PetscCall(PostWrite(post, MeshOwner(mesh, &lastTile), 1, &report));
    kind[k] = ABSENT;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the reports whose last copy has a tile. */
static PetscErrorCode ReadReports(const Space *space, Post *post, SpaceConstruction *construction)
{
  PetscFunctionBegin;
  while (PostNext(post)) {
    CopyReport report = *PostRead(post, 1, CopyReport);
    const Box  self = BoxOf(report.index), anchor = TensorAnchors(SpaceTensor(space, report.patch), report.level, &self);
    PetscInt   t;

    PetscCall(PetscHMapTileGet(space->table, MeshTileOf(space->mesh, report.patch, report.level, anchor.lo), &t));
    if (t < 0) continue;
    report.to = space->tile[t].last + BoxOffset(&space->tile[t].functions, report.index);
    PetscCall(BufferGet(&construction->reportMemory, construction->reports + 1, &construction->report));
    construction->report[construction->reports++] = report;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareReports(const void *a, const void *b)
{
  const CopyReport *x = a, *y = b;

  return IndexCompare(3, (Index[]){(Index)x->to, x->rank, (Index)x->from}, (Index[]){(Index)y->to, y->rank, (Index)y->from});
}

/* The kind of a B-spline from the reports on it. */
static PetscInt GluedKind(PetscInt n, const CopyReport report[])
{
  PetscInt state = REFINED, dirichlet = 0, outside = OUTSIDE_DOMAIN;

  if (n < report->copies) return ABSENT;
  for (PetscInt k = 0; k < n; k++) {
    state = PetscMin(state, report[k].kind & ~KIND_FLAGS);
    outside &= report[k].kind;
    dirichlet |= report[k].kind & ON_DIRICHLET_SIDE;
  }
  return state + dirichlet + outside;
}

PetscErrorCode GlueStates(Space *space, SpaceConstruction *construction)
{
  Post   post   = {0};
  Copies copies = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < space->mesh->owned; t++)
    if (space->tile[t].last != space->tile[t].all) PetscCall(ReportTile(space, t, &copies, &post));
  PetscCall(BufferFree(&copies.memory));
  PetscCall(PostDeliver(space->mesh->comm, &post));
  PetscCall(ReadReports(space, &post, construction));
  PetscCall(PostFree(&post));
  if (construction->reports) qsort(construction->report, construction->reports, sizeof(CopyReport), CompareReports);
  for (PetscInt end = 0; end < construction->reports;) {
    const CopyReport *first = &construction->report[end];

    while (end < construction->reports && construction->report[end].to == first->to) end++;
    space->pool[first->to] = GluedKind((PetscInt)(construction->report + end - first), first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueSlots(Space *space, SpaceConstruction *construction)
{
  enum { PLACE, SLOT, STATE, FIELDS };
  Post replies = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < space->mesh->owned; t++)
    if (space->tile[t].last != space->tile[t].all)
      PetscCall(PetscArraycpy(SpaceTileSlots(space, t), SpaceTileOwnedSlots(space, t), BoxSize(&space->tile[t].functions)));
  for (PetscInt k = 0; k < construction->reports; k++) {
    const CopyReport *report = &construction->report[k];
    const PetscInt    slot   = space->pool[report->to];

    if (slot >= 0) PetscCall(PostWrite(&replies, report->rank, FIELDS, ((Index[]){(Index)report->from, slot, space->state[slot]})));
  }
  PetscCall(PostDeliver(space->mesh->comm, &replies));
  while (PostNext(&replies)) {
    const Index      *reply = PostRead(&replies, FIELDS, Index);
    const PetscSFNode owner = {PostSender(&replies), (PetscInt)reply[SLOT]};

    PetscCall(SpaceGetSharedSlot(space, construction, owner, (State)reply[STATE], &space->pool[reply[PLACE]]));
  }
  PetscCall(PostFree(&replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}
