/* The steps of the Galerkin product, in their order. */
#include "galerkin/product.h"
#include "sparse/rowpost.h"

/* Gives compact numbers to the ghost columns of P, first and in their order, and to those of the direct entries. */
static PetscErrorCode NumberGhostColumns(const Blocks *P, const Submatrix *direct, CompactColumns *columns)
{
  PetscInt number;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < P->ghosts; g++) PetscCall(CompactColumnsGetGhost(columns, P->global[g], &number));
  for (PetscInt g = 0; g < direct->blocks.ghosts; g++)
    if (direct->number[g] >= 0) PetscCall(CompactColumnsGetGhost(columns, direct->number[g], &number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the old and the regular members among the owned. */
static PetscErrorCode ClassifyMembers(GalerkinFactors *factors, const LevelSpace *fine, PetscInt dof)
{
  const Submatrix *B = factors->B;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(B->blocks.columns, &factors->ownRegular, B->blocks.ghosts, &factors->ghostRegular));
  if (!fine) PetscFunctionReturn(PETSC_SUCCESS);
  factors->old = fine->old * dof;
  for (PetscInt i = 0; i < fine->owned; i++)
    for (PetscInt c = 0; c < dof; c++) factors->ownRegular[B->row[i * dof + c]] = fine->regular[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Answers each request with that row of P. The replies come in the order of the requests, so a row needs no number, and in its
   place says whether it is regular. */
static PetscErrorCode ReplyWithRows(const GalerkinFactors *factors, Post *requests, Post *replies)
{
  Rows row;

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, 0, &row));
  while (PostNext(requests)) {
    const PetscInt i = *PostRead(requests, 1, PetscInt) - factors->P.firstRow;

    row.entries = 0;
    PetscCall(BlocksCopyRow(&factors->P, i, &row));
    PetscCall(PostRow(replies, PostSender(requests), factors->ownRegular[factors->B->row[i]], RowsAsOne(&row)));
  }
  PetscCall(RowsFree(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets ghostP and ghostRegular, by asking the owners of the ghost columns of B. */
static PetscErrorCode FetchGhostRows(GalerkinFactors *factors, PetscLayout fineLayout, CompactColumns *columns)
{
  const Submatrix *B        = factors->B;
  Post             requests = {0}, replies = {0};
  PetscMPIInt      owner;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < B->blocks.ghosts; g++) {
    if (B->number[g] < 0) continue;
    PetscCall(PetscLayoutFindOwner(fineLayout, B->number[g], &owner));
    PetscCall(PostWrite(&requests, owner, 1, &B->number[g]));
  }
  PetscCall(PostDeliver(B->comm, &requests));
  PetscCall(ReplyWithRows(factors, &requests, &replies));
  PetscCall(PostDeliver(B->comm, &replies));
  PetscCall(RowsCreate(B->blocks.ghosts, 0, &factors->ghostP));
  for (PetscInt g = 0; g < B->blocks.ghosts; g++) {
    PetscInt regular = 0;

    if (B->number[g] >= 0 && PostNext(&replies)) PetscCall(PostReadRow(&replies, &regular, &factors->ghostP));
    else RowsEnd(&factors->ghostP);
    factors->ghostRegular[g] = (unsigned char)regular;
  }
  PetscCall(CompactColumnsRenumber(columns, &factors->ghostP, 0));
  PetscCall(PostFree(&requests));
  PetscCall(PostFree(&replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Room for that many rows, if they are somewhat longer than those of B. */
static size_t ExpectedEntries(const Submatrix *B, PetscInt rows)
{
  const Blocks *blocks = &B->blocks;

  return (size_t)(1.2 * (blocks->own.entries + (double)blocks->ghost.entries) / PetscMax(blocks->own.count, 1) * rows);
}

/* W has about one row for each coarse member, and two for each fine member that is not regular. */
static PetscErrorCode TermsCreate(const GalerkinFactors *factors, const CompactColumns *columns, GalerkinTerms *terms)
{
  const Submatrix *B          = factors->B;
  PetscInt         notRegular = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < B->owned; i++) notRegular += !factors->ownRegular[B->row[i]];
  const PetscInt coarse = CompactColumnsCount(columns), rows = coarse + 2 * notRegular, irregular = notRegular - factors->old;

  *terms = (GalerkinTerms){0};
  PetscCall(RowsCreate(rows, ExpectedEntries(B, coarse + irregular), &terms->sum.rows));
  PetscCall(RowsCreate(rows, rows + ExpectedEntries(B, irregular), &terms->sum.uses));
  PetscCall(RowsCreate(columns->owned, ExpectedEntries(B, factors->old / 2), &terms->oldNew));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TermsFree(GalerkinTerms *terms)
{
  PetscFunctionBegin;
  PetscCall(RowsFree(&terms->sum.rows));
  PetscCall(RowsFree(&terms->sum.uses));
  PetscCall(RowsFree(&terms->oldNew));
  PetscCall(RowsFree(&terms->newOld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProduct(Mat P, const LevelSpace *fine, PetscInt dof, const Submatrix *B, const DirectEntries *direct, Mat *coarse,
                               Fault *fault)
{
  GalerkinFactors factors = {.B = B};
  GalerkinTerms   terms;
  CompactColumns  columns;
  PetscLayout     fineLayout, coarseLayout;
  Rows            own, ghost;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(P, &fineLayout, &coarseLayout));
  PetscCall(MatGetBlocks(P, &factors.P));
  PetscCall(CompactColumnsCreate(coarseLayout, &columns));
  PetscCall(NumberGhostColumns(&factors.P, &direct->submatrix, &columns));
  PetscCall(ClassifyMembers(&factors, fine, dof));
  PetscCall(FetchGhostRows(&factors, fineLayout, &columns));

  PetscCall(TermsCreate(&factors, &columns, &terms));
  if (fine) PetscCall(MultiplyRegularBlock(&factors, fine, fine - 1, dof, &terms.sum, fault));
  PetscCall(CompactColumnsRenumber(&columns, &terms.sum.rows, 0));
  PetscCall(CompactColumnsRenumber(&columns, &terms.sum.uses, 0));
  PetscCall(MultiplyIrregularEntries(&factors, &columns, &terms));
  PetscCall(TermsExchange(&terms, &columns));
  PetscCall(TermsAddUp(&terms, direct, &columns, ExpectedEntries(B, columns.owned), B->blocks.ghost.entries, &own, &ghost));

  PetscCall(TermsFree(&terms));
  PetscCall(CompactColumnsFree(&columns));
  PetscCall(RowsFree(&factors.ghostP));
  PetscCall(PetscFree2(factors.ownRegular, factors.ghostRegular));
  PetscCall(MatRestoreBlocks(P, &factors.P));
  PetscCall(MatCreateFromBlocks(B->comm, coarseLayout->n, &own, &ghost, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
