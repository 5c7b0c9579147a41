#include "pc/foreign.h"

static PetscBool Divides(PetscInt part, PetscInt whole)
{
  return (PetscBool)(part > 1 && whole && whole % part == 0);
}

/* Fills `target` for rows in natural numbering, of the unknowns or of all functions. */
static PetscErrorCode FindNatural(Foreign *foreign, const DM_THB *thb, PetscLayout rows)
{
  const Space     *space     = thb->space;
  const PetscInt   dof       = thb->traits.dof;
  const Numbering *numbering = rows->N == space->unknowns.total * dof ? &space->unknowns : &space->functions;
  PetscInt        *natural, *row, *target, n = 0;
  PetscSF          sf;

  PetscFunctionBegin;
  PetscCheck(rows->N == numbering->total * dof, rows->comm, PETSC_ERR_ARG_SIZ,
             "The matrix has %" PetscInt_FMT " rows, but the space has %" PetscInt_FMT " functions of which %" PetscInt_FMT
             " are unknowns%s; check %s",
             rows->N, space->functions.total * dof, space->unknowns.total * dof, dof > 1 ? ", counting each component" : "",
             Divides(space->unknowns.total, rows->N) || Divides(space->functions.total, rows->N)
                 ? "-dm_thb_dof"
                 : "the -dm_thb_ options, and -dm_thb_dirichlet among them");
  PetscCall(PetscMalloc3(numbering->owned, &natural, space->unknowns.owned * dof, &row, space->unknowns.owned * dof, &target));
  PetscCall(NumberingGetNatural(space, numbering, natural));
  for (PetscInt s = 0; s < space->owned; s++) {
    if (space->unknowns.of[s] < 0) continue;
    for (PetscInt c = 0; c < dof; c++) {
      row[n]      = natural[numbering->of[s] - numbering->first] * dof + c;
      target[n++] = space->unknowns.of[s] * dof + c;
    }
  }
  PetscCall(PetscSFCreate(rows->comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, rows, n, NULL, PETSC_COPY_VALUES, row));
  PetscCall(ReduceIntegers(sf, target, foreign->target, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree3(natural, row, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the owner of a function for its unknown. `place` is that of the function among those that the sender has named. */
typedef struct {
  Index patch, level, index[3], place;
} FunctionQuery;

static void FaultFunction(const Mesh *mesh, const FunctionQuery *function, const char problem[], Fault *fault)
{
  const Index *index     = function->index;
  char         patch[48] = "";

  if (function->patch || mesh->multipatch->patches > 1) (void)snprintf(patch, sizeof(patch), " in patch %" PetscInt64_FMT, function->patch);
  FaultSet(fault, PETSC_ERR_ARG_WRONG,
           "The function of level %" PetscInt64_FMT " with index (%" PetscInt64_FMT ", %" PetscInt64_FMT ", %" PetscInt64_FMT
           ")%s %s; check PCBPXTHBSetRowFunctions%s() against the DM",
           function->level, index[0], index[1], index[2], patch, problem, *patch ? "InPatches" : "");
}

static PetscBool FunctionExists(const Mesh *mesh, const FunctionQuery *function)
{
  if (function->patch < 0 || function->patch >= mesh->multipatch->patches) return PETSC_FALSE;
  if (function->level < 0 || function->level >= mesh->levels) return PETSC_FALSE;
  const Box all = TensorFunctions(MeshTensor(mesh, function->patch), function->level);

  return BoxContains(&all, function->index);
}

/* Any copy may name a glued function. The question goes to the owner of the last one. */
static PetscErrorCode AskOwners(const Mesh *mesh, const RowFunctions *functions, Post *questions, Fault *fault)
{
  Copies copies = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < functions->count; k++) {
    FunctionQuery question = {.patch = functions->patch[k], .level = functions->level[k], .place = k};
    PatchBox      last;
    TileKey       tile;

    for (PetscInt d = 0; d < mesh->dim; d++) question.index[d] = functions->index[(size_t)k * mesh->dim + d];
    if (!FunctionExists(mesh, &question)) {
      FaultFunction(mesh, &question, "does not exist", fault);
      continue;
    }
    PetscCall(FindLastCopy(mesh, question.patch, question.level, question.index, &copies, &last, &tile));
    question.patch = last.patch;
    PetscCall(PetscArraycpy(question.index, last.box.lo, 3));
    PetscCall(PostWrite(questions, MeshOwner(mesh, &tile), 1, &question));
  }
  PetscCall(BufferFree(&copies.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replies (place, unknown) to each question, and checks that each unknown is asked for once. */
static PetscErrorCode Answer(const Space *space, Post *questions, Post *answers, Fault *fault, Fault *missing)
{
  unsigned char *asked;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(space->owned, &asked));
  while (PostNext(questions)) {
    const FunctionQuery *question = PostRead(questions, 1, FunctionQuery);
    const Box            self     = BoxOf(question->index);
    PetscInt             slot;

    PetscCall(SpaceGetSlots(space, question->patch, question->level, &self, &slot));
    if (slot < 0 || space->state[slot] != ACTIVE) FaultFunction(space->mesh, question, "is not active", fault);
    else if (asked[slot]++) FaultFunction(space->mesh, question, "has two rows", fault);
    else PetscCall(PostWrite(answers, PostSender(questions), 2, ((PetscInt[]){(PetscInt)question->place, space->unknowns.of[slot]})));
  }
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++) {
      if (space->unknowns.of[run->slot + k] < 0 || asked[run->slot + k]) continue;
      const FunctionQuery function = {run->patch, run->level, {run->index[0] + k, run->index[1], run->index[2]}, 0};

      FaultFunction(space->mesh, &function, "has no row", missing);
    }
  PetscCall(PetscFree(asked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `target` for rows whose functions the application has named. */
static PetscErrorCode FindNamed(Foreign *foreign, const DM_THB *thb, PetscLayout rows, const RowFunctions *functions)
{
  const PetscInt dof       = thb->traits.dof;
  Post           questions = {0}, answers = {0};
  Fault          fault = {0}, missing = {0}; /* A missing row is mostly the result of another fault, so it is told last. */

  PetscFunctionBegin;
  PetscCheck(functions->dim == thb->space->mesh->dim, rows->comm, PETSC_ERR_ARG_INCOMP,
             "The functions of the rows have dimension %d, but the DM has %d", (int)functions->dim, (int)thb->space->mesh->dim);
  PetscCheck(functions->inPatches || thb->traits.domain->patches == 1, rows->comm, PETSC_ERR_ARG_INCOMP,
             "The space has %" PetscInt_FMT " patches; name the functions of the rows with PCBPXTHBSetRowFunctionsInPatches()",
             thb->traits.domain->patches);
  if (functions->count * dof != rows->n)
    FaultSet(&fault, PETSC_ERR_ARG_SIZ,
             "PCBPXTHBSetRowFunctions() named %" PetscInt_FMT " functions of %d components on a rank that has %" PetscInt_FMT " rows",
             functions->count, (int)dof, rows->n);
  else PetscCall(AskOwners(thb->space->mesh, functions, &questions, &fault));
  PetscCall(PostDeliver(rows->comm, &questions));
  PetscCall(Answer(thb->space, &questions, &answers, &fault, &missing));
  PetscCall(PostDeliver(rows->comm, &answers));
  while (PostNext(&answers)) {
    const PetscInt *answer = PostRead(&answers, 2, PetscInt);

    if (answer[1] < 0) continue;
    for (PetscInt c = 0; c < dof; c++) foreign->target[answer[0] * dof + c] = answer[1] * dof + c;
  }
  PetscCall(PostFree(&questions));
  PetscCall(PostFree(&answers));
  PetscCall(FaultRaise(rows->comm, &fault));
  PetscCall(FaultRaise(rows->comm, &missing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpScatter(Foreign *foreign, DM dm, PetscLayout rows)
{
  PetscLayout ours;
  PetscInt   *local, *remote, n = 0;
  int         same;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &foreign->b));
  PetscCall(VecDuplicate(foreign->b, &foreign->x));
  PetscCall(VecGetLayout(foreign->b, &ours));
  PetscCall(PetscMalloc2(rows->n, &local, rows->n, &remote));
  same = rows->n == ours->n;
  for (PetscInt i = 0; i < rows->n; i++) {
    same &= foreign->target[i] == ours->rstart + i;
    local[n]  = i;
    remote[n] = foreign->target[i];
    n += remote[n] >= 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, rows->comm));
  foreign->same = (PetscBool)same;
  PetscCall(PetscSFCreate(rows->comm, &foreign->sf));
  PetscCall(PetscSFSetGraphLayout(foreign->sf, ours, n, local, PETSC_COPY_VALUES, remote));
  PetscCall(PetscFree2(local, remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignSetUp(Foreign *foreign, DM dm, Mat A, const RowFunctions *functions)
{
  PetscLayout rows;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows, NULL));
  PetscCall(PetscMalloc1(rows->n, &foreign->target));
  PetscCall(PetscCalloc1(rows->n, &foreign->scale));
  for (PetscInt i = 0; i < rows->n; i++) foreign->target[i] = -1;
  if (functions->dim) PetscCall(FindNamed(foreign, dm->data, rows, functions));
  else PetscCall(FindNatural(foreign, dm->data, rows));
  PetscCall(SetUpScatter(foreign, dm, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignFree(Foreign *foreign)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(foreign->target));
  PetscCall(PetscFree(foreign->scale));
  PetscCall(PetscSFDestroy(&foreign->sf));
  PetscCall(VecDestroy(&foreign->b));
  PetscCall(VecDestroy(&foreign->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignImport(Foreign *foreign, Vec b)
{
  const PetscScalar *theirs;
  PetscScalar       *ours;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &theirs));
  PetscCall(VecGetArrayWrite(foreign->b, &ours));
  PetscCall(PetscSFReduceBegin(foreign->sf, MPIU_SCALAR, theirs, ours, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(foreign->sf, MPIU_SCALAR, theirs, ours, MPI_REPLACE));
  PetscCall(VecRestoreArrayWrite(foreign->b, &ours));
  PetscCall(VecRestoreArrayRead(b, &theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignExport(Foreign *foreign, Vec b, Vec x)
{
  const PetscScalar *residual, *ours;
  PetscScalar       *theirs;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(b, &residual));
  PetscCall(VecGetArrayRead(foreign->x, &ours));
  PetscCall(VecGetArrayWrite(x, &theirs));
  for (PetscInt i = 0; i < n; i++) theirs[i] = foreign->scale[i] * residual[i];
  PetscCall(PetscSFBcastBegin(foreign->sf, MPIU_SCALAR, ours, theirs, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(foreign->sf, MPIU_SCALAR, ours, theirs, MPI_REPLACE));
  PetscCall(VecRestoreArrayWrite(x, &theirs));
  PetscCall(VecRestoreArrayRead(foreign->x, &ours));
  PetscCall(VecRestoreArrayRead(b, &residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}
