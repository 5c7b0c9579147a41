/* Weak forms that are given by functions at the quadrature points. The manual entries of DMTHBSetResidual() and DMTHBSetJacobian() say
   what they mean. All is collective. */
#pragma once
#include "assembly/region.h"
#include <bpxthb.h>

/* Without `call`, a term is absent. */
typedef struct {
  DMTHBTermFn *call;
  void        *context;
} Term;

/* The terms on one region, by the orders of the derivatives of the test and the trial function. */
typedef struct {
  PetscInt side; /* as for DMTHBSetResidual() */
  Term     residual[MAX_ORDER + 1], jacobian[MAX_ORDER + 1][MAX_ORDER + 1];
} Integrand;

/* The array of a local vector. Without one, all components are zero. */
typedef struct {
  const Space       *space;
  PetscInt           dof;
  const PetscScalar *local;
} LocalField;

enum { SOLUTION, RATE, AUXILIARY, LOCAL_FIELDS };

/* Where a form is evaluated. */
typedef struct {
  const Domain      *domain;
  LocalField         field[LOCAL_FIELDS]; /* the solution has the space of the form; others may have another degree, and a coarser mesh */
  PetscReal          time, shift;
  PetscInt           order;   /* of the derivatives of the fields: 1 or 2, and no less than that of any term */
  PetscInt           points;  /* of the Gauss rules, or 0 for the degree + 1 */
  PetscBool          lenient; /* whether numbers that are not finite go into the result, and are no error */
  PetscInt           states;  /* the numbers at each Gauss point of the cells, or 0 */
  const PetscScalar *stored;  /* those, laid out as in adapt/state.h */
} FormState;

/* weakform.c */
/* Adds the residual to the array of a local vector. */
PetscErrorCode AddResidual(const FormState *state, const Integrand *integrand, PetscScalar local[]);
/* Adds the Jacobian to a matrix over the unknowns, and assembles it. Clears *symmetric unless this rank's part is. */
PetscErrorCode AddJacobian(const FormState *state, const Integrand *integrand, Mat A, PetscBool *symmetric);
/* The integrals of the n numbers that a term writes. */
PetscErrorCode IntegrateTerm(const FormState *state, PetscInt side, const Term *term, PetscInt n, PetscScalar integral[]);
/* Adds those of each owned active cell to an array. */
PetscErrorCode IntegrateTermOnCells(const FormState *state, PetscInt side, const Term *term, PetscInt n, PetscScalar integral[]);
/* Adds what a term writes at the Gauss points of the cells to an array that is laid out like state->stored. */
PetscErrorCode SampleTerm(const FormState *state, const Term *term, PetscScalar value[]);

/* smoothness.c */
/* Refuses a space whose functions have a kink somewhere, and says where. */
PetscErrorCode CheckSecondDerivatives(const Mesh *mesh, const Domain *domain);
