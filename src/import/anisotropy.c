#include "import/anisotropy.h"

#define SAMPLES     4  /* along each direction */
#define FREQUENCIES 16 /* which bounds the delay */

typedef PetscReal Symbol[FREQUENCIES];

/* The points around a sample. It lies so far inside that no fixed row is among them, if the grid has room for that. */
static Box SampleStencil(const PointGrid *grid, const Index sample[3], Index centre[3])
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

static PetscInt PointNumber(const PointGrid *grid, const Index i[3])
{
  return (PetscInt)(i[0] + grid->axis[0].points * (i[1] + grid->axis[1].points * i[2]));
}

static PetscErrorCode AddSample(const PointGrid *grid, Mat A, const Index sample[3], Symbol symbol[3])
{
  Index       centre[3];
  const Box   stencil = SampleStencil(grid, sample, centre);
  PetscInt   *first, n = 0, row = PointNumber(grid, centre);
  PetscLayout rows;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rows, NULL));
  PetscCall(PointGridGetRowsOfPoints(grid, rows, grid->dof, 1, &row));
  if (row < rows->rstart || row >= rows->rend) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(BoxSize(&stencil), &first));
  ForBox (j, &stencil) first[n++] = PointNumber(grid, j);
  PetscCall(PointGridGetRowsOfPoints(grid, rows, grid->dof, n, first));
  for (PetscInt c = 0; c < grid->dof; c++) PetscCall(AddSymbols(A, &stencil, centre, first, row, c, symbol));
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A direction does not wait for one that has no knots left. */
static PetscInt ChooseDelay(const PointGrid *grid, Symbol symbol[3], PetscReal tolerated, PetscInt d)
{
  PetscInt delay = 0;

  for (PetscInt e = 0; e < grid->dim; e++) {
    const PetscInt spans = grid->axis[e].points - grid->axis[e].degree;

    while (delay < FREQUENCIES && spans >> delay > 1 && symbol[e][delay] > tolerated * PetscAbsReal(symbol[d][0])) delay++;
  }
  return delay;
}

PetscErrorCode PointGridFindDelays(const PointGrid *grid, Mat A, PetscReal tolerated, PetscInt delay[3])
{
  Symbol symbol[3] = {{0}};
  Box    samples   = {0};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) samples.hi[d] = PetscMin(grid->axis[d].points, SAMPLES);
  ForBox (sample, &samples) PetscCall(AddSample(grid, A, sample, symbol));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, symbol, 3 * FREQUENCIES, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)A)));
  for (PetscInt d = 0; d < grid->dim; d++)
    if (grid->axis[d].points > 1) *delay++ = ChooseDelay(grid, symbol, tolerated, d);
  PetscFunctionReturn(PETSC_SUCCESS);
}
