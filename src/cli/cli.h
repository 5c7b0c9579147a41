/* The program bpxthb. It sees the public header only. */
#pragma once
#include <bpxthb.h>

#if !defined(PETSC_SUCCESS) && PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

/* One solve, as -report gives it. A figure that was not computed is NaN. */
typedef struct {
  PetscInt  dim, levels, cells, functions, unknowns, iterations;
  PetscReal nonzeros, energy, measure, peakBytes;
  PetscBool converged;
  PetscInt  subspaces, subspace[64];
  struct {
    PetscLogDouble space, assemble, setup, solve, matvec;
  } seconds;
  PetscReal lambdaMin, lambdaMax, errorL2, errorH1, estimate;
} Result;

/* models.c */
typedef enum { MESH_UNIFORM, MESH_CORNER, MESH_THIRD, MESH_FRONT, MESH_POINT } ModelMesh;

extern const char *const ModelMeshes[];
/* Gives a DM that is not yet set up the level 0 and the grading of a model mesh, where the options do not. */
PetscErrorCode ModelDescribe(ModelMesh mesh, DM dm);
/* Replaces the DM until it has that many levels. */
PetscErrorCode ModelRefine(ModelMesh mesh, PetscInt levels, DM *dm);

/* solve.c */
/* The time once all ranks have come here. */
PetscErrorCode Now(PetscLogDouble *time);
/* Assembles and solves. u is a global vector, and the initial guess if `guess` is set. */
PetscErrorCode Solve(DM dm, PetscBool guess, PetscBool condition, Vec u, Result *result);

/* condition.c */
/* The extreme eigenvalues of the preconditioned operator of a KSP that is set up. */
PetscErrorCode EstimateSpectrum(KSP solver, PetscReal *smallest, PetscReal *largest);

/* report.c */
/* Collective. Rank 0 gets the file. */
PetscErrorCode ReportOpen(const char filename[], FILE **file);
PetscErrorCode ReportWrite(FILE *file, const Result *result);
PetscErrorCode ResultPrint(const Result *result);
