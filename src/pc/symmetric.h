/* The symmetric matrix from which the levels are built, for a matrix A that may be neither symmetric nor positive.

   It is S A, where the diagonal matrix S makes that symmetric with a positive diagonal. If there is no such S, it is the symmetric part of
   S A for the signs of the diagonal. With B for its preconditioner, that of A is B S. So a negative definite matrix, or one whose rows have
   been multiplied by numbers, has the levels of the positive definite one. */
#pragma once
#include "pc/plan.h"

typedef struct {
  Mat       matrix;   /* AIJ; a reference to A if that is the same */
  Vec       scale;    /* S, or NULL for the identity */
  PetscBool averaged; /* whether S A is not symmetric */
} SymmetricPart;

/* Collective. Symmetry is that of the free rows and columns. */
PetscErrorCode SymmetricPartCreate(Mat A, const ConstrainedRows *constrained, const Facts *facts, const Plan *plan, SymmetricPart *part);
