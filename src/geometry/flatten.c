/* From a (T)HB geometry to a tensor-product patch.

   Going up the levels, the map so far is refined, and the coefficients of the level's active functions are added to it. With
   truncation they replace what is there, since the coarser functions have lost exactly those terms. */
#include "reader/reader.h"

/* The subdomain of a level, as a mask over the cells of the level before. */
typedef struct {
  Box   cells;
  char *inside;
} Subdomain;

static PetscInt FinestLevel(const Spline *spline)
{
  Index finest = 0;

  for (PetscInt b = 0; b < spline->boxes; b++) finest = PetscMax(finest, spline->box[b].level);
  return (PetscInt)finest;
}

static Index FunctionsOfLevel(const Knots *knots, PetscInt level)
{
  return KnotsFunctions(knots) + KnotsCells(knots) * (((Index)1 << level) - 1);
}

PetscBool SplineCanFlatten(const Spline *spline)
{
  PetscReal points = 1;

  for (PetscInt d = 0; d < spline->dim; d++) points *= (PetscReal)FunctionsOfLevel(&spline->knots[d], FinestLevel(spline));
  return (PetscBool)(points <= MAX_DERIVED_POINTS);
}

static PetscErrorCode KnotsOfLevel(const Knots *knots, PetscInt level, Knots *fine)
{
  const PetscReal *t     = knots->value;
  const PetscInt   parts = (PetscInt)1 << level;

  PetscFunctionBegin;
  *fine = (Knots){knots->degree, 0, knots->place, NULL};
  PetscCall(PetscMalloc1(FunctionsOfLevel(knots, level) + knots->degree + 1, &fine->value));
  for (PetscInt i = 0; i < knots->count; i++) {
    if (i && t[i - 1] < t[i])
      for (PetscInt k = 1; k < parts; k++) fine->value[fine->count++] = t[i - 1] + (t[i] - t[i - 1]) * ((PetscReal)k / parts);
    fine->value[fine->count++] = t[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubdomainCreate(const Spline *spline, PetscInt level, Subdomain *subdomain)
{
  PetscFunctionBegin;
  subdomain->cells = (Box){{0, 0, 0}, {1, 1, 1}};
  for (PetscInt d = 0; d < spline->dim; d++) subdomain->cells.hi[d] = (Index)KnotsCells(&spline->knots[d]) << (level - 1);
  PetscCall(PetscCalloc1(BoxSize(&subdomain->cells), &subdomain->inside));
  for (const LevelBox *box = spline->box; box < spline->box + spline->boxes; box++) {
    if (box->level < level) continue;
    const Box cells = BoxCoarsen(box->cells, (PetscInt)box->level - level + 1), lines = BoxLines(cells);

    ForBox (i, &lines) memset(subdomain->inside + BoxOffset(&subdomain->cells, i), 1, BoxWidth(&cells, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SubdomainContains(const Subdomain *subdomain, Box cells)
{
  ForBox (i, &cells)
    if (!subdomain->inside[BoxOffset(&subdomain->cells, i)]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* For each knot, the number of cells before it. */
static PetscErrorCode CellBorders(const Knots *knots, PetscInt **border)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(knots->count, border));
  for (PetscInt i = 1; i < knots->count; i++) (*border)[i] = (*border)[i - 1] + (knots->value[i - 1] < knots->value[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters the control points of one level, and counts on in *active even if the spline has too few. */
static PetscErrorCode AddLevel(const Spline *spline, PetscInt level, Spline *flat, PetscInt *active)
{
  const PetscInt dim       = spline->dim;
  Box            functions = {{0, 0, 0}, {1, 1, 1}}, support = functions;
  Subdomain      own = {0}, next;
  PetscInt      *border[3];

  PetscFunctionBegin;
  if (level) PetscCall(SubdomainCreate(spline, level, &own));
  PetscCall(SubdomainCreate(spline, level + 1, &next));
  for (PetscInt d = 0; d < dim; d++) {
    functions.hi[d] = KnotsFunctions(&flat->knots[d]);
    PetscCall(CellBorders(&flat->knots[d], &border[d]));
  }
  ForBox (i, &functions) {
    PetscReal *point = flat->point[BoxOffset(&functions, i)];

    for (PetscInt d = 0; d < dim; d++) {
      support.lo[d] = border[d][i[d]];
      support.hi[d] = border[d][i[d] + flat->knots[d].degree + 1];
    }
    if ((level && !SubdomainContains(&own, BoxCoarsen(support, 1))) || SubdomainContains(&next, support)) continue;
    for (PetscInt c = 0; c < 3 && *active < spline->points; c++) point[c] = (spline->truncated ? 0 : point[c]) + spline->point[*active][c];
    ++*active;
  }
  for (PetscInt d = 0; d < dim; d++) PetscCall(PetscFree(border[d]));
  PetscCall(PetscFree(own.inside));
  PetscCall(PetscFree(next.inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expand(Reader *reader, const Spline *spline, Spline *flat)
{
  PetscInt active = 0;
  Knots    knots;

  PetscFunctionBegin;
  for (PetscInt level = 0; level <= FinestLevel(spline); level++) {
    for (PetscInt d = 0; d < spline->dim; d++) {
      PetscCall(KnotsOfLevel(&spline->knots[d], level, &knots));
      PetscCall(KnotsCheck(reader, &knots));
      if (reader->fault.code) {
        PetscCall(PetscFree(knots.value));
        PetscFunctionReturn(PETSC_SUCCESS);
      }
      PetscCall(SplineInsertKnots(flat, d, knots));
    }
    if (!level) PetscCall(SplineAllocatePoints(flat, (PetscInt)SplineFunctions(flat)));
    PetscCall(AddLevel(spline, level, flat, &active));
  }
  ReaderCheck(active == spline->points, reader, spline->place,
              "the boxes give %" PetscInt_FMT " functions, but there are %" PetscInt_FMT " control points", active, spline->points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineFlatten(Reader *reader, const Spline *spline, Spline *flat)
{
  const PetscInt finest = FinestLevel(spline);

  PetscFunctionBegin;
  *flat = (Spline){.dim = spline->dim, .coordinates = spline->coordinates, .place = spline->place};
  ReaderCheck(SplineCanFlatten(spline), reader, spline->place,
              "a geometry refined to level %" PetscInt_FMT
              " exceeds %d control points as a tensor-product patch; save the unrefined patch, and the basis on its own",
              finest, MAX_DERIVED_POINTS);
  ReaderCall(reader, Expand(reader, spline, flat));
  for (PetscInt d = 0; d < spline->dim; d++) {
    PetscBool removed = PETSC_TRUE;
    Knots     knots;

    for (PetscInt level = finest - 1; level >= 0 && removed; level--) {
      PetscCall(KnotsOfLevel(&spline->knots[d], level, &knots));
      PetscCall(SplineRemoveKnots(flat, d, knots, &removed));
    }
  }
  for (PetscInt i = 0; i < flat->points; i++) flat->point[i][3] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
