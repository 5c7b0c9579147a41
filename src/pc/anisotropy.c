/* Semi-coarsening for the space of a grid.

   Where one direction is coupled much more weakly than another, as on a grid of 100 x 100 x 5 points in a cube, the smoother leaves errors
   that oscillate along it. That direction keeps its knots until the strong one has lost enough of its own.

   The measure is the symbol of the stencil: the energy of a wave of frequency t along direction d, beside the diagonal entry a_ii,

     s_d(t) = sum over j of a_ij cos(t (j_d - i_d)) / a_ii,

   added up over some sample rows i. After k thinnings the smoother must remove the waves from t = pi / 2^(k+1) on. So direction d waits
   while s_d(pi / 2) is far below that of the strongest direction there. This holds for any degree, order and mass term. */
#include "pc/structured.h"

#define SAMPLES     4  /* along each direction */
#define FREQUENCIES 16 /* which bounds the delay */
#define TOLERATED   5  /* the ratio of two symbols that the smoother copes with */

typedef PetscReal Symbol[FREQUENCIES];

/* The points around a sample. It lies so far inside that no fixed row is among them, if the grid has room for that. */
static Box SampleStencil(const StructuredGrid *grid, const Index sample[3], Index centre[3])
{
  Box stencil;

  for (PetscInt d = 0; d < 3; d++) {
    const Index n = grid->axis[d].points, width = grid->axis[d].degree, margin = PetscMin(width + 1, (n - 1) / 2);

    centre[d]     = PetscClipInterval((2 * sample[d] + 1) * n / ((Index)2 * SAMPLES), margin, n - 1 - margin);
    stencil.lo[d] = PetscMax(centre[d] - width, 0);
    stencil.hi[d] = PetscMin(centre[d] + width + 1, n);
  }
  return stencil;
}

/* Adds the symbols of one component of a point, whose stencil has those first rows. */
static PetscErrorCode AddSymbols(Mat A, const Box *stencil, const Index centre[3], const PetscInt first[], PetscInt row, PetscInt component,
                                 Symbol symbol[3])
{
  PetscScalar diagonal, entry;
  PetscInt    k = 0;

  PetscFunctionBegin;
  PetscCall(MatGetValue(A, row + component, row + component, &diagonal));
  if (!PetscIsNormalReal(diagonal)) PetscFunctionReturn(PETSC_SUCCESS);
  ForBox (j, stencil) {
    PetscCall(MatGetValue(A, row + component, first[k++] + component, &entry));
    if (!PetscIsNormalReal(entry)) continue;
    for (PetscInt d = 0; d < 3; d++) {
      /* Each frequency is twice the one before, and cos 2x = 2 cos^2 x - 1. */
      PetscReal wave = PetscCosReal(ldexp(PETSC_PI, -FREQUENCIES) * (PetscReal)(j[d] - centre[d]));

      for (PetscInt f = FREQUENCIES - 1; f >= 0; f--) {
        symbol[d][f] += entry / diagonal * wave;
        wave = 2 * wave * wave - 1;
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt PointNumber(const StructuredGrid *grid, const Index i[3])
{
  return (PetscInt)(i[0] + grid->axis[0].points * (i[1] + grid->axis[1].points * i[2]));
}

static PetscErrorCode AddSample(const StructuredGrid *grid, Mat A, const Index sample[3], Symbol symbol[3])
{
  Index       centre[3];
  const Box   stencil = SampleStencil(grid, sample, centre);
  PetscInt   *first, n = 0;
  PetscLayout rows;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows, NULL));
  PetscCall(PetscMalloc1((size_t)BoxVolume(&stencil) + 1, &first));
  ForBox (j, &stencil) first[n++] = PointNumber(grid, j);
  first[n] = PointNumber(grid, centre);
  PetscCall(DMDAGetRowsOfPoints(grid->da, rows, grid->dof, n + 1, first));
  if (first[n] >= rows->rstart && first[n] < rows->rend)
    for (PetscInt c = 0; c < grid->dof; c++) PetscCall(AddSymbols(A, &stencil, centre, first, first[n], c, symbol));
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureSymbols(const StructuredGrid *grid, Mat A, Symbol symbol[3])
{
  Box       samples = {0};
  PetscBool readable;
  Mat       aij = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &readable, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (!readable) PetscCall(MatGetAIJ(A, &aij));
  for (PetscInt d = 0; d < 3; d++) samples.hi[d] = PetscMin(grid->axis[d].points, SAMPLES);
  ForBox (sample, &samples) PetscCall(AddSample(grid, readable ? A : aij, sample, symbol));
  PetscCall(MatDestroy(&aij));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, symbol, 3 * FREQUENCIES, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A direction does not wait for one that has no knots left. */
static PetscInt ChooseDelay(const StructuredGrid *grid, Symbol symbol[3], PetscInt d)
{
  PetscInt delay = 0;

  for (PetscInt e = 0; e < grid->dim; e++) {
    const PetscInt spans = grid->axis[e].points - grid->axis[e].degree;

    while (delay < FREQUENCIES && spans >> delay > 1 && symbol[e][delay] > TOLERATED * PetscAbsReal(symbol[d][0])) delay++;
  }
  return delay;
}

/* Equal knots are shared between directions, so this one gets a copy. */
static PetscErrorCode DelayThinning(PetscInt delay, Knots **knots)
{
  PetscReal *vector;
  PetscInt   count;
  Knots     *copy;

  PetscFunctionBegin;
  PetscCall(KnotsGetVector(*knots, &count, &vector));
  PetscCall(KnotsCreateFromVector((*knots)->degree, count, vector, (*knots)->degree, 1, &copy));
  PetscCall(PetscFree(vector));
  copy->periodic = (*knots)->periodic;
  copy->delay    = delay;
  PetscCall(KnotsDestroy(knots));
  *knots = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StructuredGridDelayWeakDirections(const StructuredGrid *grid, Mat A, DM dm)
{
  Knots **knots     = ((DM_THB *)dm->data)->space->mesh->multipatch->tensor[0].knots;
  Symbol  symbol[3] = {{0}};

  PetscFunctionBegin;
  if (dm->dim == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureSymbols(grid, A, symbol));
  for (PetscInt d = 0; d < grid->dim; d++) {
    if (grid->axis[d].points == 1) continue;
    const PetscInt delay = ChooseDelay(grid, symbol, d);

    PetscCall(PetscInfo(dm, "Direction %d of the grid keeps its knots for %d levels\n", (int)d, (int)delay));
    if (delay) PetscCall(DelayThinning(delay, knots));
    knots++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
