#include "import/names.h"
#include "sys/post.h"

/* Tells the owner of a function its first row. */
typedef struct {
  Index patch, level, index[3], row;
} FunctionName;

static void FaultFunction(const Mesh *mesh, const FunctionName *function, const char problem[], Fault *fault)
{
  const Index *index     = function->index;
  char         patch[48] = "";

  if (function->patch || mesh->multipatch->patches > 1) (void)snprintf(patch, sizeof(patch), " in patch %" PetscInt64_FMT, function->patch);
  FaultSet(fault, PETSC_ERR_ARG_WRONG,
           "The function of level %" PetscInt64_FMT " with index (%" PetscInt64_FMT ", %" PetscInt64_FMT ", %" PetscInt64_FMT
           ")%s %s; check PCBPXTHBSetRowFunctions%s() against the DM",
           function->level, index[0], index[1], index[2], patch, problem, *patch ? "InPatches" : "");
}

static PetscBool FunctionExists(const Mesh *mesh, const FunctionName *function)
{
  if (function->patch < 0 || function->patch >= mesh->multipatch->patches) return PETSC_FALSE;
  if (function->level < 0 || function->level >= mesh->levels) return PETSC_FALSE;
  const Box all = TensorFunctions(MeshTensor(mesh, function->patch), function->level);

  return BoxContains(&all, function->index);
}

/* The tile of the latest name, which mostly has the next one too. A zeroed one has no function. */
typedef struct {
  Index           patch, level;
  Box             functions;
  const PetscInt *slot;
} RecentTile;

/* The slot of a function, or -1 if it does not exist or this rank has none. */
static inline PetscErrorCode FindSlot(const Space *space, const FunctionName *name, RecentTile *recent, PetscInt *slot)
{
  PetscFunctionBeginHot;
  *slot = -1;
  if (name->patch != recent->patch || name->level != recent->level || !BoxContains(&recent->functions, name->index)) {
    PetscInt tile;

    if (!FunctionExists(space->mesh, name)) PetscFunctionReturn(PETSC_SUCCESS);
    const Box self = BoxOf(name->index), anchor = TensorAnchors(SpaceTensor(space, name->patch), name->level, &self);

    PetscCall(PetscHMapTileGet(space->table, MeshTileOf(space->mesh, name->patch, name->level, anchor.lo), &tile));
    if (tile < 0) PetscFunctionReturn(PETSC_SUCCESS);
    *recent = (RecentTile){name->patch, name->level, space->tile[tile].functions, SpaceTileSlots(space, tile)};
  }
  *slot = recent->slot[BoxOffset(&recent->functions, name->index)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function of this rank takes its row at once, if all is well. Any other name goes to the owner of the last copy of its function. */
static PetscErrorCode PostNames(RowMap *map, const RowFunctions *functions, Post *post, Fault *fault)
{
  const Space *space  = map->space;
  const Mesh  *mesh   = space->mesh;
  Copies       copies = {0};
  RecentTile   recent = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < functions->count; k++) {
    FunctionName name = {.patch = functions->patch[k], .level = functions->level[k], .row = map->layout->rstart + k * map->dof};
    PatchBox     last;
    TileKey      tile;
    PetscInt     slot;

    for (PetscInt d = 0; d < mesh->dim; d++) name.index[d] = functions->index[(size_t)k * mesh->dim + d];
    PetscCall(FindSlot(space, &name, &recent, &slot));
    if (slot >= 0 && slot < space->owned && space->state[slot] == ACTIVE && map->row[slot] < 0) {
      map->row[slot] = (PetscInt)name.row;
      continue;
    }
    if (!FunctionExists(mesh, &name)) {
      FaultFunction(mesh, &name, "does not exist", fault);
      continue;
    }
    PetscCall(FindLastCopy(mesh, name.patch, name.level, name.index, &copies, &last, &tile));
    name.patch = last.patch;
    PetscCall(PetscArraycpy(name.index, last.box.lo, 3));
    PetscCall(PostWrite(post, MeshOwner(mesh, &tile), 1, &name));
  }
  PetscCall(BufferFree(&copies.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNames(RowMap *map, Post *post, Fault *fault)
{
  const Space *space = map->space;

  PetscFunctionBegin;
  while (PostNext(post)) {
    const FunctionName *name = PostRead(post, 1, FunctionName);
    const Box           self = BoxOf(name->index);
    PetscInt            slot;

    PetscCall(SpaceGetSlots(space, name->patch, name->level, &self, &slot));
    if (slot < 0 || space->state[slot] != ACTIVE) FaultFunction(space->mesh, name, "is not active", fault);
    else if (map->row[slot] >= 0) FaultFunction(space->mesh, name, "has two rows", fault);
    else map->row[slot] = (PetscInt)name->row;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowMapReadNames(RowMap *map, const RowFunctions *functions, PetscInt blockSize)
{
  const Mesh *mesh  = map->space->mesh;
  PetscLayout rows  = map->layout;
  Post        post  = {0};
  Fault       fault = {0};
  PetscInt    named;

  PetscFunctionBegin;
  PetscCheck(functions->dim == mesh->dim, rows->comm, PETSC_ERR_ARG_INCOMP,
             "The functions of the rows have dimension %d, but the DM has %d", (int)functions->dim, (int)mesh->dim);
  PetscCheck(functions->inPatches || mesh->multipatch->patches == 1, rows->comm, PETSC_ERR_ARG_INCOMP,
             "The space has %" PetscInt_FMT " patches; name the functions of the rows with PCBPXTHBSetRowFunctionsInPatches()",
             mesh->multipatch->patches);
  PetscCallMPI(MPI_Allreduce(&functions->count, &named, 1, MPIU_INT, MPI_SUM, rows->comm));
  if ((Index)named * blockSize == rows->N) map->dof = blockSize;
  if ((Index)functions->count * map->dof != rows->n)
    FaultSet(&fault, PETSC_ERR_ARG_SIZ,
             "PCBPXTHBSetRowFunctions() named %" PetscInt_FMT " functions of %d components on a rank that has %" PetscInt_FMT " rows",
             functions->count, (int)map->dof, rows->n);
  else PetscCall(PostNames(map, functions, &post, &fault));
  PetscCall(PostDeliver(rows->comm, &post));
  PetscCall(ReadNames(map, &post, &fault));
  PetscCall(PostFree(&post));
  PetscCall(FaultRaise(rows->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
