/* The steps of the adaptive loop that the mesh does not take itself. All is collective. */
#pragma once
#include "assembly/assembly.h"

/* estimate.c */
/* The square of the residual indicator of each owned active cell. */
PetscErrorCode EstimateSquares(const EllipticProblem *problem, const PetscScalar local[], PetscReal square[]);

/* mark.c */
/* The largest number such that the indicators from it on have at least theta^2 of the sum of squares. `largest` is that of all ranks. */
PetscErrorCode FindDoerflerThreshold(MPI_Comm comm, PetscInt n, const PetscReal indicator[], PetscReal largest, PetscReal theta,
                                     PetscReal *threshold);

/* transfer.c; the two spaces have the same level 0. */
/* From one local vector to another: the same spline where `to` is as fine as `from`, and its quasi-interpolant elsewhere. */
PetscErrorCode TransferSpline(const Space *from, const PetscScalar fromLocal[], const Space *to, PetscInt dof, PetscScalar toLocal[]);
/* In place, from the coefficients of a spline in the THB basis to those in the basis of the space. */
PetscErrorCode ConvertFromTruncated(const Space *space, PetscInt dof, PetscScalar local[]);

/* control.c */
/* The control points of the geometry, and their weights, as local vectors with a component for each coordinate and with one. Either may be
   NULL. They belong to the THB basis, whatever that of the space. */
PetscErrorCode FindControlPoints(const Space *space, const Domain *domain, PetscScalar position[], PetscScalar weight[]);
/* The coefficients of the function 1, if the space holds it, as a local vector of one component. The caller frees them. */
PetscErrorCode FindCoefficientsOfOne(const Space *space, const Domain *domain, PetscScalar *one[]);
/* Whether it is certain that the coordinates and 1 are functions of the space. Not collective. */
PetscBool SpaceHoldsGeometry(const Space *space, const Domain *domain);

/* interpolation.c */
/* The matrix of TransferSpline between the unknowns of nested spaces. */
PetscErrorCode CreateInterpolation(const Space *coarse, const Space *fine, PetscInt dof, Mat *P);
