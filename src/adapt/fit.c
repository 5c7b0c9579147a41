/* The quasi-interpolant for coarsening, one level at a time from the finest.

   A function that comes back gets its coefficient from a local projection. On a box of cells in its support that the target does
   not refine, the B-splines of its level are fitted to those of the next, by least squares on the coefficients. A spline of the
   target space is of that level on the box, so it is reproduced. Unlike the L2 projection on one cell, this stays accurate at
   high degree. A glued B-spline gets a mean of the fits of those of its copies that have such a box. A fit counts with the inverse of
   the sum of the squares of its weights, so one that extrapolates from the tail of the B-spline hardly counts.

   In a trimmed domain the box has only whole cells, since the coefficients outside mean nothing. A function without such a cell is fitted
   on the one cell of the next level that has most of the domain. */
#include "adapt/source.h"

#define MOST_PARENTS  (2 * MAX_DEGREE + 1)
#define MOST_CHILDREN (3 * MAX_DEGREE + 2)
#define KNOWN_DUALS   256

/* Along one direction: the weights on the children that give the coefficient of a function, fitted on the cells lo <= c < hi of
   the next level. */
typedef struct {
  const Knots *knots;
  Index        key[4]; /* level, function, lo, hi */
  Index        first;
  PetscInt     count;
  PetscReal    weight[MOST_CHILDREN];
} Dual;

typedef struct {
  const Tensor *tensor; /* of the tile's patch */
  SlotSpline    sum;    /* of the fits, times their shares, with one more component for the sum of the shares */
  Index         level;
  Box           cells, children; /* of a tile: the support of its functions, and the functions of the next level there */
  State        *state;           /* of those cells in the target */
  Cover        *cover;           /* and in a trimmed source, or NULL */
  PetscScalar  *fine;            /* the coefficients of the children, one component after another */
  Dual (*known)[KNOWN_DUALS];
  Extraction extraction;
  Buffer     stateMemory, coverMemory, fineMemory;
} Fit;

static PetscReal Dot(PetscInt n, const PetscReal a[], const PetscReal b[])
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < n; j++) sum += a[j] * b[j];
  return sum;
}

/* The last row of the pseudo-inverse of a matrix, by Gram-Schmidt on its columns; twice is enough. */
static void InvertLast(PetscInt rows, PetscInt columns, PetscReal column[][MOST_CHILDREN], PetscReal row[])
{
  const PetscReal *last = column[columns - 1];

  for (PetscInt k = 1; k < columns; k++)
    for (PetscInt pass = 0; pass < 2 * k; pass++) {
      const PetscReal *earlier = column[pass % k], share = Dot(rows, earlier, column[k]) / Dot(rows, earlier, earlier);

      for (PetscInt j = 0; j < rows; j++) column[k][j] -= share * earlier[j];
    }
  for (PetscInt j = 0; j < rows; j++) row[j] = last[j] / Dot(rows, last, last);
}

/* The first and the last function keep the value at their end, so the values on a side depend on that side alone. */
static void FindDual(Dual *dual)
{
  const Knots   *knots = dual->knots;
  const Index    level = dual->key[0], i = dual->key[1], lo = dual->key[2], hi = dual->key[3];
  const PetscInt columns = (PetscInt)(KnotsFirst(knots, level, (hi - 1) / 2) + knots->degree + 1 - KnotsFirst(knots, level, lo / 2));
  PetscReal      twoScale[MOST_PARENTS][MOST_CHILDREN] = {{0}}; /* its columns are turned so that function i comes last */

  if (!knots->periodic && (i ? i == KnotsFunctions(knots, level) - 1 && hi == KnotsCells(knots, level + 1) : lo == 0)) {
    dual->first     = i ? KnotsFunctions(knots, level + 1) - 1 : 0;
    dual->count     = 1;
    dual->weight[0] = 1;
    return;
  }
  dual->first = KnotsFirst(knots, level + 1, lo);
  dual->count = (PetscInt)(KnotsFirst(knots, level + 1, hi - 1) + knots->degree + 1 - dual->first);
  for (PetscInt j = 0; j < dual->count; j++) {
    const Parents *parents = KnotsParents(knots, level + 1, dual->first + j);

    for (PetscInt k = 0; k < parents->count; k++) twoScale[(parents->first + k - i - 1 + columns) % columns][j] = parents->weight[k];
  }
  InvertLast(dual->count, columns, twoScale, dual->weight);
}

static const Dual *GetDual(Fit *fit, PetscInt d, const Index i[3], const Box *box)
{
  const Index key[] = {fit->level, i[d], box->lo[d], box->hi[d]};
  Dual       *dual  = &fit->known[d][(uint64_t)(key[1] + 37 * (key[1] - key[2]) + 101 * (key[3] - key[2])) % KNOWN_DUALS];

  if (dual->knots == fit->tensor->knots[d] && !IndexCompare(4, dual->key, key)) return dual;
  dual->knots = fit->tensor->knots[d];
  memcpy(dual->key, key, sizeof(key));
  FindDual(dual);
  return dual;
}

/* Whether the target refines none of some cells, and all are whole. */
static PetscBool IsUsable(const Fit *fit, const Box *box)
{
  ForBox (c, box) {
    const PetscInt k = BoxOffset(&fit->cells, c);

    if (fit->state[k] == REFINED || (fit->cover && (!fit->cover[k] || fit->cover[k] & COVER_CUT))) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* The most central usable cell of a support, or BOX_EMPTY. */
static Box CentralCell(const Fit *fit, const Box *support)
{
  Box   cell    = BOX_EMPTY;
  Index nearest = INT64_MAX;

  ForBox (c, support) {
    const Box self     = BoxOf(c);
    Index     distance = 0;

    for (PetscInt d = 0; d < 3; d++) distance += PetscSqr(2 * c[d] + 1 - support->lo[d] - support->hi[d]);
    if (distance >= nearest || !IsUsable(fit, &self)) continue;
    nearest = distance;
    cell    = self;
  }
  return cell;
}

/* Grows that cell, side by side in turn, as far as the target allows. */
static Box ChooseBox(const Fit *fit, const Box *support)
{
  if (IsUsable(fit, support)) return *support;
  Box       box   = CentralCell(fit, support);
  PetscBool grown = (PetscBool)!BoxIsEmpty(&box);

  while (grown) {
    grown = PETSC_FALSE;
    for (PetscInt side = 0; side < 6; side++) {
      const PetscInt d     = side / 2;
      Box            layer = box;

      layer.lo[d] = side % 2 ? box.hi[d] : box.lo[d] - 1;
      layer.hi[d] = layer.lo[d] + 1;
      if (!BoxContains(support, layer.lo) || !IsUsable(fit, &layer)) continue;
      BoxInclude(&box, layer.lo);
      grown = PETSC_TRUE;
    }
  }
  return box;
}

/* The cells of the next level on which a function is fitted, if there are any. */
static Box ChooseChildren(const Fit *fit, const Box *support)
{
  Box   box  = ChooseBox(fit, support);
  Cover most = 0;

  if (!BoxIsEmpty(&box)) {
    for (PetscInt d = 0; d < 3; d++) {
      box.lo[d] *= 2;
      box.hi[d] = PetscMin(2 * box.hi[d], KnotsCells(fit->tensor->knots[d], fit->level + 1));
    }
  } else if (fit->cover) {
    ForBox (c, support) {
      const PetscInt k = BoxOffset(&fit->cells, c), child = fit->cover[k] >> COVER_CHILD_SHIFT;

      if (fit->state[k] == REFINED || fit->cover[k] <= most) continue;
      most = fit->cover[k];
      box  = BoxOf((Index[]){2 * c[0] + child % 2, 2 * c[1] + child / 2 % 2, 2 * c[2] + child / 4 % 2});
    }
  }
  return box;
}

/* Adds the fit times its share to `dof` values, and the share to the one after them. */
static void FitFunction(Fit *fit, const Index i[3], PetscInt dof, PetscScalar value[])
{
  const Box   self = BoxOf(i), support = TensorSupport(fit->tensor, fit->level, &self), box = ChooseChildren(fit, &support);
  const Dual *dual[3];
  Box         lines;
  PetscReal   share = 1;

  if (BoxIsEmpty(&box)) return;
  for (PetscInt d = 0; d < 3; d++) {
    dual[d]     = GetDual(fit, d, i, &box);
    lines.lo[d] = dual[d]->first;
    lines.hi[d] = dual[d]->first + (d ? dual[d]->count : 1);
    share /= Dot(dual[d]->count, dual[d]->weight, dual[d]->weight);
  }
  value[dof] += share;
  for (PetscInt c = 0; c < dof; c++)
    ForBox (j, &lines) {
      const PetscScalar *fine = fit->fine + (size_t)c * BoxSize(&fit->children) + BoxOffset(&fit->children, j);
      PetscScalar        sum  = 0;

      for (PetscInt k = 0; k < dual[0]->count; k++) sum += dual[0]->weight[k] * fine[k];
      value[c] += share * dual[1]->weight[j[1] - lines.lo[1]] * dual[2]->weight[j[2] - lines.lo[2]] * sum;
    }
}

static PetscErrorCode FitTile(Fit *fit, const Mesh *target, PetscInt tile, const SlotSpline *spline)
{
  const Space    *space     = &spline->space;
  const Box      *functions = &space->tile[tile].functions;
  const PetscInt *slot      = SpaceTileSlots(space, tile);
  const Index     patch     = space->mesh->key[tile].patch;

  PetscFunctionBegin;
  fit->tensor    = SpaceTensor(space, patch);
  fit->cells     = TensorSupport(fit->tensor, fit->level, functions);
  fit->children  = ChildrenOn(fit->tensor, fit->level + 1, fit->cells);
  const size_t n = BoxSize(&fit->children);

  PetscCall(BufferGet(&fit->stateMemory, BoxSize(&fit->cells), &fit->state));
  PetscCall(BufferGet(&fit->fineMemory, n * spline->dof, &fit->fine));
  PetscCall(MeshGetStates(target, patch, fit->level, &fit->cells, fit->state));
  if (space->mesh->cuts) {
    PetscCall(BufferGet(&fit->coverMemory, BoxSize(&fit->cells), &fit->cover));
    PetscCall(MeshGetCovers(space->mesh, patch, fit->level, &fit->cells, fit->cover));
  }
  PetscCall(ExtractionStart(&fit->extraction, space, patch, fit->level + 1, &fit->children));
  for (PetscInt c = 0; c < spline->dof; c++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&fit->extraction, spline->value + c, spline->dof, &coefficient));
    PetscCall(PetscArraycpy(fit->fine + c * n, coefficient, n));
  }
  ForBox (i, functions) {
    if (*slot >= 0 && space->state[*slot] == REFINED) FitFunction(fit, i, spline->dof, fit->sum.value + (size_t)*slot * fit->sum.dof);
    slot++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up the fits of a level on the owners, and gives their means to the spline. */
static PetscErrorCode TakeMeans(SlotSpline *sum, Index level, SlotSpline *spline)
{
  const Space *space  = &spline->space;
  const size_t dof    = spline->dof;
  PetscScalar *ghosts = sum->value + (size_t)space->owned * sum->dof;

  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(space->sf, sum->unit, ghosts, sum->value, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(space->sf, sum->unit, ghosts, sum->value, MPIU_SUM));
  PetscCall(PetscArrayzero(ghosts, (size_t)(space->slots - space->owned) * sum->dof));
  for (size_t s = space->firstSlot[level]; s < (size_t)space->firstSlot[level + 1]; s++) {
    const PetscScalar *fits = sum->value + s * sum->dof;

    if (fits[dof] == 0) continue;
    for (size_t c = 0; c < dof; c++) spline->value[s * dof + c] = fits[c] / fits[dof];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FitLostSlots(const TransferSource *source, SlotSpline *spline)
{
  const Mesh *mesh = spline->space.mesh;
  Fit         fit  = {0};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(3, &fit.known));
  PetscCall(SlotSplineCreate(&spline->space, PETSC_TRUE, spline->dof + 1, &fit.sum));
  for (fit.level = mesh->levels - 2; fit.level >= 0; fit.level--) {
    for (PetscInt t = 0; t < mesh->owned; t++)
      if (source->lost[t] && mesh->key[t].level == fit.level) PetscCall(FitTile(&fit, source->target, t, spline));
    PetscCall(TakeMeans(&fit.sum, fit.level, spline));
    PetscCall(SlotSplineShare(spline));
  }
  PetscCall(PetscFree(fit.known));
  PetscCall(SlotSplineFree(&fit.sum));
  PetscCall(ExtractionFree(&fit.extraction));
  PetscCall(BufferFree(&fit.stateMemory));
  PetscCall(BufferFree(&fit.coverMemory));
  PetscCall(BufferFree(&fit.fineMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
