/* What the steps of one Galerkin product share. */
#pragma once
#include "galerkin/columns.h"
#include "galerkin/galerkin.h"
#include "sparse/accumulator.h"

/* The factors of P^T B P. */
typedef struct {
  const Submatrix *B;
  Blocks           P;
  Rows             ghostP;       /* for each ghost column of B, its row of P, with compact columns */
  PetscInt         old;          /* the first owned members, whose rows of P are a single 1 in an owned column, in ascending order */
  unsigned char   *ownRegular;   /* for each owned column of B's matrix, whether it is a regular member */
  unsigned char   *ghostRegular; /* the same for each ghost column */
} GalerkinFactors;

/* This rank's share of the product, not yet added up, in compact numbers. It is U^T W + C + C^T, where W is `sum.rows`, U is
   `sum.uses`, and C is `oldNew`. So each row of W is computed once, however many coarse rows it is added to. */
typedef struct {
  RowSum sum;
  Rows   oldNew; /* P_old^T B_(old, new) P_new for the owned members; the rows after its last are empty */
  Rows   newOld; /* the transpose of that */
} GalerkinTerms;

/* regular.c */
/* Adds to `sum`, in global numbers, the product of the block between the regular members, on this rank's rows. */
PetscErrorCode MultiplyRegularBlock(const GalerkinFactors *factors, const LevelSpace *fine, const LevelSpace *coarse, PetscInt dof,
                                    RowSum *sum, Fault *fault);

/* irregular.c */
/* Adds to the terms the product of all other entries in this rank's rows. */
PetscErrorCode MultiplyIrregularEntries(const GalerkinFactors *factors, const CompactColumns *columns, GalerkinTerms *terms);

/* sum.c */
/* Collective. Sends the rows that other ranks own to them, and adds those that arrive to the terms. */
PetscErrorCode TermsExchange(GalerkinTerms *terms, CompactColumns *columns);
/* Creates the blocks for MatCreateFromBlocks() of the sum of the terms and the direct entries, at first with room for that many
   entries. It frees U. */
PetscErrorCode TermsAddUp(GalerkinTerms *terms, const DirectEntries *direct, CompactColumns *columns, size_t ownEntries,
                          size_t ghostEntries, Rows *own, Rows *ghost);

/* direct.c */
/* Puts the direct entries of an owned member in the open rows of two blocks: by place in `own`, and by global number in `ghost`. */
PetscErrorCode DirectEntriesPutRow(const DirectEntries *direct, PetscInt member, Rows *own, Rows *ghost);
