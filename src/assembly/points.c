/* A spline at points that any rank asks for.

   A question goes to the rank whose stretch of the curve passes through the point. That rank owns the tile of the active cell
   there, or a descendant of it; in that case it passes the question on. */
#include "assembly/assembly.h"
#include "space/extraction.h"
#include "geometry/map.h"

typedef struct {
  PetscMPIInt asker;
  PetscInt    number, level; /* the active cell is of this level at most */
  Index       cell[3];       /* of the finest level, where it need not exist */
  PetscReal   place[3];      /* within it, from 0 to 1 */
} Question;

/* A point on a break belongs to the cell above it. */
static void Locate(const Knots *knots, Index level, PetscReal u, Index *cell, PetscReal *place)
{
  const Index cells = (Index)1 << level;
  PetscInt    span = 0, end = knots->spans;

  while (end - span > 1) {
    const PetscInt middle = (span + end) / 2;

    if (knots->breaks[middle] <= u) span = middle;
    else end = middle;
  }
  *place = (u - knots->breaks[span]) / (knots->breaks[span + 1] - knots->breaks[span]) * (PetscReal)cells;
  *cell  = PetscMin((Index)*place, cells - 1);
  *place -= (PetscReal)*cell;
  *cell += span * cells;
}

/* Looks for the cell of a point from question.level down, as far as the tiles are this rank's; then posts the question on. */
static PetscErrorCode Forward(const Mesh *mesh, Question question, Post *post, int *travelling)
{
  PetscMPIInt owner;

  PetscFunctionBegin;
  for (;; question.level--) {
    const Box     cell = BoxCoarsen(BoxOf(question.cell), mesh->levels - 1 - question.level);
    const TileKey key  = MeshTileOf(mesh, question.level, cell.lo);
    State         state;

    owner = MeshOwner(mesh, &key);
    if (owner != mesh->rank) break;
    PetscCall(MeshGetStates(mesh, question.level, &cell, &state));
    if (state != ABSENT) break;
  }
  *travelling |= owner != mesh->rank;
  PetscCall(PostWrite(post, owner, 1, &question));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings each question to the owner of its active cell. */
static PetscErrorCode Ask(const Mesh *mesh, PetscInt n, const PetscReal parameters[], Post *questions)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    Question question = {.number = k, .level = mesh->levels - 1, .asker = mesh->rank};

    for (PetscInt d = 0; d < mesh->dim; d++, parameters++)
      Locate(mesh->tensor.knots[d], mesh->levels - 1, PetscClipInterval(*parameters, 0, 1), &question.cell[d], &question.place[d]);
    PetscCall(PostWrite(questions, mesh->rank, 1, &question));
  }
  for (int travelling = 1; travelling;) {
    Post next = {0};

    travelling = 0;
    while (PostNext(questions)) PetscCall(Forward(mesh, *PostRead(questions, 1, Question), &next, &travelling));
    PetscCall(PostFree(questions));
    *questions = next;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &travelling, 1, MPI_INT, MPI_LOR, mesh->comm));
    if (travelling) PetscCall(PostDeliver(mesh->comm, questions));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GridSetPoint(Grid *grid, const Question *question)
{
  const Mesh    *mesh  = grid->mesh;
  const PetscInt up    = mesh->levels - 1 - question->level;
  const Index    finer = (Index)1 << up;
  const Box      cell  = BoxCoarsen(BoxOf(question->cell), up);

  PetscFunctionBegin;
  for (PetscInt d = 0; d < mesh->dim; d++)
    grid->rule[d] = (Rule){1, {((PetscReal)(question->cell[d] % finer) + question->place[d]) / (PetscReal)finer}, {1}};
  PetscCall(GridSetCells(grid, question->level, &cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An answer is the number of the question, and for each component the value and the gradient. */
static PetscErrorCode Answer(const Problem *problem, const PetscScalar local[], Post *questions, Post *answers)
{
  Extraction extraction = {0};
  Grid       grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, problem->space->mesh, problem->geometry, 0));
  while (PostNext(questions)) {
    const Question *question = PostRead(questions, 1, Question);

    PetscCall(GridSetPoint(&grid, question));
    PetscCall(ExtractionStart(&extraction, problem->space, grid.level, &grid.functions));
    PetscCall(PostWrite(answers, question->asker, 1, &question->number));
    for (PetscInt c = 0; c < problem->dof; c++) {
      const PetscScalar *coefficient;
      PetscScalar        result[4] = {0};

      PetscCall(ExtractionExpand(&extraction, local + c, problem->dof, &coefficient));
      PetscCall(GridEvaluate(&grid, VALUE, coefficient, result));
      PetscCall(GridEvaluateGradient(&grid, coefficient, result + 1));
      PetscCall(PostWrite(answers, question->asker, 4, result));
    }
  }
  PetscCall(PostDeliver(grid.mesh->comm, answers));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(GridFree(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MapPoints(const Nurbs *geometry, PetscInt n, const PetscReal parameters[], PetscReal x[])
{
  for (PetscInt k = 0; k < n; k++) {
    PetscReal u[3] = {0, 0, 0}, image[3], jacobian[3][3];

    for (PetscInt d = 0; d < geometry->dim; d++, parameters++) u[d] = PetscClipInterval(*parameters, 0, 1);
    NurbsEvaluate(geometry, u, image, jacobian);
    for (PetscInt d = 0; d < geometry->dim; d++) *x++ = image[d];
  }
}

PetscErrorCode EvaluateAtPoints(const Problem *problem, const PetscScalar local[], PetscInt n, const PetscReal parameters[], PetscReal x[],
                                PetscScalar values[], PetscScalar gradients[])
{
  const size_t dim = problem->space->mesh->dim, dof = problem->dof;
  Post         questions = {0}, answers = {0};

  PetscFunctionBegin;
  PetscCall(Ask(problem->space->mesh, values || gradients ? n : 0, parameters, &questions));
  PetscCall(Answer(problem, local, &questions, &answers));
  while (PostNext(&answers)) {
    const size_t first = *PostRead(&answers, 1, PetscInt) * dof;

    for (size_t k = first; k < first + dof; k++) {
      const PetscScalar *result = PostRead(&answers, 4, PetscScalar);

      if (values) values[k] = result[0];
      if (gradients) PetscCall(PetscArraycpy(gradients + k * dim, result + 1, dim));
    }
  }
  if (x) MapPoints(problem->geometry, n, parameters, x);
  PetscCall(PostFree(&questions));
  PetscCall(PostFree(&answers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
