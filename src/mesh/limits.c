#include "mesh/limits.h"

/* How many boxes of a level, from the largest down, go into the bound on their union. */
#define MOST_BOXES 1000

PetscErrorCode CheckCountable(MPI_Comm comm, PetscReal count)
{
  PetscFunctionBegin;
  PetscCheck(count <= (PetscReal)PETSC_INT_MAX, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The levels would have at least %.4g cells or coefficients, more than PetscInt can count; use fewer, or a PETSc with 64-bit "
             "indices",
             (double)count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckLevelCount(MPI_Comm comm, PetscInt levels)
{
  PetscFunctionBegin;
  PetscCheck(levels <= MAX_LEVELS, comm, PETSC_ERR_ARG_OUTOFRANGE, "Refining would make %d levels; the limit is %d", (int)levels,
             MAX_LEVELS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of all levels, when a mesh with so many refined cells has been refined uniformly. */
static PetscReal CountCells(const Mesh *mesh, PetscReal refined, PetscInt refinements)
{
  const PetscReal coarsest = mesh->multipatch->cells, children = 1 << mesh->dim;

  for (PetscInt k = 0; k < refinements; k++) refined = coarsest + children * refined;
  return coarsest + children * refined;
}

/* A space holds for each cell of each level at least the cell's state, and the state and two numbers of a function. */
static PetscErrorCode CheckStorable(const Mesh *mesh, PetscReal cells)
{
  const double bytes = cells / mesh->size * (2 * sizeof(State) + 2 * sizeof(PetscInt));

  PetscFunctionBegin;
  if (bytes >= MEMORY_NEGLIGIBLE) PetscCall(MemoryCheckAvailable(mesh->comm, bytes, "the space"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCheckGrowth(const Mesh *mesh, PetscReal refined)
{
  const PetscReal cells = CountCells(mesh, (PetscReal)MeshRefinedCells(mesh) + refined, 0);

  PetscFunctionBegin;
  PetscCall(CheckCountable(mesh->comm, cells));
  PetscCall(CheckStorable(mesh, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of a level that a box refines. */
static Box RefinedBy(const LevelBox *box, PetscInt level)
{
  return box->level > level ? BoxCoarsen(box->cells, (PetscInt)box->level - level) : BOX_EMPTY;
}

/* Adds to *refined a lower bound on the cells of a level that the boxes refine: each box in turn, less its overlaps with those before. */
static PetscErrorCode AddUnion(const Mesh *mesh, PetscInt n, const LevelBox boxes[], PetscInt level, PetscReal *refined)
{
  PetscReal *fresh;
  PatchBox   taken = {0, BOX_EMPTY};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &fresh));
  for (PetscInt round = 0; round < MOST_BOXES; round++) {
    const PatchBox before = taken;
    struct {
      double cells;
      int    rank;
    } best = {0, mesh->rank};

    for (PetscInt b = 0; b < n; b++) {
      const Box cells   = RefinedBy(&boxes[b], level),
                overlap = BoxIntersect(cells, boxes[b].patch == before.patch ? &before.box : &BOX_EMPTY);

      fresh[b] = round ? fresh[b] - BoxVolume(&overlap) : BoxVolume(&cells);
      if (fresh[b] <= best.cells) continue;
      best.cells = fresh[b];
      taken      = (PatchBox){boxes[b].patch, cells};
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, mesh->comm));
    if (best.cells == 0) break;
    PetscCallMPI(MPI_Bcast(&taken, sizeof(taken), MPI_BYTE, best.rank, mesh->comm));
    *refined += best.cells;
  }
  PetscCall(PetscFree(fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overlaps are looked into only if the boxes would be too large without them. */
PetscErrorCode MeshCountPlan(const Mesh *mesh, PetscInt n, const LevelBox boxes[], PetscInt refinements, PetscInt dof, PetscReal *cells)
{
  const PetscReal limit  = (PetscReal)PETSC_INT_MAX / (PetscReal)dof;
  PetscInt        levels = mesh->levels;
  PetscReal       sum = 0, largest = 0, inUnion = 0; /* the cells that the boxes refine: added up, by one box, and at least by all */

  PetscFunctionBegin;
  for (PetscInt b = 0; b < n; b++) {
    PetscReal refined = 0;

    for (PetscInt l = 0; l < boxes[b].level; l++) {
      const Box parents = RefinedBy(&boxes[b], l);

      refined += BoxVolume(&parents);
    }
    levels  = PetscMax(levels, (PetscInt)boxes[b].level + 1);
    largest = PetscMax(largest, refined);
    sum += refined;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &levels, 1, MPIU_INT, MPI_MAX, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPIU_SUM, mesh->comm));
  if (sum > 0) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPIU_MAX, mesh->comm));
  PetscCall(CheckLevelCount(mesh->comm, levels + refinements));
  for (PetscInt l = levels - 2; l >= 0; l--) {
    if (CountCells(mesh, sum, refinements) <= limit || CountCells(mesh, inUnion, refinements) > limit) break;
    PetscCall(AddUnion(mesh, n, boxes, l, &inUnion));
  }
  *cells = CountCells(mesh, PetscMax(inUnion, (PetscReal)MeshRefinedCells(mesh)), refinements);
  PetscCall(CheckCountable(mesh->comm, *cells * (PetscReal)dof));
  *cells = PetscMax(*cells, CountCells(mesh, largest, refinements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCheckPlan(const Mesh *mesh, PetscInt n, const LevelBox boxes[], PetscInt refinements, PetscInt dof)
{
  PetscReal cells = 0;

  PetscFunctionBegin;
  PetscCall(MeshCountPlan(mesh, n, boxes, refinements, dof, &cells));
  PetscCall(CheckStorable(mesh, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}
