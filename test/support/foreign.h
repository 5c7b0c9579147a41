/* The system of an application that has its own spline code. Every rank holds all of it, and hands out any rows in any order. */
#pragma once
#include "support/application.h"

typedef struct {
  PetscInt    dim, dof;
  DM          dm;                  /* on this rank alone, and so in natural numbering */
  Mat         A;                   /* from that DM, with coupled components */
  PetscInt    functions, unknowns; /* of one component */
  PetscInt   *level, *unknown;     /* of each function; -1 for a Dirichlet function */
  PetscInt64 *index;
} Whole;

/* Some of its functions, in the order of the application's rows. */
typedef struct {
  PetscInt count, *function;
  PetscInt first, end; /* this rank's rows, counting components */
} Order;

typedef enum { EVEN, EMPTY_ENDS, CUT_BLOCKS, DISTRIBUTIONS } Distribution;

/* Reaction and diffusion that are not the same for all components, and couple them. */
static inline PetscErrorCode CoupledDiffusion(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  const PetscInt dof = cell->dof, n = cell->functions * dof;

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j < n; j++) {
        const PetscReal *u = p->gradient[i / dof], *v = p->gradient[j / dof];

        matrix[i * n + j] += p->weight * (i % dof == j % dof ? 1 + i % dof + p->x[0] : 0.4) *
                             (u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + p->value[i / dof] * p->value[j / dof]);
      }
  return PETSC_SUCCESS;
}

/* Lists all functions, from a space without Dirichlet sides, and finds the unknowns among them. */
static inline PetscErrorCode WholeListFunctions(Whole *whole)
{
  PetscInt   *level;
  PetscInt64 *index;
  DM          free;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(PETSC_COMM_SELF, &free));
  PetscCall(DMSetFromOptions(free));
  PetscCall(DMTHBSetDirichletSides(free, 0, NULL));
  PetscCall(DMSetUp(free));
  PetscCall(PetscMalloc3(whole->functions, &whole->level, whole->functions, &whole->unknown, whole->functions * whole->dim, &whole->index));
  PetscCall(PetscMalloc2(whole->unknowns, &level, whole->unknowns * whole->dim, &index));
  PetscCall(DMTHBGetUnknownFunctions(free, whole->level, whole->index));
  PetscCall(DMTHBGetUnknownFunctions(whole->dm, level, index));
  for (PetscInt f = 0, u = 0; f < whole->functions; f++)
    whole->unknown[f] = u < whole->unknowns && level[u] == whole->level[f] &&
                                !IndexCompare(whole->dim, index + u * whole->dim, whole->index + f * whole->dim)
                            ? u++
                            : -1;
  PetscCall(PetscFree2(level, index));
  PetscCall(DMDestroy(&free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode WholeFromOptions(Whole *whole)
{
  PetscFunctionBeginUser;
  PetscCall(DMFromOptions(PETSC_COMM_SELF, &whole->dm));
  PetscCall(DMGetDimension(whole->dm, &whole->dim));
  PetscCall(DMTHBGetDof(whole->dm, &whole->dof));
  PetscCall(DMTHBGetNumFunctions(whole->dm, NULL, &whole->functions));
  PetscCall(DMTHBGetNumUnknowns(whole->dm, NULL, &whole->unknowns));
  PetscCall(WholeListFunctions(whole));
  PetscCall(DMCreateMatrix(whole->dm, &whole->A));
  PetscCall(DMTHBLoopCells(whole->dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, CoupledDiffusion, NULL, whole->A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode WholeFree(Whole *whole)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree3(whole->level, whole->unknown, whole->index));
  PetscCall(MatDestroy(&whole->A));
  PetscCall(DMDestroy(&whole->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Shuffle(PetscInt n, PetscInt item[])
{
  Random random = {(uint64_t)n};

  for (PetscInt k = n - 1; k > 0; k--) {
    const PetscInt other = RandomInt(&random, 0, k), kept = item[k];

    item[k]     = item[other];
    item[other] = kept;
  }
}

/* Where the rows of a rank begin. */
static inline PetscInt FirstRow(Distribution distribution, PetscInt count, PetscInt dof, PetscMPIInt rank, PetscMPIInt size)
{
  if (!rank || rank == size) return rank ? count * dof : 0;
  if (distribution == EMPTY_ENDS) return size > 2 ? count * (rank - 1) / (size - 2) * dof : 0;
  return count * rank / size * dof + (distribution == CUT_BLOCKS);
}

/* The caller frees order->function. */
static inline PetscErrorCode OrderCreate(MPI_Comm comm, const Whole *whole, PetscBool dirichlet, PetscBool shuffled,
                                         Distribution distribution, Order *order)
{
  PetscMPIInt rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc1(whole->functions, &order->function));
  order->count = 0;
  for (PetscInt f = 0; f < whole->functions; f++)
    if (dirichlet || whole->unknown[f] >= 0) order->function[order->count++] = f;
  if (shuffled) Shuffle(order->count, order->function);
  order->first = FirstRow(distribution, order->count, whole->dof, rank, size);
  order->end   = FirstRow(distribution, order->count, whole->dof, rank + 1, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of whole->A that a row of the application is, or a negative number. */
static inline PetscInt NaturalRow(const Whole *whole, const Order *order, PetscInt row)
{
  return whole->unknown[order->function[row / whole->dof]] * whole->dof + row % whole->dof;
}

static inline PetscReal DirichletDiagonal(PetscInt row)
{
  return 2 + row % 3;
}

/* An empty matrix that takes any entries. */
static inline PetscErrorCode CreateLooseMatrix(MPI_Comm comm, MatType type, PetscInt bs, PetscInt m, PetscInt n, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, m, n, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*A, bs));
  PetscCall(MatSetType(*A, type));
  PetscCall(MatSetUp(*A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  if (strstr(type, MATSBAIJ)) PetscCall(MatSetOption(*A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a row of a sequential matrix, with new numbers for its columns. */
static inline PetscErrorCode CopyRow(Mat from, PetscInt row, const PetscInt number[], Mat to, PetscInt newRow)
{
  const PetscInt    *column;
  const PetscScalar *value;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(MatGetRow(from, row, &n, &column, &value));
  for (PetscInt k = 0; k < n; k++) PetscCall(MatSetValue(to, newRow, number[column[k]], value[k], ADD_VALUES));
  PetscCall(MatRestoreRow(from, row, &n, &column, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OrderCreateMatrix(MPI_Comm comm, const Whole *whole, const Order *order, MatType type, Mat *A)
{
  const PetscInt owned = order->end - order->first;
  PetscInt      *number;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(whole->unknowns * whole->dof, &number));
  for (PetscInt i = 0; i < order->count * whole->dof; i++)
    if (NaturalRow(whole, order, i) >= 0) number[NaturalRow(whole, order, i)] = i;
  PetscCall(CreateLooseMatrix(comm, type, strstr(type, MATBAIJ) ? whole->dof : 1, owned, owned, A));
  for (PetscInt i = order->first; i < order->end; i++) {
    if (NaturalRow(whole, order, i) < 0) PetscCall(MatSetValue(*A, i, i, DirichletDiagonal(i), ADD_VALUES));
    else PetscCall(CopyRow(whole->A, NaturalRow(whole, order, i), number, *A, i));
  }
  PetscCall(Assemble(*A));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OrderNameRows(const Whole *whole, const Order *order, PC pc)
{
  const PetscInt *function = order->function + order->first / whole->dof, n = (order->end - order->first) / whole->dof, dim = whole->dim;
  PetscInt       *level;
  PetscInt64     *index;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(n, &level, n * dim, &index));
  for (PetscInt k = 0; k < n; k++) level[k] = whole->level[function[k]];
  for (PetscInt k = 0; k < n * dim; k++) index[k] = whole->index[function[k / dim] * dim + k % dim];
  PetscCall(PCBPXTHBSetRowFunctions(pc, dim, n, level, index));
  PetscCall(PetscFree2(level, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smoothers that no order of the rows can change. The damping makes the V-cycle converge. */
#define JACOBI "-bpxthb_levels_pc_type jacobi -bpxthb_levels_ksp_type richardson -bpxthb_levels_ksp_richardson_scale 0.25 "

/* The application's preconditioner does, row for row, what that of the whole matrix does on one rank. */
static inline PetscErrorCode CheckActsLike(const Whole *whole, const Order *order, PC reference, PC pc)
{
  Random             random = {1};
  Mat                A;
  Vec                b[2], x[2];
  PetscScalar       *natural, *theirs;
  const PetscScalar *expected, *result;

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(MatCreateVecs(whole->A, &x[0], &b[0]));
  PetscCall(MatCreateVecs(A, &x[1], &b[1]));
  PetscCall(VecGetArray(b[0], &natural));
  PetscCall(VecGetArray(b[1], &theirs));
  for (PetscInt i = 0; i < whole->unknowns * whole->dof; i++) natural[i] = RandomReal(&random) - 0.5;
  for (PetscInt i = order->first; i < order->end; i++)
    theirs[i - order->first] = NaturalRow(whole, order, i) < 0 ? 7 : natural[NaturalRow(whole, order, i)];
  PetscCall(VecRestoreArray(b[0], &natural));
  PetscCall(VecRestoreArray(b[1], &theirs));
  PetscCall(PCApply(reference, b[0], x[0]));
  PetscCall(VecSet(x[1], 99));
  PetscCall(PCApply(pc, b[1], x[1]));
  PetscCall(VecGetArrayRead(x[0], &expected));
  PetscCall(VecGetArrayRead(x[1], &result));
  for (PetscInt i = order->first; i < order->end; i++)
    CheckClose(result[i - order->first], NaturalRow(whole, order, i) < 0 ? 7 / DirichletDiagonal(i) : expected[NaturalRow(whole, order, i)],
               1e-9);
  PetscCall(VecRestoreArrayRead(x[0], &expected));
  PetscCall(VecRestoreArrayRead(x[1], &result));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&x[k]));
    PetscCall(VecDestroy(&b[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
