/* How many levels a matrix needs, where a mass term takes the place of the coarser ones.

   The basis sums to 1, and a stiffness term vanishes on constants. So the sum of a row of K + c M, over the columns of its own component,
   is its mass term alone. The root of the diagonal entry over that sum is about 1 / (h sqrt(c)): the number of cells over which the
   response to a point load decays. This decay length halves with each coarser level, and a smoother alone solves a level on which it is
   short. A row whose sum is not positive has no such length, and asks for all levels. That includes the rows of HB-splines that overlap
   other levels, unless their mass term is far the larger. */
#include "dm/dmthb.h"
#include "pc/pcbpxthb.h"

#define FEWEST_ROWS 5000  /* below which the coarse levels cost too little to matter */
#define SAMPLES     2000  /* rows of each rank, at least */
#define ROUNDING    1e-12 /* a sum of this size beside the diagonal entry stands for 0 */
#define NO_DECAY    100   /* stands for the length of a row without a mass term, so that a few such rows decide nothing */
#define SHORT_DECAY 1.5   /* the greatest mean length on the coarsest level that is kept */
#define LONG_DECAY  4     /* a greater mean length asks for all levels, whatever else holds */

typedef struct {
  PetscReal rows, massless;     /* how many were looked at, and how many of those have no decay length */
  PetscReal finest;             /* how many of them are of the finest level */
  PetscReal length[MAX_LEVELS]; /* the sum of the lengths, by the level of their function */
} DecayLengths;

/* A row with nothing beside its diagonal is a constraint, and is left out. */
static void AddRow(const Blocks *blocks, PetscInt dof, PetscInt i, PetscInt level, PetscInt finest, DecayLengths *lengths)
{
  const SparseRow own = RowsGet(&blocks->own, i), ghost = blocks->ghosts ? RowsGet(&blocks->ghost, i) : (SparseRow){0};
  PetscReal       diagonal = 0, others = 0;

  for (PetscInt k = 0; k < own.length; k++) {
    if (own.column[k] == i) diagonal = own.value[k];
    else if (dof == 1 || own.column[k] % dof == i % dof) others += own.value[k];
  }
  for (PetscInt k = 0; k < ghost.length; k++)
    if (blocks->global[ghost.column[k]] % dof == i % dof) others += ghost.value[k];
  if (others == 0) return;
  lengths->rows++;
  if (level == finest) lengths->finest++;
  if (diagonal > 0 && diagonal + others > ROUNDING * diagonal) lengths->length[level] += PetscSqrtReal(diagonal / (diagonal + others));
  else lengths->massless++;
}

/* The rows of a rank are ordered by level. Level l has those before end[l] that no coarser level has. */
static void FindEndsOfLevels(const Space *space, PetscInt dof, PetscInt end[])
{
  PetscInt rows = 0;

  for (PetscInt l = 0; l < space->mesh->levels; l++) {
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) rows += space->unknowns.of[s] < 0 ? 0 : dof;
    end[l] = rows;
  }
}

/* Looks at one row in each `stride`, at a random place so as not to fall into step with the lines of the mesh. It stops as soon
   as the rows without a mass term have decided the matter. */
static PetscErrorCode SampleRows(const Space *space, PetscInt dof, Mat A, const PetscInt target[], DecayLengths *lengths)
{
  const PetscInt stride = PetscMax(space->unknowns.total * dof / (SAMPLES * space->mesh->size), 1), finest = space->mesh->levels - 1;
  PetscInt       end[MAX_LEVELS] = {0}, rows;
  Blocks         blocks;

  PetscFunctionBegin;
  FindEndsOfLevels(space, dof, end);
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatGetBlocks(A, &blocks));
  for (PetscInt first = 0; first + stride <= blocks.columns; first += stride) {
    const PetscInt i = first + (PetscInt)(PetscAbsReal(PseudoRandom(first)) * (PetscReal)stride) % stride, row = target ? target[i] : i;
    PetscInt       level = 0;

    if (row < 0) continue;
    while (level < finest && row >= end[level]) level++;
    AddRow(&blocks, dof, i, level, finest, lengths);
    if (NO_DECAY * lengths->massless * (PetscReal)stride > LONG_DECAY * (PetscReal)rows) break;
  }
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, lengths, sizeof(*lengths) / sizeof(PetscReal), MPIU_REAL, MPIU_SUM, space->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean over the rows, in cells of the level `lowest` or of their own, whichever is coarser. */
static PetscReal MeanLength(const DecayLengths *lengths, PetscInt lowest)
{
  PetscReal sum = NO_DECAY * lengths->massless;

  for (PetscInt l = 0; l < MAX_LEVELS; l++) sum += ldexp(lengths->length[l], (int)PetscMin(lowest - l, 0));
  return sum / lengths->rows;
}

/* The same limit for doing without any coarser level. That takes about three iterations for each cell of the length, but saves most of
   the set-up. The saving is twice as large if the functions are spread over the levels as if all are on the finest. */
static PetscReal ShortDecayAlone(const DecayLengths *lengths)
{
  return LONG_DECAY - 2 * lengths->finest / lengths->rows;
}

PetscErrorCode CountNeededLevels(DM dm, Mat A, const PetscInt target[], PetscInt *needed)
{
  const DM_THB  *thb     = dm->data;
  const PetscInt finest  = thb->space->mesh->levels - 1;
  DecayLengths   lengths = {0};

  PetscFunctionBegin;
  *needed = 0;
  if (thb->space->unknowns.total < FEWEST_ROWS / thb->traits.dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SampleRows(thb->space, thb->traits.dof, A, target, &lengths));
  if (lengths.rows == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(A, "The mean decay length is %g cells\n", (double)MeanLength(&lengths, finest)));
  for (PetscInt count = 1; count <= MAX_LEVELS; count++) {
    if (!(MeanLength(&lengths, finest + 1 - count) <= (count == 1 ? ShortDecayAlone(&lengths) : SHORT_DECAY))) continue;
    *needed = count;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
