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
    PetscLogDouble space, assemble, setup, solve, matvec, estimate;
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

/* expression.c */
/* A formula in x, y and z, or one for each component with commas between them. A zeroed Expression is none. */
typedef struct {
  const char *option, *text;
  void       *parser;
  double      variable[6]; /* the point and the normal */
  PetscInt    components;
} Expression;

/* Reads expression->text, which may use the normal if it is for a side. */
PetscErrorCode  ExpressionParse(Expression *expression, PetscBool side, PetscInt components);
PetscBool       ExpressionEquals(Expression *expression, PetscReal constant);
void            ExpressionFree(Expression *expression);
DMTHBFunctionFn ExpressionEvaluate;

/* problem.c */
#define EXACT       (DMTHB_NEUMANN + 1)
#define EXPRESSIONS (EXACT + 1)

typedef struct {
  PetscBool  curvedL;
  Expression expression[EXPRESSIONS]; /* by DMTHBCoefficient, and EXACT; those that have their default are none */
} Problem;

/* Gives the expression options their values from the command line, since PETSc takes one like -sin(x) for the next option. Refuses
   a word that belongs to no option, which PETSc would ignore. */
PetscErrorCode ProblemClaimArguments(int argc, char *const argv[]);
PetscErrorCode ProblemSetFromOptions(Problem *problem);
PetscErrorCode ProblemParse(Problem *problem, PetscInt components);
PetscErrorCode ProblemSetCoefficients(Problem *problem, DM dm);
void           ProblemFree(Problem *problem);

/* curvedl.c */
extern const char CURVED_L_SOLUTION[];
PetscErrorCode    CurvedLDescribe(DM dm);

/* neumann.c */
/* If the solution is free up to constants, gives A their null space, and takes from the source the mean that leaves none. */
PetscErrorCode NeumannPrepare(Problem *problem, DM dm, Mat A, Vec b);
/* Then gives u the mean of the exact solution, or 0. */
PetscErrorCode NeumannFixMean(Problem *problem, DM dm, Mat A, Vec u);

/* solve.c */
typedef enum { GUESS_NONE, GUESS_SAVED, GUESS_COARSER } Guess;

/* The time once all ranks have come here. */
PetscErrorCode Now(PetscLogDouble *time);
/* Gives the time since *clock, and restarts it. */
PetscErrorCode Lap(PetscLogDouble *clock, PetscLogDouble *seconds);
/* CG with the preconditioner, or what the options say. A may be NULL. */
PetscErrorCode SolverCreate(Mat A, Guess guess, KSP *ksp);
/* Assembles and solves. `solution` is a local vector, and holds the guess if there is one. */
PetscErrorCode Solve(Problem *problem, DM dm, Guess guess, PetscBool condition, Vec solution, Result *result);

/* options.c */
#define MOST_OUTPUTS 8

typedef struct {
  PetscBool    on;
  DMTHBMarking marking;
  PetscReal    theta, tolerance;
  PetscInt     levels, unknowns; /* at which it stops */
} Adaptivity;

typedef struct {
  ModelMesh  mesh;
  PetscInt   levels, outputs;
  Adaptivity adapt;
  PetscBool  condition, estimate;
  char       report[PETSC_MAX_PATH_LEN], *output[MOST_OUTPUTS + 1];
} Options;

PetscErrorCode OptionsRead(Options *options);
PetscErrorCode OptionsWarnOfUnused(void);
PetscErrorCode OptionsFree(Options *options);

/* run.c */
/* All that the program holds, so that it can be freed after an error. A zeroed Run is ready. */
typedef struct {
  Options options;
  Problem problem;
  FILE   *report;
  DM      dm;
  Vec     solution, indicators;
} Run;

PetscErrorCode RunAll(Run *run);
PetscErrorCode RunFree(Run *run);

/* condition.c */
/* The extreme eigenvalues of the preconditioned operator of a KSP that is set up. */
PetscErrorCode EstimateSpectrum(KSP solver, PetscReal *smallest, PetscReal *largest);

/* report.c */
/* Collective. Rank 0 gets the file. */
PetscErrorCode ReportOpen(const char filename[], FILE **file);
PetscErrorCode ReportWrite(FILE *file, const Result *result);
PetscErrorCode ResultPrint(const Result *result);
