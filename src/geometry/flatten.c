/* From a (T)HB geometry to a tensor-product patch.

   Going up the levels, the map so far is refined and truncated, and the control points of the level's active functions are added to it.
   The basis and its truncation are those of space/. Its Mesh and Space are not used: they communicate, and stop at a lower degree. */
#include "geometry/spline.h"
#include "space/basis.h"
#include "space/truncation.h"

PetscInt SplineFinestLevel(const Spline *spline)
{
  Index finest = 0;

  for (PetscInt b = 0; b < spline->boxes; b++) finest = PetscMax(finest, spline->box[b].level);
  return (PetscInt)finest;
}

PetscReal SplineFinestFunctions(const Spline *spline)
{
  const PetscReal added     = ldexp(1, (int)SplineFinestLevel(spline)) - 1; /* the knots that each span gains */
  PetscReal       functions = 1;

  for (PetscInt d = 0; d < spline->dim; d++)
    functions *= KnotVectorFunctions(&spline->knots[d]) + added * KnotVectorCells(&spline->knots[d]);
  return functions;
}

/* The B-splines of all levels. Their two-scale relation is not used, since it is tabulated only up to the degrees of a space. */
static PetscErrorCode CreateTensor(const Spline *spline, Tensor *tensor)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    const KnotVector *knots = &spline->knots[d];

    if (d < spline->dim) PetscCall(KnotsCreateFromVector(knots->degree, knots->count, knots->value, knots->degree, 1, &tensor->knots[d]));
    else PetscCall(KnotsCreate(0, 1, (PetscReal[]){0, 1}, NULL, &tensor->knots[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnotVectorOfLevel(const Knots *knots, PetscInt level, KnotVector *vector)
{
  PetscFunctionBegin;
  *vector = (KnotVector){.degree = knots->degree, .count = (PetscInt)KnotsFunctions(knots, level) + knots->degree + 1};
  PetscCall(PetscMalloc1(vector->count, &vector->value));
  for (PetscInt j = 0; j < vector->count; j++) vector->value[j] = KnotsPosition(knots, level, KnotsBreak(knots, level, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a state to the cells of a box, in an array over all cells of their level. */
static void SetStates(const Box *all, Box cells, State value, State state[])
{
  const Box lines = BoxLines(cells);

  ForBox (i, &lines) memset(state + BoxOffset(all, i), value, BoxWidth(&cells, 0));
}

/* The states of all cells of a level. A box grows to whole parents, on its own level and on each coarser one. */
static void GetCellStates(const Spline *spline, PetscInt level, const Box *all, State state[])
{
  SetStates(all, *all, level ? ABSENT : ACTIVE, state);
  for (const LevelBox *box = spline->box; box < spline->box + spline->boxes; box++) {
    if (box->level < level) continue;
    Box siblings = BoxCoarsen(box->cells, (PetscInt)box->level - level + 1);

    for (PetscInt d = 0; d < 3; d++) {
      siblings.lo[d] *= 2;
      siblings.hi[d] *= 2;
    }
    SetStates(all, BoxIntersect(siblings, all), ACTIVE, state);
  }
  for (const LevelBox *box = spline->box; box < spline->box + spline->boxes; box++)
    if (box->level > level) SetStates(all, BoxCoarsen(box->cells, (PetscInt)box->level - level), REFINED, state);
}

/* Truncates, enters the control points of one level, and counts on in *active even if the spline has too few. */
static PetscErrorCode AddLevel(const Spline *spline, const Tensor *tensor, PetscInt level, Spline *flat, PetscInt *active)
{
  const Box    cells = TensorCells(tensor, level), functions = TensorFunctions(tensor, level);
  DoubleBuffer work = {0};
  State       *ofCell;
  const State *state;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work.current, BoxSize(&cells), &ofCell));
  GetCellStates(spline, level, &cells, ofCell);
  PetscCall(ClassifyBSplinesFromCells(tensor, spline->dim, level, &functions, &work, &state));
  for (PetscInt i = 0; i < flat->points; i++) {
    if (!TermSurvives(spline->truncated, (PetscBool)(state[i] != ABSENT))) PetscCall(PetscArrayzero(flat->point[i], 3));
    if (state[i] != ACTIVE) continue;
    if (*active < spline->points)
      for (PetscInt c = 0; c < 3; c++) flat->point[i][c] += spline->point[*active][c];
    ++*active;
  }
  PetscCall(DoubleBufferFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes down the levels of direction d for as long as their knots can express the map. */
static PetscErrorCode RemoveLevels(const Knots *knots, PetscInt d, PetscInt finest, Spline *flat)
{
  PetscFunctionBegin;
  for (PetscInt level = finest - 1; level >= 0; level--) {
    KnotVector vector;
    PetscBool  removed;

    PetscCall(KnotVectorOfLevel(knots, level, &vector));
    PetscCall(SplineRemoveKnots(flat, d, vector, &removed));
    if (!removed) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineFlatten(const Spline *spline, Spline *flat, PetscInt *active)
{
  const PetscInt finest = SplineFinestLevel(spline);
  Tensor         tensor = {0};

  PetscFunctionBegin;
  *flat   = (Spline){.dim = spline->dim, .coordinates = spline->coordinates, .place = spline->place};
  *active = 0;
  PetscCall(CreateTensor(spline, &tensor));
  for (PetscInt level = 0; level <= finest; level++) {
    for (PetscInt d = 0; d < spline->dim; d++) {
      KnotVector vector;

      PetscCall(KnotVectorOfLevel(tensor.knots[d], level, &vector));
      PetscCall(SplineInsertKnots(flat, d, vector));
    }
    if (!level) PetscCall(SplineAllocatePoints(flat, (PetscInt)SplineFunctions(flat)));
    PetscCall(AddLevel(spline, &tensor, level, flat, active));
  }
  for (PetscInt d = 0; d < spline->dim; d++) PetscCall(RemoveLevels(tensor.knots[d], d, finest, flat));
  for (PetscInt i = 0; i < flat->points; i++) flat->point[i][WEIGHT] = 1;
  PetscCall(TensorFree(&tensor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
