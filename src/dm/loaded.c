#include "dm/loaded.h"
#include "geometry/breaks.h"

/* Whether the file has all given knots, which lie in [0,1]. It may have more from its neighbours, or have moved one onto a break. */
static PetscBool HasKnots(const KnotVector *file, PetscInt count, const PetscReal given[])
{
  const PetscReal first = file->value[0], length = file->value[file->count - 1] - first;
  PetscInt        found = 0;

  for (PetscInt j = 0; j < file->count && found < count; j++)
    found += PetscAbsReal((file->value[j] - first) / length - given[found]) < 1e-4;
  return (PetscBool)(found == count);
}

PetscErrorCode LoadedCheckBasis(DM dm, const char name[], PetscInt dim, PetscBool truncated, const KnotVector knots[])
{
  const DM_THB *thb    = dm->data;
  const Recipe *recipe = &thb->recipe;

  PetscFunctionBegin;
  PetscCheck(!recipe->inOptions.basis || truncated == (thb->traits.basis == DMTHB_BASIS_THB), Comm(dm), PETSC_ERR_ARG_INCOMP,
             "%s has the %s basis, which -dm_thb_basis contradicts; leave that out", name, truncated ? "THB" : "HB");
  for (PetscInt d = 0; d < dim; d++) {
    const PetscBool merged = (PetscBool)(recipe->saved.patches > 1);

    PetscCheck(!recipe->inOptions.degree || knots[d].degree == thb->traits.degree[d], Comm(dm), PETSC_ERR_ARG_INCOMP,
               "%s has the degree %d along %c, which -dm_thb_degree contradicts; leave that out", name, (int)knots[d].degree, "xyz"[d]);
    if (!recipe->inOptions.knots[d]) continue;
    PetscCheck(HasKnots(&knots[d], recipe->count[d], recipe->knots[d]) && (merged || knots[d].count == recipe->count[d]), Comm(dm),
               PETSC_ERR_ARG_INCOMP, "%s has its own knots, which -dm_thb_knots_%c contradicts; leave that out", name, "xyz"[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interface may have given a patch more cells than were asked for, but not in every direction of every patch. */
PetscErrorCode LoadedCheckCells(DM dm, const char name[])
{
  const DM_THB *thb    = dm->data;
  const Recipe *recipe = &thb->recipe;
  const Domain *domain = thb->traits.domain;
  PetscInt      fewer = 0, equal = 0, more = 0;

  PetscFunctionBegin;
  if (!recipe->inOptions.cells) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt d = 0; d < domain->dim; d++) {
      const Index cells = KnotsCells(recipe->multipatch->tensor[k].knots[d], 0);
      PetscInt    breaks;
      MapBreak   *line;

      if (recipe->inOptions.knots[d]) continue;
      PetscCall(NurbsGetBreaks(domain->patch[k], d, &breaks, &line));
      PetscCall(PetscFree(line));
      const Index asked = (Index)(breaks - 1) * recipe->cells[d];

      fewer += cells < asked;
      equal += cells == asked;
      more += cells > asked;
    }
  PetscCheck(!fewer && (!more || (equal && domain->patches > 1)), Comm(dm), PETSC_ERR_ARG_INCOMP,
             "%s has its own cells, which -dm_thb_cells contradicts; leave that out, and use -dm_refine for a finer mesh", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}
