/* Each new cell sends a request to the rank that would own it in the old mesh. If it is absent there the request goes on to its parent,
   and if it is refined to its children, until it has met the active cells that overlap it. Those reply with their values. */
#include "adapt/state.h"

typedef struct {
  Index patch, level, index[3];
} Cell;

typedef struct {
  Cell        cell;   /* of the old mesh */
  PetscInt    number; /* of the new cell, on the rank that has it */
  PetscMPIInt rank;
} Request;

typedef struct {
  const Mesh        *from;
  const PetscScalar *before;
  size_t             perCell; /* numbers */
  PetscInt          *number;  /* for the places of the owned tiles, as from MeshNumberTile */
  Post               replies; /* each is a Request and the numbers of its cell */
} Transfer;

static PetscErrorCode PostRequest(const Mesh *from, const Request *request, Post *requests)
{
  const TileKey key = MeshTileOf(from, request->cell.patch, request->cell.level, request->cell.index);

  PetscFunctionBeginHot;
  PetscCall(PostWrite(requests, MeshOwner(from, &key), 1, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Serve(Transfer *transfer, Request request, Post *forwarded)
{
  const Mesh *from = transfer->from;
  const Cell  cell = request.cell;
  Box         next = BoxOf(cell.index);
  PetscInt    tile;

  PetscFunctionBeginHot;
  PetscCall(PetscHMapTileGet(from->table, MeshTileOf(from, cell.patch, cell.level, cell.index), &tile));
  const PetscInt place = MeshPlace(from, cell.index);
  const State    state = tile < 0 ? ABSENT : MeshTileStates(from, tile)[place];

  if (state == ACTIVE) {
    const size_t number = transfer->number[(size_t)tile * from->volume + place];

    PetscCall(PostWrite(&transfer->replies, request.rank, 1, &request));
    PetscCall(PostWrite(&transfer->replies, request.rank, transfer->perCell, transfer->before + number * transfer->perCell));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  request.cell.level += state == REFINED ? 1 : -1;
  for (PetscInt d = 0; d < from->dim; d++) {
    next.lo[d] = state == REFINED ? 2 * cell.index[d] : cell.index[d] / 2;
    next.hi[d] = next.lo[d] + (state == REFINED ? 2 : 1);
  }
  ForBox (i, &next) {
    PetscCall(PetscArraycpy(request.cell.index, i, 3));
    PetscCall(PostRequest(from, &request, forwarded));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServeAll(Transfer *transfer, Post requests)
{
  PetscFunctionBegin;
  for (int more = 1; more;) {
    Post forwarded = {0};

    PetscCall(PostDeliver(transfer->from->comm, &requests));
    while (PostNext(&requests)) PetscCall(Serve(transfer, *PostRead(&requests, 1, Request), &forwarded));
    PetscCall(PostFree(&requests));
    requests = forwarded;
    more     = requests.count > 0;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &more, 1, MPI_INT, MPI_LOR, transfer->from->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Along direction d, the point of an old cell that is nearest to point q of a new one; -1 if that lies outside the old cell. */
static PetscInt NearestPoint(const Rule *rule, const Cell *old, const Cell *target, PetscInt d, PetscInt q)
{
  const int       finer   = (int)(old->level - target->level);
  const PetscReal u       = finer >= 0 ? ldexp(rule->point[q], finer) - (PetscReal)(old->index[d] - (target->index[d] << finer))
                                       : ldexp(rule->point[q] + (PetscReal)(target->index[d] - (old->index[d] << -finer)), finer);
  PetscInt        nearest = 0;

  if (u < 0 || u >= 1) return -1;
  while (nearest + 1 < rule->count && rule->point[nearest + 1] - u < u - rule->point[nearest]) nearest++;
  return nearest;
}

static void CopyNearest(const Rule rule[3], size_t n, const Cell *old, const PetscScalar before[], const Cell *target, PetscScalar after[])
{
  const Box points = {{0, 0, 0}, {rule[0].count, rule[1].count, rule[2].count}};

  ForBox (q, &points) {
    Index nearest[3];

    for (PetscInt d = 0; d < 3; d++) nearest[d] = NearestPoint(&rule[d], old, target, d, (PetscInt)q[d]);
    if (nearest[0] < 0 || nearest[1] < 0 || nearest[2] < 0) continue;
    memcpy(after + BoxOffset(&points, q) * n, before + BoxOffset(&points, nearest) * n, n * sizeof(*after));
  }
}

/* The owned active cells, by their numbers. */
static void ListCells(const Mesh *mesh, Cell cell[])
{
  for (PetscInt t = 0; t < mesh->owned; t++)
    for (PetscInt place = 0; place < mesh->volume; place++) {
      if (MeshTileStates(mesh, t)[place] != ACTIVE) continue;
      *cell = (Cell){.patch = mesh->key[t].patch, .level = mesh->key[t].level};
      MeshCellAt(mesh, t, place, cell++->index);
    }
}

PetscErrorCode TransferState(const Rule rule[3], PetscInt n, const Mesh *from, const PetscScalar before[], const Mesh *to,
                             PetscScalar after[])
{
  Transfer transfer = {.from = from, .before = before, .perCell = (size_t)n * rule[0].count * rule[1].count * rule[2].count};
  Post     requests = {0};
  Cell    *cell;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(MeshOwnedCells(to), &cell, (size_t)from->owned * from->volume, &transfer.number));
  ListCells(to, cell);
  for (PetscInt t = 0; t < from->owned; t++) MeshNumberTile(from, t, transfer.number + (size_t)t * from->volume);
  for (PetscInt k = 0; k < MeshOwnedCells(to); k++) PetscCall(PostRequest(from, &(Request){cell[k], k, to->rank}, &requests));
  PetscCall(ServeAll(&transfer, requests));
  PetscCall(PostDeliver(from->comm, &transfer.replies));
  while (PostNext(&transfer.replies)) {
    const Request     *request = PostRead(&transfer.replies, 1, Request);
    const PetscScalar *values  = PostRead(&transfer.replies, transfer.perCell, PetscScalar);

    CopyNearest(rule, n, &request->cell, values, &cell[request->number], after + request->number * transfer.perCell);
  }
  PetscCall(PostFree(&transfer.replies));
  PetscCall(PetscFree2(cell, transfer.number));
  PetscFunctionReturn(PETSC_SUCCESS);
}
