/*
  The matrices of all levels, with no message between them.

  The Galerkin matrix of level l is G_l = A_l + T_l. A_l is the user's matrix on those functions of the level that are in the final basis, and
  is read in place. T_l is what the finer levels add: the entries of A that have a function of a finer level, in which every such function
  has been replaced by its parents until only level l is left. So with the two-scale relation R of level l, and the identity on coarser ones,

      T_(l-1) = R^T (T_l + the entries of A whose finer function is of level l) R.

  That is linear, and R is known on every rank. So each rank carries its own rows of A down through all levels, each patch apart from the
  others, and the terms are added up only where the level will be held. Cuts between ranks and interfaces between patches cost nothing more.

  Each entry stands for its mirror image too. With L for one of each pair, and half the diagonal, the product is H + H^T for H = R^T L R.

    regular.c  takes the entries between neighbours of one level, or of two successive levels. It multiplies them one direction at a time,
               into the stencils of stencils.h. On an admissible mesh of class 2 these are all.
    loose.c    takes any others by sparse products.

  No entry is dropped for being small: IC(0) would then break down, or nothing would be gained.
*/
#pragma once
#include "galerkin/places.h"
#include "sparse/terms.h"

/* An entry between two functions whose supports do not meet. The levels take it, but it may tell that the space is not the right one. */
typedef struct {
  PetscInt row; /* global; -1 if this rank has met none */
} StrayEntry;

/* Appends this rank's terms of T_l to terms[l - lowest], for the levels below the finest. They name each copy of a B-spline by itself, and
   set no level or holder. */
PetscErrorCode GalerkinAddTerms(Nodes *nodes, const Columns *columns, PetscInt lowest, PetscInt finest, Terms terms[], StrayEntry *stray);
