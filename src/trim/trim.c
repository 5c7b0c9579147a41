/* The refinement that keeps the invariants of trim.h. */
#include "trim/trim.h"

/* The two kinds of cells that those speak of. */
typedef enum { IN_DOMAIN, ON_OUTER_SIDE } CellKind;

/* 1 if a cell meets the domain, 0 if it does not, and -1 if it is not of the kind. The cell is an entry of the states of the mesh. */
static int MeetsDomain(const Mesh *mesh, CellKind kind, size_t entry)
{
  const PetscInt tile = (PetscInt)(entry / mesh->volume);
  Index          cell[3];

  if (kind == IN_DOMAIN) return mesh->cuts->cover[entry] != 0;
  MeshCellAt(mesh, tile, (PetscInt)(entry % mesh->volume), cell);
  const SideSet sides = OuterSidesOfCell(mesh, &mesh->key[tile], cell);

  return sides ? (mesh->cuts->cover[entry] & sides) != 0 : -1;
}

/* Marks the active cells that break one of the invariants. The neighbourhood of class 1 is the support extension. */
static PetscErrorCode MarkLagging(const Mesh *mesh, CellKind kind, Mark lagging[])
{
  const size_t size = (size_t)mesh->owned * mesh->volume;
  Post         post = {0};
  Mark        *marks;

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, 0, NULL, &marks));
  for (size_t k = 0; k < size; k++) marks[k] = mesh->state[k] == REFINED && MeetsDomain(mesh, kind, k) == 1;
  for (PetscInt l = 0; l < mesh->levels - 1; l++) PetscCall(PostRequiredCells(mesh, (Grading){GRADING_H, 1}, l, marks, &post));
  PetscCall(PetscArrayzero(marks, size));
  PetscCall(MarksReceiveBoxes(mesh, &post, ACTIVE, 1, marks));
  for (size_t k = 0; k < size; k++) lagging[k] |= marks[k] && MeetsDomain(mesh, kind, k) == 0;
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshRefineMarked(const Mesh *mesh, Grading grading, const Mark marks[], Mesh **fine)
{
  PetscInt       n     = 0, total, *cells;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  *fine = NULL;
  PetscCall(PetscMalloc1(MeshOwnedCells(mesh), &cells));
  for (size_t k = 0, number = 0; k < (size_t)mesh->owned * mesh->volume; k++) {
    if (marks[k]) cells[n++] = (PetscInt)number;
    number += mesh->state[k] == ACTIVE;
  }
  PetscCallMPI(MPI_Allreduce(&n, &total, 1, MPIU_INT, MPI_SUM, mesh->comm));
  if (total) error = MeshRefine(mesh, grading, n, cells, fine);
  PetscCall(PetscFree(cells));
  PetscFunctionReturn(error);
}

static PetscErrorCode RefineLagging(const Mesh *mesh, Grading grading, Mesh **fine)
{
  Mark *lagging;

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, 0, NULL, &lagging));
  PetscCall(MarkLagging(mesh, IN_DOMAIN, lagging));
  PetscCall(MarkLagging(mesh, ON_OUTER_SIDE, lagging));
  const PetscErrorCode error = MeshRefineMarked(mesh, grading, lagging, fine);

  PetscCall(PetscFree(lagging));
  PetscFunctionReturn(error);
}

static PetscErrorCode CheckNotEmpty(const Mesh *mesh, const Domain *domain)
{
  int          met      = 0;
  CellLevelSet levelSet = {.mesh = mesh, .domain = domain};
  PetscReal    value;

  PetscFunctionBegin;
  for (size_t k = 0; k < (size_t)mesh->owned * mesh->volume; k++) met |= mesh->cuts->cover[k];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &met, 1, MPI_INT, MPI_LOR, mesh->comm));
  if (met) PetscFunctionReturn(PETSC_SUCCESS);
  CellLevelSetMove(&levelSet, 0, 0, (Index[]){0, 0, 0});
  LevelSetEvaluate(domain, 1, levelSet.centre, &value, &levelSet.fault);
  SETERRQ(mesh->comm, PETSC_ERR_USER_INPUT,
          "The trimmed domain is empty: the level set is nowhere negative on %s, and is %g at (%g, %g, %g). Check its sign, or take "
          "smaller cells for a very small domain",
          domain->name, (double)value, (double)levelSet.centre[0], (double)levelSet.centre[1], (double)levelSet.centre[2]);
}

PetscErrorCode MeshTrim(Mesh **mesh, const Domain *domain, Grading grading, const Mesh *known)
{
  Mesh *next = NULL;

  PetscFunctionBegin;
  if (!(*mesh)->weigh) { /* its ranks have equal shares of the patches, and not of the domain */
    (*mesh)->weigh        = WeighTrimmedTile;
    (*mesh)->weighContext = domain;
    PetscCall(MeshRefine(*mesh, grading, 0, NULL, &next));
    PetscCall(MeshDestroy(mesh));
    *mesh = next;
  }
  PetscCall(MeshFindCuts(*mesh, domain, known));
  PetscCall(CheckNotEmpty(*mesh, domain));
  PetscCall(RefineLagging(*mesh, grading, &next));
  while (next) {
    const PetscErrorCode error = MeshFindCuts(next, domain, *mesh);

    PetscCall(MeshDestroy(mesh));
    *mesh = next;
    PetscCall(error);
    PetscCall(RefineLagging(*mesh, grading, &next));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
