/* What the set-up measures before it plans. Every rank has the same facts, and plan.c alone judges them. */
#pragma once
#include "import/import.h"
#include "sparse/symmetry.h"

/* What a sample of the free rows shows.

   The basis sums to 1, and a stiffness term vanishes on constants. So the sum of a row of K + c M is its mass term alone. The root of the
   diagonal entry over that sum is about 1 / (h sqrt(c)): the number of cells over which the response to a point load decays. With several
   components, the sums of a function form a small matrix, and its weakest pivot counts, since a term may be strong for one combination of
   the components and vanish for another. A function whose sum is not positive has no decay length. If it is
   negative, as in Helmholtz's equation, the inverse of that root is about the angle by which a wave turns in one cell. */
typedef struct {
  PetscReal count, finest;      /* how many functions were looked at, and how many of them are of the finest level */
  PetscReal massless, angle;    /* how many have no decay length, and the sum of their angles */
  PetscReal length[MAX_LEVELS]; /* the sum of the lengths, by the level of the function */
  PetscReal atJumps;   /* how many are not truncated, and yet have a neighbour on their level whose diagonal entry is 100 times theirs */
  PetscReal penalised; /* how many of those have a sum far above their diagonal entry, as Nitsche's method gives it to small cuts */
} RowSample;

typedef struct {
  PetscMPIInt ranks;

  /* The space. With the caller's levels only their number is known, and the rest is 0. */
  PetscInt  levels, dim, degree; /* the highest one */
  PetscInt  components;
  PetscBool hierarchicalBasis; /* HB, and not THB */
  PetscBool trimmed;           /* whether its domain is, or the matrix lacks the rows of some unknowns, or has them empty */
  PetscBool mayBeDependent;    /* whether another code has trimmed it, and it has several levels */
  PetscReal coarsestUnknowns;  /* of level 0, roughly */
  PetscInt  gridWidth;         /* the most points along a direction if the space is that of a grid, else 0 */

  /* The matrix */
  PetscReal rows, entries;
  PetscReal positive, negative, zero; /* how many free rows have such a diagonal entry */
  PetscInt  constrained, empty;
  PetscBool nullSpace; /* whether one is attached */
  PetscBool blocked;   /* whether it is BAIJ */
  Asymmetry asymmetry; /* of the free rows and columns, and of the columns of the constrained rows */
  RowSample sample;
} Facts;

/* Collective. Also brings the constrained rows of the import up to date, and tells whether they have changed. `A` is the preconditioning
   matrix of the PC as AIJ. */
PetscErrorCode FactsFind(PC pc, Mat A, PetscBool sample, Import *import, Facts *facts, PetscBool *changed);
