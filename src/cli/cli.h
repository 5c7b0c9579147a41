/* The program bpxthb. It sees the public header only. */
#pragma once
#include <bpxthb.h>

#if !defined(PETSC_SUCCESS) && PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#define MESSAGE_LENGTH 4096

/* One solve, as -report gives it. A figure that was not computed is NaN. */
typedef struct {
  PetscInt           dim, patches, levels, cells, functions, unknowns, iterations;
  PetscReal          nonzeros, energy, measure, peakBytes;
  PetscReal          residual, backwardError; /* see verdict.c */
  PetscBool          converged;               /* by the solver's account and by those two */
  KSPConvergedReason reason;
  const char        *cause; /* the likely one, if it has not converged */
  PetscInt           subspaces, subspace[64];
  struct {
    PetscLogDouble space, assemble, setup, solve, matvec, estimate;
    PetscLogDouble total; /* since the result before, with all that the others leave out */
  } seconds;
  PetscReal lambdaMin, lambdaMax, errorL2, errorH1, estimate;
} SolveResult;

/* textfile.c */
/* Gives the text of a file in UTF-8, UTF-16 or UTF-32 as UTF-8 with LF line ends. Returns errno, which is EILSEQ if it is no text.
   The caller frees the text with free(), also after an error. */
int TextFileRead(const char filename[], char **text);

/* arguments.c */
/* The options of all sources as one command line for PetscInitialize(). */
typedef struct {
  int       count;
  char    **word;      /* pointers into the text */
  char     *text;      /* each word with a zero after it */
  PetscBool traceback; /* whether -traceback is among them */
} Arguments;

/* Collective, after MPI_Init() and before PetscInitialize(). Rank 0 reads the sources. If they are refused, the message says why. */
PetscBool ArgumentsCollect(int argc, char *const argv[], Arguments *arguments, char message[MESSAGE_LENGTH]);
void      ArgumentsFree(Arguments *arguments);

/* errors.c */
/* An error handler that keeps the first message in its context, of MESSAGE_LENGTH bytes, in place of PETSc's traceback. */
PetscErrorCode ErrorsKeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                 PetscErrorType type, const char message[], void *context);
/* Between these two, a failed PetscMalloc() ends the program with its size, printed on `comm`. PETSc 3.18 tells only a function's name. */
void ErrorsWatchAllocations(MPI_Comm comm);
void ErrorsUnwatchAllocations(void);
/* Prints the message once. If the other ranks do not come with an error too, they would wait for ever, and so they are aborted. */
void ErrorsPrint(MPI_Comm comm, const char message[]);

/* models.c */
typedef enum { MESH_UNIFORM, MESH_CORNER, MESH_THIRD, MESH_FRONT, MESH_POINT } ModelMesh;

extern const char *const ModelMeshes[];
/* Gives a DM that is not yet set up the level 0 of a model mesh, unless the options do. */
PetscErrorCode ModelDescribe(ModelMesh mesh, DM dm);
/* Gives the DM the grading of the model, unless the options do, and replaces it until it has that many levels. */
PetscErrorCode ModelRefine(ModelMesh mesh, PetscInt levels, DM *dm);

/* expression.c */
/* A formula in x, y, z and the patch, or one for each component with commas between them. A zeroed Expression is none. */
typedef struct {
  const char *option, *text;
  void       *parser;
  double      point[3], normal[3]; /* where the parser finds its variables */
  double      patch, boundary;
  PetscBool   located;     /* whether it uses one of those two */
  PetscBool   wasNegative; /* whether a value on this rank has been below 0 */
  PetscBool   wasNonzero;  /* and whether one has differed from 0 */
  PetscInt    components;
} Expression;

/* Reads expression->text, which may use the normal and the boundary if it is for a side. */
PetscErrorCode  ExpressionParse(Expression *expression, PetscBool side, PetscInt components);
PetscBool       ExpressionEquals(Expression *expression, PetscReal constant);
void            ExpressionFree(Expression *expression);
DMTHBFunctionFn ExpressionEvaluate;

/* problem.c */
#define EXACT       (DMTHB_POISSON_RATIO + 1)
#define EXPRESSIONS (EXACT + 1)

typedef struct {
  PetscBool  curvedL, elastic;
  PetscInt   fixedCount[3], *fixed[3]; /* for each component, the boundaries on which it is fixed */
  Expression expression[EXPRESSIONS];  /* by DMTHBCoefficient, and EXACT; those that have their default are none */
} ProblemData;

PetscBool      ProblemTakesExpression(const char option[]);
PetscErrorCode ProblemSetFromOptions(ProblemData *problem);
/* Before DMSetFromOptions(). */
PetscErrorCode ProblemDescribe(const ProblemData *problem, DM dm);
PetscErrorCode ProblemFixComponents(const ProblemData *problem, DM dm);
PetscErrorCode ProblemParse(ProblemData *problem, PetscInt components);
PetscErrorCode ProblemSetCoefficients(ProblemData *problem, DM dm);
/* The integrals of a function times each basis function. */
PetscErrorCode ProblemIntegrate(ProblemData *problem, DM dm, DMTHBFunctionFn *function, void *context, Vec integrals);
/* Refuses a bad value of the exact solution under its own name. ProblemIntegrate() would call it the source. */
PetscErrorCode ProblemCheckExact(ProblemData *problem, DM dm);
/* Collective. Warns if -neumann has put no load on any solve, although it is not written as 0. */
PetscErrorCode ProblemWarnOfIdleLoad(const ProblemData *problem);
PetscErrorCode ProblemFree(ProblemData *problem);

/* curvedl.c */
extern const char CURVED_L_SOLUTION[];
DMTHBFunctionFn   CurvedLGradient;
PetscErrorCode    CurvedLDescribe(DM dm);

/* neumann.c */
/* If the solution is free up to constants, gives A their null space, and takes from the source the mean that leaves none. */
PetscErrorCode NeumannPrepare(ProblemData *problem, DM dm, Mat A, Vec b);
/* Then gives u the mean of the exact solution, or 0, on each piece where it is free. */
PetscErrorCode NeumannFixMean(ProblemData *problem, DM dm, Mat A, Vec u);

/* supports.c */
/* A zeroed Supports is empty. */
typedef struct {
  PetscInt motions;            /* the rigid motions that are free */
  Vec     *motion, *integrals; /* those, orthonormal in L2, and their integrals times each basis function */
  PetscInt rows, *row;         /* of this rank, that are fixed or pinned */
  Vec      values;             /* of the fixed components, and else 0; NULL if no rank has such a row */
} Supports;

typedef struct {
  Mat      A;
  Vec      b, u;
  KSP      ksp;
  Supports supports;
} LinearSystem;

PetscErrorCode SupportsFindMotions(DM dm, Supports *supports);
/* Takes the values of the fixed components from u, and changes the system into one whose solution is 0 in the supported rows. */
PetscErrorCode SupportsImpose(DM dm, LinearSystem *system);
/* After the solve, gives u those values back, and the rigid motion of the exact solution, or none. */
PetscErrorCode SupportsRelease(ProblemData *problem, DM dm, LinearSystem *system);
PetscErrorCode SupportsFree(Supports *supports);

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
} ProgramOptions;

PetscErrorCode OptionsRead(ProgramOptions *options);
PetscErrorCode OptionsWarnOfUnused(void);
PetscErrorCode OptionsFree(ProgramOptions *options);

/* solve.c */
/* A guess comes from a checkpoint, or from the mesh before. */
typedef enum { GUESS_NONE, GUESS_SAVED, GUESS_COARSER } GuessOrigin;

/* The default of -ksp_atol. With PETSc's own, 1e-50, zero would pass for the solution of a problem in very small or large units. */
#define NO_ABSOLUTE_TOLERANCE 1e-300

/* The time once all ranks have come here. */
PetscErrorCode Now(PetscLogDouble *time);
/* Gives the time since *clock, and restarts it. */
PetscErrorCode Lap(PetscLogDouble *clock, PetscLogDouble *seconds);
/* CG with the preconditioner, or what the options say. A may be NULL. */
PetscErrorCode SolverCreate(Mat A, GuessOrigin guess, KSP *ksp);
/* Assembles and solves. `solution` is a local vector, and holds the guess if there is one. */
PetscErrorCode Solve(ProblemData *problem, DM dm, GuessOrigin guess, const ProgramOptions *options, Vec solution, SolveResult *result);

/* guess.c */
/* For a solver that is set up. Drops a guess that is worse than zero, and tightens the tolerance for one from the mesh before. */
PetscErrorCode GuessPrepare(const LinearSystem *system, GuessOrigin origin);
PetscErrorCode GuessDrop(const LinearSystem *system);

/* verdict.c */
/* After KSPSolve(), fills in the result from its residual to its cause. */
PetscErrorCode VerdictReach(const LinearSystem *system, PetscBool negativeReaction, SolveResult *result);
/* Is an error, with the likely cause, unless the solve has converged. */
PetscErrorCode VerdictRaise(const SolveResult *result);

/* run.c */
/* All that the program holds, so that it can be freed after an error. A zeroed Program is ready. */
typedef struct {
  ProgramOptions options;
  ProblemData    problem;
  FILE          *report;
  DM             dm;
  Vec            solution, indicators;
  PetscLogDouble lastResult; /* when it was printed; at first, when the run began */
} Program;

PetscErrorCode ProgramRun(Program *program);
PetscErrorCode ProgramFree(Program *program);

/* condition.c */
/* The extreme eigenvalues of the preconditioned operator of a KSP that is set up. */
PetscErrorCode EstimateSpectrum(KSP solver, PetscReal *smallest, PetscReal *largest);

/* report.c */
/* Collective. Rank 0 gets the file, which is emptied unless its lines are to be kept. */
PetscErrorCode ReportOpen(const char filename[], PetscBool keepLines, FILE **file);
PetscErrorCode ReportWrite(FILE *file, const SolveResult *result);
PetscErrorCode ResultPrint(const SolveResult *result);
