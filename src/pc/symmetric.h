/* The symmetric matrix from which the levels are built, for a matrix A that may be neither symmetric nor positive.

   It is the symmetric part of S A, where the diagonal matrix S makes the diagonal positive. If B is the preconditioner of that, the one of
   A is B S. So a negative definite matrix has the levels of a positive one. */
#pragma once
#include "pc/facts.h"

typedef struct {
  Mat       matrix;   /* AIJ; a reference to A if that is the same */
  Vec       scale;    /* S, or NULL for the identity */
  PetscBool averaged; /* whether S A is not symmetric */
} SymmetricPart;

/* Collective. `symmetric` tells whether A is, apart from its constrained rows and their columns. */
PetscErrorCode SymmetricPartCreate(Mat A, const Facts *facts, PetscBool symmetric, SymmetricPart *part);
