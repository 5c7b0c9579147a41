/* The support extension, and admissible meshes.

   The multilevel support extension S(Q, k) of a cell Q of level l >= k is the union of the supports of the level-k B-splines that do
   not vanish on Q. These are the glued B-splines, so it reaches across interfaces.

   A mesh is strictly admissible of class m if, wherever a cell Q of level l is refined, so is its neighbourhood: the cells of level
   l - m + 1 that meet
   - S(Q, l - m + 2), for a T-admissible mesh. The THB functions on a cell then belong to at most m successive levels.
   - S(Q, l - m + 1), for an H-admissible mesh. The same then holds for the HB functions too.

   The paper states this as Omega^l lying in omega^(l-m+1), a union of cells whose support extensions on that level lie in its
   subdomain. The neighbourhoods are what its refinement algorithm uses to keep that true. */
#include "mesh/admissibility.h"

/* S(Q, k) for a box Q of cells, as boxes of cells of level k. */
static PetscErrorCode SupportExtension(const Multipatch *multipatch, const LevelBox *Q, Index k, Copies *extension)
{
  const Box ancestors = BoxCoarsen(Q->cells, (PetscInt)(Q->level - k));
  const Box functions = TensorFunctionsOn(&multipatch->tensor[Q->patch], k, &ancestors);

  PetscFunctionBeginHot;
  PetscCall(MultipatchFindCopies(multipatch, Q->patch, k, &functions, extension));
  for (PatchBox *part = extension->part; part < extension->part + extension->count; part++)
    part->box = TensorSupport(&multipatch->tensor[part->patch], k, &part->box);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostNeighbourhood(const Mesh *mesh, Grading grading, const LevelBox *Q, Copies *extension, Post *post)
{
  const Index    level = Q->level - grading.m + 1;
  const PetscInt finer = grading.type == GRADING_T;

  PetscFunctionBeginHot;
  PetscCall(SupportExtension(mesh->multipatch, Q, level + finer, extension));
  for (const PatchBox *part = extension->part; part < extension->part + extension->count; part++)
    PetscCall(MarksPostBox(mesh, post, &(LevelBox){part->patch, level, BoxCoarsen(part->box, finer)}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Consecutive selected cells along the first direction form one box. It is passed over if its ancestors are among those of the box before. */
PetscErrorCode PostRequiredCells(const Mesh *mesh, Grading grading, PetscInt level, const Mark selected[], Post *post)
{
  const PetscInt up        = grading.m - 1 - (grading.type == GRADING_T);
  Copies         extension = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    if (mesh->key[t].level != level) continue;
    const Box cells = MeshTileCells(mesh, &mesh->key[t]), lines = BoxLines(cells);
    Box       done = BOX_EMPTY;

    ForBox (line, &lines)
      for (Box run = BoxBefore(line); MeshNextRun(mesh, selected + (size_t)t * mesh->volume, 1, cells.hi[0], &run);) {
        const Box ancestors = BoxCoarsen(run, up);

        if (BoxIncludes(&done, &ancestors)) continue;
        PetscCall(PostNeighbourhood(mesh, grading, &(LevelBox){mesh->key[t].patch, level, run}, &extension, post));
        done = ancestors;
      }
  }
  PetscCall(BufferFree(&extension.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owners of the required cells look at them, so this needs no ghosts. */
static PetscErrorCode MeshIsAdmissible(const Mesh *mesh, Grading grading, const Mark refined[], int *admissible)
{
  Post   post = {0};
  Buffer work = {0};

  PetscFunctionBegin;
  for (PetscInt l = grading.m - 1; l < mesh->levels - 1; l++) PetscCall(PostRequiredCells(mesh, grading, l, refined, &post));
  PetscCall(PostDeliver(mesh->comm, &post));
  *admissible = 1;
  while (*admissible && PostNext(&post)) {
    const LevelBox *required = PostRead(&post, 1, LevelBox);
    const PetscInt  n        = BoxSize(&required->cells);
    State          *state;

    PetscCall(BufferGet(&work, n, &state));
    PetscCall(MeshGetStates(mesh, required->patch, required->level, &required->cells, state));
    for (PetscInt k = 0; k < n; k++) *admissible &= state[k] == REFINED;
  }
  PetscCall(BufferFree(&work));
  PetscCall(PostFree(&post));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, admissible, 1, MPI_INT, MPI_LAND, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Class m implies class m + 1, and a mesh with n levels always has class n. */
PetscErrorCode MeshGetClass(const Mesh *mesh, GradingType type, PetscInt most, PetscInt *m)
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
