/* The five-point Laplacian on a DMDA in the unit square, and a solve whose answer is known. */
#pragma once
#include "support/structured.h"

typedef struct {
  PetscInt       n, dof;   /* points along each direction; 0 components stand for 1 */
  DMBoundaryType boundary; /* DM_BOUNDARY_NONE has zero values beyond the ends */
  PetscReal      mass;     /* added to the diagonal, whose other part is 4 (c + 1) for component c */
  PetscReal      exchange; /* times the difference between the two components */
} Laplacian;

static inline PetscErrorCode FillLaplacian(DM da, Laplacian l, Mat A)
{
  const PetscInt step[4][2] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};
  Box            owned      = {0};
  PetscInt       dof        = 1;

  PetscFunctionBeginUser;
  PetscCall(GetOwnedPoints(da, &owned, &dof));
  PetscCall(MatZeroEntries(A));
  ForBox (at, &owned)
    for (PetscInt c = 0; c < dof; c++) {
      const MatStencil row       = {.i = (PetscInt)at[0], .j = (PetscInt)at[1], .c = c};
      MatStencil       column[6] = {row, row};
      PetscScalar      value[6]  = {4 * (PetscReal)(c + 1) + l.mass + l.exchange, -l.exchange};
      PetscInt         n         = 2;

      column[1].c = dof - 1 - c;
      for (PetscInt k = 0; k < 4; k++) {
        const MatStencil next   = {.i = row.i + step[k][0], .j = row.j + step[k][1], .c = c};
        const PetscBool  beyond = (PetscBool)(next.i < 0 || next.i >= l.n || next.j < 0 || next.j >= l.n);

        if (beyond && l.boundary == DM_BOUNDARY_NONE) continue;
        column[n]  = next;
        value[n++] = -(PetscReal)(c + 1);
      }
      PetscCall(MatSetValuesStencil(A, 1, &row, n, column, value, ADD_VALUES));
    }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix has the only reference to the DMDA. */
static inline PetscErrorCode CreateLaplacian(Laplacian l, DM *da, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, l.boundary, l.boundary, DMDA_STENCIL_STAR, l.n, l.n, PETSC_DECIDE, PETSC_DECIDE,
                         PetscMax(l.dof, 1), 1, NULL, NULL, da));
  PetscCall(DMSetUp(*da));
  PetscCall(DMCreateMatrix(*da, A));
  PetscCall(PetscObjectDereference((PetscObject)*da));
  PetscCall(FillLaplacian(*da, l, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves under the options in at most so many iterations, after which PCView() has a text. */
__attribute__((format(printf, 4, 5))) static inline PetscErrorCode CheckSolvedIn(Mat A, PetscInt most, const char text[],
                                                                                 const char format[], ...)
{
  char     options[1024];
  va_list  arguments;
  PetscInt iterations = 0;
  KSP      ksp;
  PC       pc = NULL;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(options, sizeof(options), format, arguments);
  va_end(arguments);
  PetscCall(SwitchOptions("%s", options));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(CheckSolves(ksp, &iterations));
  Check(iterations <= most, "With %s it takes %d iterations, and not %d, where \"%s\"", options, (int)iterations, (int)most, text);
  PetscCall(CheckViewHas(pc, text));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}
