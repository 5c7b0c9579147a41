/* Strict admissibility of class m: where a cell Q of level l is refined, so are the cells of level l - m + 1 that meet
   the multilevel support extension S(Q, l - m + 2), for T, or S(Q, l - m + 1), for H. */
#include "mesh/refine.h"

/* From this class on, a halo saves too little by leaving out the coarsest levels. */
#define UNGRADED 5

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

/* The owners of the required cells look at them, so this needs no ghosts. */
static PetscErrorCode MeshIsAdmissible(const Mesh *mesh, Grading grading, const Mark refined[], int *admissible)
{
  Post   post = {0};
  Buffer work = {0};

  PetscFunctionBegin;
  for (PetscInt l = grading.m - 1; l < mesh->levels - 1; l++) PetscCall(GradingPostRequired(mesh, grading, l, refined, &post));
  PetscCall(PostDeliver(mesh->comm, &post));
  for (*admissible = 1; *admissible && PostNext(&post);) {
    const LevelBox *required = PostRead(&post, 1, LevelBox);
    const PetscInt  n        = BoxSize(&required->cells);
    State          *state;

    PetscCall(BufferGet(&work, n, &state));
    PetscCall(MeshGetStates(mesh, required->level, &required->cells, state));
    for (PetscInt k = 0; k < n; k++) *admissible &= state[k] == REFINED;
  }
  PetscCall(BufferFree(&work));
  PetscCall(PostFree(&post));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, admissible, 1, MPI_INT, MPI_LAND, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The class, or `most` if that is less. A mesh of one class is of all higher ones, and of the class of its number of levels. */
static PetscErrorCode FindClass(const Mesh *mesh, GradingType type, PetscInt most, PetscInt *m)
{
  Mark *refined;
  int   admissible = 0;

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, 0, NULL, &refined));
  MarksAddRefined(mesh, refined);
  for (*m = 2; *m < PetscMin(most, mesh->levels); ++*m) {
    PetscCall(MeshIsAdmissible(mesh, (Grading){type, *m}, refined, &admissible));
    if (admissible) break;
  }
  PetscCall(PetscFree(refined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshGetClass(const Mesh *mesh, GradingType type, PetscInt *m)
{
  return FindClass(mesh, type, MAX_LEVELS, m);
}

/* In class m, the functions on a cell are at most m - 1 levels coarser than the cell, and so are the active cells next to it. */
PetscErrorCode MeshGetDepth(const Mesh *mesh, GradingType type, PetscInt *depth)
{
  PetscInt m = UNGRADED;

  PetscFunctionBegin;
  if (mesh->size > 1) PetscCall(FindClass(mesh, type, UNGRADED, &m));
  *depth = m < UNGRADED ? 2 * (m - 1) : MAX_LEVELS;
  PetscFunctionReturn(PETSC_SUCCESS);
}
