/* The structured part of H = P^T L P: a stencil for each coarse function near the finer subdomain.

   The stencil of function I has H(I a, J b) for all components a and b, and all J of its patch and level with |J_d - I_d| <= p_d. It is a
   dense array over [a][J_2 - I_2][J_1 - I_1][b][J_0 - I_0], with the last index fastest. A function gets its stencil when the first row
   comes near it. A glued function has none, because it has other neighbours in each patch. */
#pragma once
#include "galerkin/irregular.h"
#include "space/levelspaces.h"
#include "space/window.h"

/* A vector operation on a line of a stencil may add zeros to so many numbers after it. */
#define STENCIL_SLACK (2 * MAX_DEGREE + 4)

/* A zeroed one is ready for StencilsBegin, which keeps its memory. */
typedef struct {
  const LevelSpace *coarse;
  PetscInt          dof, degree[3];
  ptrdiff_t lineStride, stride[3], rowStride, size; /* from one b to the next, along each direction, from one a to the next, and in all */
  PetscInt  count, *slot;                           /* of the functions that have a stencil */
  PetscInt  slots, *number;                         /* for each slot, the number of its stencil, or -1 */
  PetscScalar *value;
  Buffer       slotMemory, numberMemory, valueMemory;
} Stencils;

/* `expected` is about the number of stencils. */
PetscErrorCode StencilsBegin(Stencils *stencils, const LevelSpace *coarse, PetscInt dof, PetscInt expected);
/* Replaces the slots of a window by the numbers of their stencils, which are started where they are missing, or by -1. */
PetscErrorCode StencilsStart(Stencils *stencils, Index patch, Window *window);
/* Sets `inner` to the entries of H + H^T between owned functions, and gives all others to `irregular`. */
PetscErrorCode StencilsEnd(Stencils *stencils, Addend *inner, Irregular *irregular);
PetscErrorCode StencilsFree(Stencils *stencils);

/* Points at H(I a, I 0) in the stencil with that number. */
static inline PetscScalar *StencilCentre(const Stencils *stencils, PetscInt number, PetscInt a)
{
  const PetscInt *p = stencils->degree;

  return stencils->value + number * stencils->size + a * stencils->rowStride + p[2] * stencils->stride[2] + p[1] * stencils->stride[1] +
         p[0];
}
