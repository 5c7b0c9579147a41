/* The boxes in which DMSetUp() refines the mesh. */
#include "dm/boxes.h"
#include "dm/thb.h"

PetscErrorCode RecipeAddBox(Recipe *recipe, LevelBox box)
{
  LevelBox *boxes;

  PetscFunctionBegin;
  PetscCall(BufferGet(&recipe->box, recipe->boxes + 1, &boxes));
  boxes[recipe->boxes++] = box;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The numbers of a box are its patch if it is `named`, its level, and its lower and upper indices. */
static PetscInt BoxLength(PetscInt dim, PetscBool named)
{
  return (named ? 2 : 1) + 2 * dim;
}

static PetscErrorCode AddFromArray(Recipe *recipe, PetscInt dim, PetscBool named, const Index numbers[])
{
  PetscFunctionBegin;
  PetscCall(RecipeAddBox(recipe, named ? LevelBoxFromArray(dim, numbers[0], numbers + 1) : LevelBoxFromArray(dim, 0, numbers)));
  if (!named) recipe->boxesWithoutPatch = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoxes(DM dm, PetscBool named, PetscInt n, const PetscInt64 boxes[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck(dm->dim >= 1 && dm->dim <= 3, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "Call DMSetDimension() with 1, 2 or 3 before adding boxes");
  PetscCheck(n >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The number of boxes is %" PetscInt_FMT, n);
  if (n) PetscAssertPointer(boxes, 3);
  for (PetscInt b = 0; b < n; b++) PetscCall(AddFromArray(&thb->recipe, dm->dim, named, boxes + (size_t)b * BoxLength(dm->dim, named)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAddBoxes - Asks for at least level l on the cells lo <= i < hi of level l, for each of some boxes

  Not Collective

  Input Parameters:
+ dm    - the `DMTHB`, before DMSetUp() and with its dimension set
. n     - the number of boxes
- boxes - 1 + 2 dim numbers for each box, which are copied: l, lo and hi

  Options Database Key:
. -dm_thb_boxes <l,lo...,hi...> - the boxes, one after another

  Level: intermediate

  Notes:
  Any rank may give any box, and one is enough. Boxes grow to whole parents and are not graded. To refine cell i of level l, give the
  box l + 1, 2i, 2i + 2. DMSetUp() checks them, and refuses them on several patches.

.seealso: `DMTHB`, `DMTHBAddPatchBoxes()`, `DMTHBRefine()`, `DMTHBSetUniformRefinements()`
@*/
PetscErrorCode DMTHBAddBoxes(DM dm, PetscInt n, const PetscInt64 boxes[])
{
  PetscFunctionBegin;
  PetscCall(AddBoxes(dm, PETSC_FALSE, n, boxes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAddPatchBoxes - Asks for at least level l on the cells lo <= i < hi of level l of patch k, for each of some boxes

  Not Collective

  Input Parameters:
+ dm    - the `DMTHB`, before DMSetUp() and with its dimension set
. n     - the number of boxes
- boxes - 2 + 2 dim numbers for each box, which are copied: k, l, lo and hi

  Options Database Key:
. -dm_thb_patch_boxes <k,l,lo...,hi...> - the boxes, one after another

  Level: intermediate

  Notes:
  Patches are counted from 0. Any rank may give any box, and one is enough. A box grows to whole parents within its patch and is not
  graded. DMSetUp() checks the boxes.

.seealso: `DMTHB`, `DMTHBAddBoxes()`, `DMTHBRefine()`
@*/
PetscErrorCode DMTHBAddPatchBoxes(DM dm, PetscInt n, const PetscInt64 boxes[])
{
  PetscFunctionBegin;
  PetscCall(AddBoxes(dm, PETSC_TRUE, n, boxes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAddBoxesOfMesh - Asks for the refinement that another DM has

  Logically Collective

  Input Parameters:
+ dm    - the `DMTHB`, before DMSetUp()
- other - a `DMTHB` that is set up, on the same communicator

  Level: intermediate

  Note:
  Give both the same geometry and cells, and this one no other refinement. It then has the same mesh, but its own degree, components and
  sides, so that each can be the auxiliary field of the other's weak form. The ranks may share out the cells of the two differently.

.seealso: `DMTHB`, `DMTHBAddPatchBoxes()`, `DMTHBSetResidual()`
@*/
PetscErrorCode DMTHBAddBoxesOfMesh(DM dm, DM other)
{
  DM_THB *thb, *theirs;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCall(DMTHBGetReady(other, &theirs));
  const Mesh *mesh = theirs->space->mesh;

  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box cells = MeshRefinedBox(mesh, t), lines = BoxSide(cells, 0);

    if (BoxIsEmpty(&cells)) continue;
    ForBox (line, &lines)
      for (Box run = BoxBefore(line); MeshNextRun(mesh, MeshTileStates(mesh, t), REFINED, cells.hi[0], &run);) {
        LevelBox children = {mesh->key[t].patch, mesh->key[t].level + 1, run};

        for (PetscInt d = 0; d < mesh->dim; d++) {
          children.cells.lo[d] *= 2;
          children.cells.hi[d] *= 2;
        }
        PetscCall(RecipeAddBox(&thb->recipe, children));
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank takes some of the boxes of an option. */
static PetscErrorCode ShareOut(DM dm, PetscBool named, OptionList *list)
{
  MPI_Comm       comm   = PetscObjectComm((PetscObject)dm);
  const PetscInt length = BoxLength(dm->dim, named);
  PetscMPIInt    rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCheck(list->count % length == 0, comm, PETSC_ERR_USER_INPUT,
             "%s has %" PetscInt_FMT " numbers; in %dD each box has %d: %sl,lo...,hi...", named ? "-dm_thb_patch_boxes" : "-dm_thb_boxes",
             list->count, (int)dm->dim, (int)length, named ? "k," : "");
  for (PetscInt k = rank * length; k < list->count; k += size * length)
    PetscCall(AddFromArray(&((DM_THB *)dm->data)->recipe, dm->dim, named, (Index *)list->numbers.data + k));
  list->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CheckBox(const Multipatch *multipatch, const LevelBox *box, Fault *fault)
{
  char where[32] = "";

  if (box->patch < 0 || box->patch >= multipatch->patches) {
    FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "A box is in patch %" PetscInt64_FMT "; the patches are from 0 to %d", box->patch,
             (int)multipatch->patches - 1);
    return;
  }
  if (box->level < 0 || box->level >= MAX_LEVELS) {
    FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "A box has level %" PetscInt64_FMT "; levels are from 0 to %d", box->level, MAX_LEVELS - 1);
    return;
  }
  for (PetscInt d = 0; d < multipatch->dim; d++) {
    const Index lo = box->cells.lo[d], hi = box->cells.hi[d], cells = KnotsCells(multipatch->tensor[box->patch].knots[d], box->level);

    if (lo >= 0 && lo < hi && hi <= cells) continue;
    if (multipatch->patches > 1) (void)snprintf(where, sizeof(where), " in patch %d", (int)box->patch);
    FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE,
             "A box of level %d%s runs from %" PetscInt64_FMT " to %" PetscInt64_FMT
             " along direction %d; it needs 0 <= lo < hi <= %" PetscInt64_FMT,
             (int)box->level, where, lo, hi, (int)d, cells);
  }
}

PetscErrorCode DMTHBGatherBoxes(DM dm)
{
  Recipe *recipe = &((DM_THB *)dm->data)->recipe;
  Fault   fault  = {0};

  PetscFunctionBegin;
  PetscCall(ShareOut(dm, PETSC_FALSE, &recipe->boxList));
  PetscCall(ShareOut(dm, PETSC_TRUE, &recipe->patchBoxList));
  if (recipe->boxesWithoutPatch && recipe->multipatch->patches > 1)
    FaultSet(&fault, PETSC_ERR_ARG_WRONG,
             "The domain has %d patches, so each box must name its patch; use -dm_thb_patch_boxes or DMTHBAddPatchBoxes()",
             (int)recipe->multipatch->patches);
  for (PetscInt b = 0; b < recipe->boxes; b++) CheckBox(recipe->multipatch, (LevelBox *)recipe->box.data + b, &fault);
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)dm), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
