/*
  The structured part of H = P^T L P: a stencil for each coarse node near the rows of the finer level.

  The stencil of node I has H(I a, J b) for all components a and b, and all J of its patch and level with |J_d - I_d| <= p_d. It is a dense
  array over [a][J_2 - I_2][J_1 - I_1][b][J_0 - I_0], with the last index fastest. A node gets its stencil when the first row comes near it.

  The fine rows sweep through each patch along its last direction. Once they have passed a slab of blocks, its stencils are folded into lower
  rows of H + H^T, and soon after that their memory serves other nodes. So only a few slabs have stencils at a time.
*/
#pragma once
#include "galerkin/loose.h"
#include "galerkin/places.h"

/* A vector operation on a line of a stencil may add zeros to so many numbers after it. */
#define STENCIL_SLACK 8

/* The lower rows of H + H^T in the natural order of the nodes, which are their columns. Rows of zeros are left out. */
typedef struct {
  MatrixTerm term;    /* names the nodes that are neither glued nor virtual */
  Spans      rows;    /* names all rows */
  Loose      special; /* the entries that the term leaves out */
} Folded;

/* The node that has a stencil. */
typedef struct {
  PetscInt node;  /* or -1 if the stencil is free */
  Index    depth; /* its index along the last direction */
} StencilOwner;

typedef struct {
  Nodes    *nodes;
  PetscInt  dof, degree[3];
  PetscInt  last;                                   /* direction */
  ptrdiff_t lineStride, stride[3], rowStride, size; /* from one b to the next, along each direction, from one a to the next, and in all */
  PetscInt  count;                                  /* of the stencils, free ones too */
  StencilOwner *owner;
  PetscInt      spares, *spare;    /* the numbers of the free ones */
  PetscInt      numbered, *number; /* for each node, the number of its stencil, or -1 */
  PetscScalar  *value;
  PetscInt      opens, *open; /* the blocks that have got a stencil and are not folded */
  Index         patch, slab;  /* that the sweep has reached */
  Place        *place;        /* of the components of the nodes of the blocks that have been folded */
  Folded       *folded;
  Window        window[2]; /* for folding.c */
  Buffer        ownerMemory, spareMemory, numberMemory, valueMemory, openMemory, placeMemory, neighbourMemory;
} Stencils;

/* For so many rows on all levels. */
PetscErrorCode StencilsCreate(Nodes *nodes, PetscInt rows, Stencils *stencils);
/* For so many fine rows. */
PetscErrorCode StencilsBegin(Stencils *stencils, PetscInt rows, Folded *folded);
/* Gives the numbers of the stencils of a box, which are started where they are missing. No later box may begin before it, in the order of
   the patches and then along the last direction. */
PetscErrorCode StencilsStart(Stencils *stencils, Index level, Index patch, const Box *box, Window *window);
/* Folds the stencils that are left. */
PetscErrorCode StencilsEnd(Stencils *stencils);
PetscErrorCode StencilsFree(Stencils *stencils);

/* folding.c */
PetscErrorCode StencilsFold(Stencils *stencils, PetscInt block);

/* Points at H(I a, I 0) in the stencil with that number. */
static inline PetscScalar *StencilCentre(const Stencils *stencils, PetscInt number, PetscInt a)
{
  const PetscInt *p = stencils->degree;

  return stencils->value + number * stencils->size + a * stencils->rowStride + p[2] * stencils->stride[2] + p[1] * stencils->stride[1] +
         p[0];
}
