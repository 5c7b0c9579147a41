/* The part of the Galerkin product that has tensor-product structure.

   The two-scale relation is R = R_2 x R_1 x R_0. So the entries l_ij of a row i add to H

     H(I, J) += R(i, I) (sum over the neighbours j of l_ij R(j, J)  +  l_iJ if J is an old function),

   for the parents I of i, and the box of coarse functions J that do not vanish on the support of i. The last term is all that the edge
   of the subdomain costs, however ragged it is: an old function of the level below, truncated or not, keeps its coefficient.

   The rows come in stretches along the first direction, and so share i_1 and i_2. The sums are taken one direction at a time:
     regular.c  sums over j_0 as it reads a row, and over i_0 into a LineSums for each I_0;
     parents.c  takes a LineSums once the rows have passed it, sums over j_2 and j_1, and adds the result to the stencils of (I_0, I_1, I_2).
   The second step is most of the arithmetic, and there are only half as many I_0 as rows. */
#pragma once
#include "galerkin/stencils.h"
#include "galerkin/strips.h"

/* The loops over a LineSums take so many numbers at a time, and may run over its end by one less. */
#define BLOCK 8

/* The sums for one I_0. Their lines are those of a stencil, over J_0 - I_0. They are zero when they are not in use. */
typedef struct {
  PetscScalar *regular; /* [a][j_2][j_1][b][J_0 - I_0], for the components a of the row and b of the column */
  PetscScalar *old;     /* [a][J_2][J_1][b][J_0 - I_0] */
  PetscBool    hasOld;
} LineSums;

/* A power of two that is no less than the parents of a function along one direction. */
#define MOST_LINE_SUMS 16

typedef struct {
  const Columns *columns;
  PetscInt       dof, dim;
  Stencils       stencils;
  Rows           rest; /* the entries of the last row of the user's matrix that it takes but cannot multiply; the caller empties it */

  /* The stretch that the rows have reached */
  Index         level, patch;
  Box           line;
  Box           unglued; /* the B-splines of its patch and level that have no other copy */
  const Tensor *tensor;
  Strips        strips[3];
  Reach         y, z; /* along the second and third direction */
  Coarsening    alongY, alongZ;
  Window        window; /* the numbers of the stencils that it reaches */

  /* The sums of I_0, counted from the start of the window, are sums[I_0 & wrap]. Those from `passed` to `reached` are in use. */
  LineSums sums[MOST_LINE_SUMS];
  PetscInt wrap, passed, reached;

  Quad        *rowLines, *oldRowLines;  /* one row, like a LineSums of one a, but over whole quads of J_0; zero between rows */
  PetscScalar *finePlane, *coarsePlane; /* for parents.c */
  Buffer       workMemory;
} Regular;

PetscErrorCode RegularCreate(Nodes *nodes, const Columns *columns, Regular *part);
/* Between StencilsBegin() and StencilsEnd(), the stretches of a level come in natural order. */
PetscErrorCode RegularStartStretch(Regular *part, const Span *stretch);
/* For ascending names x of the stretch: row i of the user's matrix unless that is -1, and a lower row of T, whose columns are nodes. */
PetscErrorCode RegularAddRow(Regular *part, Index x, PetscInt i, SparseRow lower);
void           RegularEndStretch(Regular *part);
PetscErrorCode RegularFree(Regular *part);

/* parents.c */
/* Adds the sums from part->passed to `end` to the stencils, and zeroes them. */
void RegularPassSums(Regular *part, PetscInt end);
