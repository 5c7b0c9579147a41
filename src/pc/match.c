/* Finds the rows of the functions of a described space: from their names, from a grid, or by the natural numbering. */
#include "pc/foreign.h"
#include "pc/structured.h"
#include <petscdmda.h>

static PetscBool Divides(PetscInt part, PetscInt whole)
{
  return (PetscBool)(part > 1 && whole && whole % part == 0);
}

/* The functions, or the unknowns, if they have that many rows with `dof` components; else NULL. */
static const Numbering *NumberingOfSize(const Space *space, PetscInt dof, PetscInt rows)
{
  if (rows % dof) return NULL;
  if (rows / dof == space->unknowns.total) return &space->unknowns;
  return rows / dof == space->functions.total ? &space->functions : NULL;
}

static PetscErrorCode RefuseSize(const RowMatch *match)
{
  const Space   *space = match->thb->space;
  const PetscInt rows = match->rows->N, functions = space->functions.total * match->dof, unknowns = space->unknowns.total * match->dof;
  const char    *advice = "the degree, the cells and the boxes, and -dm_thb_dirichlet";

  PetscFunctionBegin;
  if (rows > unknowns && rows < functions) advice = "-dm_thb_dirichlet, which must name the sides whose rows are left out, and the degree";
  if (Divides(space->unknowns.total, rows) || Divides(space->functions.total, rows))
    advice = "-dm_thb_dof, or the block size of the matrix";
  SETERRQ(match->rows->comm, PETSC_ERR_ARG_SIZ,
          "The matrix has %" PetscInt_FMT " rows, but the space has %" PetscInt_FMT " functions of which %" PetscInt_FMT
          " are unknowns%s; check %s%s",
          rows, functions, unknowns, match->dof > 1 ? ", counting each component" : "", advice,
          match->description->grid ? ". With no description, the space comes from the DMDA or from PetIGA" : "");
}

static PetscErrorCode FindNatural(RowMatch *match, const Numbering *numbering)
{
  const Space *space = match->thb->space;
  PetscInt    *natural;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(numbering->owned, &natural));
  PetscCall(NumberingGetNatural(space, numbering, natural));
  for (PetscInt s = 0; s < space->owned; s++)
    if (numbering->of[s] >= 0) match->row[s] = natural[numbering->of[s] - numbering->first] * match->dof;
  PetscCall(PetscFree(natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The indices of the finest level that a numbering has if the mesh is uniform. In a periodic direction those of the last copies go on
   beyond the box, and begin it again. */
static Box TensorBox(const Space *space, const Numbering *numbering)
{
  const SideSet without = numbering == &space->unknowns ? space->dirichlet[0] : 0;
  Box           box     = MultipatchInside(space->mesh->multipatch, 0, space->mesh->levels - 1, without);

  for (PetscInt d = 0; d < 3; d++) {
    const Knots *knots = SpaceTensor(space, 0)->knots[d];

    if (knots->periodic) box.hi[d] -= knots->degree;
  }
  return box;
}

/* Whether the members of a numbering are the B-splines of a box, one for each point of the grid. */
static PetscErrorCode FillsGrid(const RowMatch *match, const Numbering *numbering, PetscBool *fills)
{
  const Space *space = match->thb->space;
  PetscInt     n[3];

  PetscFunctionBegin;
  *fills = PETSC_FALSE;
  if (!match->description->grid || space->mesh->multipatch->patches > 1) PetscFunctionReturn(PETSC_SUCCESS);
  const Box box = TensorBox(space, numbering);

  PetscCall(DMDAGetInfo(match->description->grid, NULL, &n[0], &n[1], &n[2], NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  *fills = (PetscBool)(BoxVolume(&box) == (PetscReal)numbering->total && n[0] * n[1] * n[2] == numbering->total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindInGrid(RowMatch *match, const Numbering *numbering)
{
  const Space *space = match->thb->space;
  const Box    box   = TensorBox(space, numbering);
  Index        n[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) n[d] = box.hi[d] - box.lo[d];
  for (const Run *run = space->run; run < space->run + space->runs; run++) {
    if (numbering->of[run->slot] < 0) continue;
    const Index line = (run->index[1] - box.lo[1]) % n[1] + n[1] * ((run->index[2] - box.lo[2]) % n[2]);

    for (PetscInt k = 0; k < run->length; k++) match->row[run->slot + k] = (PetscInt)(line * n[0] + (run->index[0] + k - box.lo[0]) % n[0]);
  }
  PetscCall(DMDAGetRowsOfPoints(match->description->grid, match->rows, match->dof, space->owned, match->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
static PetscErrorCode PostNames(RowMatch *match, const RowFunctions *functions, Post *post, Fault *fault)
{
  const Space *space  = match->thb->space;
  const Mesh  *mesh   = space->mesh;
  Copies       copies = {0};
  RecentTile   recent = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < functions->count; k++) {
    FunctionName name = {.patch = functions->patch[k], .level = functions->level[k], .row = match->rows->rstart + k * match->dof};
    PatchBox     last;
    TileKey      tile;
    PetscInt     slot;

    for (PetscInt d = 0; d < mesh->dim; d++) name.index[d] = functions->index[(size_t)k * mesh->dim + d];
    PetscCall(FindSlot(space, &name, &recent, &slot));
    if (slot >= 0 && slot < space->owned && space->state[slot] == ACTIVE && match->row[slot] < 0) {
      match->row[slot] = (PetscInt)name.row;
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

/* Checks that each unknown is named, and no function twice. */
static PetscErrorCode ReadNames(RowMatch *match, Post *post, Fault *fault, Fault *missing)
{
  const Space *space = match->thb->space;

  PetscFunctionBegin;
  while (PostNext(post)) {
    const FunctionName *name = PostRead(post, 1, FunctionName);
    const Box           self = BoxOf(name->index);
    PetscInt            slot;

    PetscCall(SpaceGetSlots(space, name->patch, name->level, &self, &slot));
    if (slot < 0 || space->state[slot] != ACTIVE) FaultFunction(space->mesh, name, "is not active", fault);
    else if (match->row[slot] >= 0) FaultFunction(space->mesh, name, "has two rows", fault);
    else match->row[slot] = (PetscInt)name->row;
  }
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++) {
      if (space->unknowns.of[run->slot + k] < 0 || match->row[run->slot + k] >= 0) continue;
      const FunctionName name = {run->patch, run->level, {run->index[0] + k, run->index[1], run->index[2]}, 0};

      FaultFunction(space->mesh, &name, "has no row", missing);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `blockSize` is the number of components to try if that of the description does not fit. */
static PetscErrorCode FindNamed(RowMatch *match, const RowFunctions *functions, PetscInt blockSize)
{
  const Mesh *mesh  = match->thb->space->mesh;
  PetscLayout rows  = match->rows;
  Post        post  = {0};
  Fault       fault = {0}, missing = {0}; /* A missing row is mostly the result of another fault, so it is told last. */
  PetscInt    named;

  PetscFunctionBegin;
  PetscCheck(functions->dim == mesh->dim, rows->comm, PETSC_ERR_ARG_INCOMP,
             "The functions of the rows have dimension %d, but the DM has %d", (int)functions->dim, (int)mesh->dim);
  PetscCheck(functions->inPatches || mesh->multipatch->patches == 1, rows->comm, PETSC_ERR_ARG_INCOMP,
             "The space has %" PetscInt_FMT " patches; name the functions of the rows with PCBPXTHBSetRowFunctionsInPatches()",
             mesh->multipatch->patches);
  PetscCallMPI(MPI_Allreduce(&functions->count, &named, 1, MPIU_INT, MPI_SUM, rows->comm));
  if ((Index)named * blockSize == rows->N) match->dof = blockSize;
  if ((Index)functions->count * match->dof != rows->n)
    FaultSet(&fault, PETSC_ERR_ARG_SIZ,
             "PCBPXTHBSetRowFunctions() named %" PetscInt_FMT " functions of %d components on a rank that has %" PetscInt_FMT " rows",
             functions->count, (int)match->dof, rows->n);
  else PetscCall(PostNames(match, functions, &post, &fault));
  PetscCall(PostDeliver(rows->comm, &post));
  PetscCall(ReadNames(match, &post, &fault, &missing));
  PetscCall(PostFree(&post));
  PetscCall(FaultRaise(rows->comm, &fault));
  PetscCall(FaultRaise(rows->comm, &missing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatchRows(RowMatch *match, const RowFunctions *functions, PetscInt blockSize, RowOrder *order)
{
  const Space     *space = match->thb->space;
  const Numbering *numbering;
  PetscBool        inGrid;

  PetscFunctionBegin;
  match->dof = match->thb->traits.dof;
  if (match->thb->recipe.given.dof) blockSize = match->dof;
  PetscCall(PetscMalloc1(space->owned, &match->row));
  for (PetscInt s = 0; s < space->owned; s++) match->row[s] = -1;
  if (functions->dim) {
    *order = ROWS_NAMED;
    PetscCall(FindNamed(match, functions, blockSize));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!NumberingOfSize(space, match->dof, match->rows->N) && NumberingOfSize(space, blockSize, match->rows->N)) match->dof = blockSize;
  numbering = NumberingOfSize(space, match->dof, match->rows->N);
  if (!numbering) PetscCall(RefuseSize(match));
  PetscCall(FillsGrid(match, numbering, &inGrid));
  *order = inGrid ? ROWS_OF_GRID : ROWS_NATURAL;
  if (inGrid) PetscCall(FindInGrid(match, numbering));
  else PetscCall(FindNatural(match, numbering));
  PetscFunctionReturn(PETSC_SUCCESS);
}
