/* The matrix of a level from that of the next finer one.

   The Galerkin matrix on the level space S_l is G_l = A_l + T_l. A_l is the user's matrix on the members of S_l that are in the final
   basis, and is read in place. T_l is what the finer levels add. It vanishes on the finest level, and with the prolongation P from
   S_(l-1) to S_l,

     T_(l-1) = P^T (G_l - the entries of A_l between two old members) P.

   Only T is stored, as the addends of a LowerMatrix, and it is small: it has entries only in and around the next finer subdomain. The rows
   of G_l pass by once, in order, and each entry stands for its mirror image too. So with L for these entries, and half the diagonal, the
   product is H + H^T for H = P^T L P.

   The members of the finer level are of three kinds, by their row of P:
     old        a function of a coarser level, which keeps its coefficient: the row is a single 1;
     regular    a new function whose row is the two-scale relation alone, a Kronecker product;
     irregular  any other.

   product.c deals out the entries of each row:
     regular.c    takes those of a regular row whose columns are regular, or old and of the level below. With parents.c it multiplies them
                  one direction at a time, into the stencils of stencils.h. On an admissible mesh of class 2 these are nearly all;
     irregular.c  takes all others, by sparse products, and sends to other ranks what belongs to them.

   No entry is dropped for being small: IC(0) would then break down, or nothing would be gained. */
#pragma once
#include "space/levelspaces.h"
#include "sparse/lower.h"

/* Serves one product after another with the same memory. */
typedef struct GalerkinProduct GalerkinProduct;

PetscErrorCode GalerkinProductCreate(GalerkinProduct **product);
PetscErrorCode GalerkinProductDestroy(GalerkinProduct **product);
/* Collective. `fine` is the level space of G, with `dof` components, and follows the coarser one in an array; if it is NULL, every member
   is irregular. Above level 0, an entry between regular members whose supports do not meet is a fault. */
PetscErrorCode GalerkinProductBegin(GalerkinProduct *product, LowerMatrix *G, Mat P, const LevelSpace *fine, PetscInt dof, Fault *fault);
/* Takes lower row i of G, for ascending i. It changes the row, and changes it back. */
PetscErrorCode GalerkinProductAddRow(GalerkinProduct *product, PetscInt i, SparseRow row);
/* Collective. Replaces the addends of G by those of the level below, which makes G ready for LowerMatrixSetUp. */
PetscErrorCode GalerkinProductEnd(GalerkinProduct *product);
