#include "import/sides.h"

/* The sides of a patch at which a component has free rows: in the outermost layer of functions, and in the next. */
typedef struct {
  SideSet outer, next;
} FreeLayers;

/* Notes the layers of a box of free functions, and of their copies in other patches. */
static PetscErrorCode NoteLayers(const Multipatch *multipatch, const Run *run, const Box *box, Copies *copies, PetscInt dof,
                                 FreeLayers layers[])
{
  PetscFunctionBeginHot;
  PetscCall(MultipatchFindCopies(multipatch, run->patch, run->level, box, copies));
  for (const PatchBox *copy = copies->part; copy < copies->part + copies->count; copy++) {
    const Box   all = TensorFunctions(&multipatch->tensor[copy->patch], run->level);
    FreeLayers *at  = &layers[copy->patch * dof];

    for (PetscInt side = 0; side < 2 * multipatch->dim; side++) {
      const PetscInt d        = side / 2;
      const Index    distance = side % 2 ? all.hi[d] - copy->box.hi[d] : copy->box.lo[d] - all.lo[d];

      if (distance == 0) at->outer |= (SideSet)(1 << side);
      if (distance == 1) at->next |= (SideSet)(1 << side);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `misplaced` gets the first free row of a function that the space leaves out of its unknowns. */
static PetscErrorCode FindFreeLayers(const RowMap *map, const unsigned char free[], FreeLayers layers[], PetscInt *misplaced)
{
  const Space *space  = map->space;
  Copies       copies = {0};

  PetscFunctionBegin;
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt c = 0; c < map->dof; c++)
      for (PetscInt k = 0; k < run->length; k++) {
        const PetscInt first = k;
        Box            box   = RunBox(run);

        while (k < run->length && free[(run->slot + k) * map->dof + c]) k++;
        if (k == first) continue;
        box.lo[0] = run->index[0] + first;
        box.hi[0] = run->index[0] + k;
        PetscCall(NoteLayers(space->mesh->multipatch, run, &box, &copies, map->dof, layers + c));
        if (run->dirichlet) *misplaced = PetscMin(*misplaced, map->row[run->slot + first] + c);
      }
  PetscCall(BufferFree(&copies.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the matrix has as many constrained rows as the sides need, then they are merely in other places. */
static PetscErrorCode CheckNamedSides(const RowMap *map, PetscInt constrained, PetscInt misplaced)
{
  const PetscInt needed = (map->space->functions.total - map->space->unknowns.total) * map->dof;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &misplaced, 1, MPIU_INT, MPI_MIN, map->layout->comm));
  if (misplaced == PETSC_INT_MAX) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(
      constrained != needed, map->layout->comm, PETSC_ERR_ARG_WRONG,
      "The matrix has the %" PetscInt_FMT " diagonal rows that the Dirichlet sides need, but row %" PetscInt_FMT
      " is not a diagonal row. So its numbering is likely to be another, or the sides are others; check PCBPXTHBSetRowFunctions() and "
      "-dm_thb_dirichlet",
      needed, misplaced);
  SETERRQ(map->layout->comm, PETSC_ERR_ARG_WRONG,
          "Row %" PetscInt_FMT " belongs to a Dirichlet function, but is not a diagonal row. The sides need %" PetscInt_FMT
          " diagonal rows, and the matrix has %" PetscInt_FMT "; check -dm_thb_dirichlet, or leave it out to have the sides found",
          misplaced, needed, constrained);
}

PetscErrorCode FindDirichletSides(const Description *description, const RowMap *map, const ConstrainedRows *constrained, SideSet *sides[])
{
  const Multipatch *multipatch = map->space->mesh->multipatch;
  const PetscInt    n          = multipatch->patches * map->dof;
  const PetscBool   described  = (PetscBool)(description->sidesGiven && map->order != ROWS_OF_DM);
  PetscInt          misplaced  = PETSC_INT_MAX;
  unsigned char    *free;
  FreeLayers       *layers;
  PetscErrorCode    error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &layers));
  PetscCall(RowMapFindFree(map, constrained->is, &free));
  PetscCall(FindFreeLayers(map, free, layers, &misplaced));
  PetscCall(PetscFree(free));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, layers, (PetscMPIInt)(n * sizeof(*layers)), MPI_BYTE, MPI_BOR, map->layout->comm));
  PetscCall(PetscMalloc1(n, sides));
  for (PetscInt k = 0; k < n; k++) {
    const SideSet named = described || map->order == ROWS_OF_DM ? map->space->dirichlet[k / map->dof] : 0;

    (*sides)[k] = (SideSet)((named | (described ? 0 : layers[k].next)) & ~layers[k].outer & ~multipatch->glued[k / map->dof]);
  }
  PetscCall(PetscFree(layers));
  if (described) error = CheckNamedSides(map, constrained->total, misplaced);
  if (error) PetscCall(PetscFree(*sides));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
