/* The level spaces S_l on which the preconditioner works, and the prolongations between them.

   S_l is spanned by the basis functions of the mesh cut off at level l that do not vanish on the level-l subdomain, or by all
   of them: it is the subspace tsupp, hsupp or all of subspaces.c. It has the new functions, which are the slots of level l,
   after the old ones; Dirichlet functions are left out. A function is a member from its own level up to its `last`, where it has
   its final form. */
#pragma once
#include "space/space.h"
#include "sparse/submatrix.h"

typedef struct {
  const Space    *space;
  PetscInt        level;          /* in that space */
  const PetscInt *ownLevelNumber; /* for each slot of the space, its global number on the level space of its level, or -1 */
  PetscInt        owned, first;   /* members, numbered rank after rank */
  PetscInt        old;            /* how many of the owned are of coarser levels */
  PetscInt       *slot;           /* of each owned member */
  Mat             prolongation;   /* from the level space below, with interlaced components */
  unsigned char  *regular; /* for each owned member: whether its row of that is the two-scale relation alone, and nothing in it is glued */
} LevelSpace;

typedef struct {
  const Space *space;
  PetscInt     dof;
  PetscInt     thinned; /* level spaces below level 0, each with a space of its own */
  PetscInt     count;
  PetscInt     lowest;  /* the level spaces below this one are left empty */
  PetscBool    widened; /* whether S_l also has the basis functions that do not vanish on the subdomain of level l - 1 */
  PetscInt     rings;   /* that it has instead */
  LevelSpace  *level;
  PetscInt    *last, *ownLevelNumber; /* for each slot */
  Space       *below[MAX_LEVELS];
} LevelSpaces;

typedef struct {
  PetscBool all;      /* whether S_l has every function */
  PetscReal growth;   /* S_l is widened if that adds at most this fraction to the members of all level spaces */
  PetscInt  rings;    /* that S_l gets if it is not widened; see subspaces.c */
  PetscInt  coarsest; /* if not 0, knots are removed below level 0 until at most that many unknowns are left */
  PetscInt  kept;     /* if not 0, only so many level spaces have members; the coarsest of them has every function of its mesh */
} LevelSpacesPlan;

/* Collective. */
PetscErrorCode LevelSpacesCreate(const Space *space, PetscInt dof, const LevelSpacesPlan *plan, LevelSpaces **result);
PetscErrorCode LevelSpacesDestroy(LevelSpaces **spaces);

/* prolongation.c */
/* Whether the coefficient of a slot of the level space below goes to its children. */
static inline PetscBool ProlongationUses(const LevelSpace *coarse, const LevelSpace *fine, PetscInt slot)
{
  return (PetscBool)(slot >= 0 && (coarse->space->truncated || coarse->space != fine->space || coarse->space->state[slot] == REFINED));
}
/* Sets fine->prolongation and fine->regular. `number` gives the global number on the coarse level space of each slot there. */
PetscErrorCode LevelSpaceSetUpTransfer(LevelSpace *fine, const LevelSpace *coarse, const PetscInt number[], PetscInt dof);
