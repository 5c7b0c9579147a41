/* The free pieces of a domain, as in DMTHBGetFreePieces(). Their rows are disjoint, so one vector holds a function on each of them, and one
   pass over it serves all. */
#pragma once
#include "library.h"

/* A zeroed one is empty. */
typedef struct {
  PetscInt count;
  PetscInt rows, *ofRow; /* for each row of this rank, its piece; `count` stands for all that are not free */
  PetscInt patches, *ofPatch;
} Pieces;

PetscErrorCode PiecesFind(DM dm, Pieces *pieces);
PetscErrorCode PiecesFree(Pieces *pieces);
/* Collective. Combines over the ranks a number for each piece. Such an array has count + 1 entries, and the last is spare. */
PetscErrorCode PiecesReduce(const Pieces *pieces, MPI_Op op, PetscReal number[]);
/* Collective. The inner product on each piece. */
PetscErrorCode PiecesDot(const Pieces *pieces, Vec x, Vec y, PetscReal product[]);
/* Subtracts from y, on each piece, a multiple of x. */
PetscErrorCode PiecesSubtract(const Pieces *pieces, const PetscReal factor[], Vec x, Vec y);
/* Divides y on each piece whose divisor is not 0. */
PetscErrorCode PiecesDivide(const Pieces *pieces, const PetscReal divisor[], Vec y);
