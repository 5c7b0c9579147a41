/* The structured part of H = P^T L P: a stencil for each coarse function near the finer subdomain.

   The stencil of function I has H(I a, J b) for all components a and b, and all J of its patch and level with |J_d - I_d| <= p_d. It is a
   dense array over [a][J_2 - I_2][J_1 - I_1][b][J_0 - I_0], with the last index fastest. A function gets its stencil when the first row
   comes near it. A glued function has none, because it has other neighbours in each patch.

   The fine rows sweep through each patch along its last direction. Once they have passed a slab of tiles, its stencils are folded into
   rows of H + H^T, and soon after that their memory serves other functions. So only a few slabs have stencils at a time. */
#pragma once
#include "galerkin/irregular.h"
#include "space/levelspaces.h"
#include "space/window.h"

/* A vector operation on a line of a stencil may add zeros to so many numbers after it. */
#define STENCIL_SLACK 8

/* The function that has a stencil. */
typedef struct {
  PetscInt slot;  /* or -1 if the stencil is free */
  Index    depth; /* its index along the last direction */
} StencilOwner;

/* A tile of the coarse level, which may belong to another rank. */
typedef struct {
  Index    key[4]; /* its patch, and its place from the last direction to the first */
  PetscInt tile;
} SweptTile;

/* A zeroed one is ready for StencilsBegin, which keeps its memory. */
typedef struct {
  const LevelSpace *coarse;
  PetscInt          dof, degree[3];
  PetscInt          last;                           /* direction */
  ptrdiff_t lineStride, stride[3], rowStride, size; /* from one b to the next, along each direction, from one a to the next, and in all */
  PetscInt  count;                                  /* of the stencils, free ones too */
  StencilOwner *owner;
  PetscInt      spares, *spare; /* the numbers of the free ones */
  PetscInt      slots, *number; /* for each slot, the number of its stencil, or -1 */
  PetscScalar  *value;
  PetscInt      tiles, folded; /* how many there are, and how many of them the sweep has left behind */
  SweptTile    *tile;
  Addend       *inner; /* where the rows go */
  Irregular    *irregular;
  Buffer        ownerMemory, spareMemory, numberMemory, valueMemory, tileMemory;
} Stencils;

/* `inner` will get the entries of H + H^T between owned functions, and `irregular` all others. `expected` is about the number of functions
   that will have a stencil. */
PetscErrorCode StencilsBegin(Stencils *stencils, const LevelSpace *coarse, PetscInt dof, PetscInt expected, Addend *inner,
                             Irregular *irregular);
/* Replaces the slots of a window by the numbers of their stencils, which are started where they are missing, or by -1. No later window
   may begin before it, in the order of the patches and then along the last direction. */
PetscErrorCode StencilsStart(Stencils *stencils, Index patch, Window *window);
/* Folds the stencils that are left. */
PetscErrorCode StencilsEnd(Stencils *stencils);
PetscErrorCode StencilsFree(Stencils *stencils);

/* folding.c */
/* Turns the stencils of the tiles from stencils->folded to `end` into rows. */
PetscErrorCode StencilsFold(Stencils *stencils, PetscInt end);

/* Points at H(I a, I 0) in the stencil with that number. */
static inline PetscScalar *StencilCentre(const Stencils *stencils, PetscInt number, PetscInt a)
{
  const PetscInt *p = stencils->degree;

  return stencils->value + number * stencils->size + a * stencils->rowStride + p[2] * stencils->stride[2] + p[1] * stencils->stride[1] +
         p[0];
}
