/* Strict admissibility of class m: where a cell Q of level l is refined, so are the cells of level l - m + 1 that meet
   the multilevel support extension S(Q, l - m + 2), for T, or S(Q, l - m + 1), for H. */
#include "mesh/refine.h"

static LevelBox Required(const Mesh *mesh, Grading grading, Index level, const Box *cells)
{
  const Index required = level - grading.m + 1, extended = required + (grading.type == GRADING_T);
  const Box   ancestors = BoxCoarsen(*cells, (PetscInt)(level - extended));
  const Box   functions = TensorFunctionsOn(&mesh->tensor, extended, &ancestors);

  return (LevelBox){required, BoxCoarsen(TensorSupport(&mesh->tensor, extended, &functions), (PetscInt)(extended - required))};
}

PetscErrorCode GradingPostRequired(const Mesh *mesh, Grading grading, PetscInt level, const Mark selected[], Post *post)
{
  LevelBox last = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    if (mesh->key[t].level != level) continue;
    const Box cells = MeshTileCells(mesh, &mesh->key[t]), lines = BoxLines(cells);

    ForBox (line, &lines)
      for (Box run = BoxBefore(line); MeshNextRun(mesh, selected + (size_t)t * mesh->volume, 1, cells.hi[0], &run);) {
        const LevelBox required = Required(mesh, grading, level, &run);

        if (memcmp(&required, &last, sizeof(last)) != 0) PetscCall(MarksPostBox(mesh, post, &required));
        last = required;
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises the class above the highest that a run of refined cells breaks. A run may keep one class and break a higher one. */
static PetscErrorCode RaiseClass(const Mesh *mesh, Index level, const Box *run, Buffer *work, Grading *grading)
{
  PetscFunctionBegin;
  for (PetscInt m = (PetscInt)level + 1; m >= grading->m; m--) {
    const LevelBox required = Required(mesh, (Grading){grading->type, m}, level, run);
    const PetscInt n        = BoxSize(&required.cells);
    PetscInt       refined  = 0;
    State         *state;

    PetscCall(BufferGet(work, n, &state));
    PetscCall(MeshGetStates(mesh, required.level, &required.cells, state));
    for (PetscInt k = 0; k < n; k++) refined += state[k] == REFINED;
    if (refined < n) grading->m = m + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshGetClass(const Mesh *mesh, GradingType type, PetscInt *m)
{
  Grading grading = {type, 2};
  Buffer  work    = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box cells = MeshTileCells(mesh, &mesh->key[t]), lines = BoxLines(cells);

    ForBox (line, &lines)
      for (Box run = BoxBefore(line); MeshNextRun(mesh, MeshTileStates(mesh, t), REFINED, cells.hi[0], &run);)
        PetscCall(RaiseClass(mesh, mesh->key[t].level, &run, &work, &grading));
  }
  PetscCall(BufferFree(&work));
  PetscCallMPI(MPI_Allreduce(&grading.m, m, 1, MPIU_INT, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
