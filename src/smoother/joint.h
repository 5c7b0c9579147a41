/* A level of the V-cycle on several ranks, with two exchanges each way where its parts alone would take four.

   The level has a matrix A, a smoother R = G^T G on the same overlap, and perhaps a coupling C to the entries of another vector u:

     down:  x = w R b,   r = b - A x,   u += C^T x
     up:    x += w R (b + C u - A x)

   On the way down, one SharedRowsSum() of the local solves gives x on the whole overlap, which is all that the own rows of A x need. It
   also takes x to the ranks that own the columns of C. The way up is the transpose: each rank multiplies by its own columns of A and C,
   which needs no exchange, and one sum gives the residual on the whole overlap. */
#pragma once
#include "smoother/overlap.h"

/* A and R on their overlap. */
typedef struct {
  Overlap         *overlap;
  OverlapOperator *multiply, *solve;
  void            *matrix, *factor; /* their contexts */
  PetscLogDouble   flops;           /* of one product and one solve */
} LocalOperators;

typedef struct JointStep JointStep;

/* All is collective. The coupling is NULL, or a split matrix whose ghost entries are in the order of their rows, and then of their columns.
   It and the operators must outlive the step. */
PetscErrorCode JointStepCreate(const LocalOperators *operators, Mat coupling, JointStep **result);
PetscErrorCode JointStepDestroy(JointStep **step);
/* How many scalars `work` must have. Nothing is kept there from one call to the next. */
size_t         JointStepWorkSize(const JointStep *step);
PetscErrorCode JointStepDown(JointStep *step, PetscReal weight, Vec b, Vec x, Vec r, Vec u, PetscScalar work[]);
/* Overwrites b. */
PetscErrorCode JointStepUp(JointStep *step, PetscReal weight, Vec b, Vec u, Vec x, PetscScalar work[]);
