/* bpxthb: the BPX preconditioner for (truncated) hierarchical B-splines, as a PETSc plugin.

   Each function has its manual entry beside its definition. `make docs` turns those into a reference, and docs/api.md gives an overview. */
#ifndef BPXTHB_H
#define BPXTHB_H

#include <petscdm.h>
#include <petscts.h>

#define BPXTHB_VERSION_MAJOR 0
#define BPXTHB_VERSION_MINOR 3
#define BPXTHB_VERSION_PATCH 0

#define DMTHB    "thb"
#define PCBPXTHB "bpxthb"

PETSC_EXTERN PetscErrorCode BPXTHBInitializePackage(void);

/* Describing a space, before DMSetUp() */

typedef enum { DMTHB_BASIS_THB, DMTHB_BASIS_HB } DMTHBBasis;

typedef enum { DMTHB_ADMISSIBLE_NONE, DMTHB_ADMISSIBLE_T, DMTHB_ADMISSIBLE_H } DMTHBAdmissibility;

typedef enum { DMTHB_INTERFACES_FILE, DMTHB_INTERFACES_DETECT, DMTHB_INTERFACES_NONE } DMTHBInterfaces;

/* Writes the values of a level set at n points. Each point has three entries in x, and `dim` is the number of coordinates. */
typedef PetscErrorCode DMTHBLevelSetFn(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal value[], void *ctx);

PETSC_EXTERN PetscErrorCode DMTHBCreate(MPI_Comm comm, DM *dm);
PETSC_EXTERN PetscErrorCode DMTHBSetDegree(DM dm, PetscInt p, PetscInt q, PetscInt r);
PETSC_EXTERN PetscErrorCode DMTHBSetCells(DM dm, PetscInt n, PetscInt m, PetscInt k);
PETSC_EXTERN PetscErrorCode DMTHBSetKnots(DM dm, PetscInt direction, PetscInt n, const PetscReal knots[]);
PETSC_EXTERN PetscErrorCode DMTHBSetPeriodic(DM dm, PetscBool x, PetscBool y, PetscBool z);
PETSC_EXTERN PetscErrorCode DMTHBSetBasis(DM dm, DMTHBBasis basis);
PETSC_EXTERN PetscErrorCode DMTHBSetRational(DM dm, PetscBool rational);
PETSC_EXTERN PetscErrorCode DMTHBSetDof(DM dm, PetscInt dof);
PETSC_EXTERN PetscErrorCode DMTHBSetDirichletSides(DM dm, PetscInt n, const PetscInt sides[]);
PETSC_EXTERN PetscErrorCode DMTHBSetGeometryFile(DM dm, const char filename[], PetscInt index);
PETSC_EXTERN PetscErrorCode DMTHBSetGeometry(DM dm, PetscInt dim, const PetscInt degree[], const PetscInt n[], const PetscReal knots[],
                                             const PetscReal points[], const PetscReal weights[]);
PETSC_EXTERN PetscErrorCode DMTHBAddPatch(DM dm, PetscInt dim, PetscInt coordinates, const PetscInt degree[], const PetscInt n[],
                                          const PetscReal knots[], const PetscReal points[], const PetscReal weights[]);
PETSC_EXTERN PetscErrorCode DMTHBAddInterface(DM dm, PetscInt patch0, PetscInt side0, PetscInt patch1, PetscInt side1,
                                              const PetscInt direction[], const PetscBool reversed[]);
PETSC_EXTERN PetscErrorCode DMTHBSetInterfaces(DM dm, DMTHBInterfaces interfaces);
PETSC_EXTERN PetscErrorCode DMTHBSetLevelSet(DM dm, DMTHBLevelSetFn *function, void *ctx);
PETSC_EXTERN PetscErrorCode DMTHBSetLoadFile(DM dm, const char filename[], PetscInt index);
PETSC_EXTERN PetscErrorCode DMTHBAddBoxes(DM dm, PetscInt n, const PetscInt64 boxes[]);
PETSC_EXTERN PetscErrorCode DMTHBAddBoxesOfMesh(DM dm, DM other);
PETSC_EXTERN PetscErrorCode DMTHBAddPatchBoxes(DM dm, PetscInt n, const PetscInt64 boxes[]);
PETSC_EXTERN PetscErrorCode DMTHBSetUniformRefinements(DM dm, PetscInt n);
PETSC_EXTERN PetscErrorCode DMTHBSetAdmissibility(DM dm, DMTHBAdmissibility type, PetscInt m);
PETSC_EXTERN PetscErrorCode DMTHBSetTileSize(DM dm, PetscInt size);

/* Looking at a space */

PETSC_EXTERN PetscErrorCode DMTHBGetDegree(DM dm, PetscInt *p, PetscInt *q, PetscInt *r);
PETSC_EXTERN PetscErrorCode DMTHBGetBasis(DM dm, DMTHBBasis *basis);
PETSC_EXTERN PetscErrorCode DMTHBGetDof(DM dm, PetscInt *dof);
PETSC_EXTERN PetscErrorCode DMTHBGetNumPatches(DM dm, PetscInt *patches);
PETSC_EXTERN PetscErrorCode DMTHBGetNumBoundaries(DM dm, PetscInt *boundaries);
PETSC_EXTERN PetscErrorCode DMTHBGetSideBoundary(DM dm, PetscInt patch, PetscInt side, PetscInt *boundary, PetscBool *dirichlet);
PETSC_EXTERN PetscErrorCode DMTHBGetNumLevels(DM dm, PetscInt *levels);
PETSC_EXTERN PetscErrorCode DMTHBGetNumCells(DM dm, PetscInt *owned, PetscInt *total);
PETSC_EXTERN PetscErrorCode DMTHBGetNumFunctions(DM dm, PetscInt *owned, PetscInt *total);
PETSC_EXTERN PetscErrorCode DMTHBGetNumUnknowns(DM dm, PetscInt *owned, PetscInt *total);
PETSC_EXTERN PetscErrorCode DMTHBGetCell(DM dm, PetscInt cell, PetscInt *level, PetscInt64 index[], PetscReal lower[], PetscReal upper[]);
PETSC_EXTERN PetscErrorCode DMTHBGetCellPatch(DM dm, PetscInt cell, PetscInt *patch);
PETSC_EXTERN PetscErrorCode DMTHBGetUnknownFunctions(DM dm, PetscInt level[], PetscInt64 index[]);
PETSC_EXTERN PetscErrorCode DMTHBGetUnknownPatches(DM dm, PetscInt patch[]);
PETSC_EXTERN PetscErrorCode DMTHBCreateNaturalIS(DM dm, IS *natural);
PETSC_EXTERN PetscErrorCode DMTHBComputeAdmissibilityClass(DM dm, DMTHBAdmissibility type, PetscInt *m);
PETSC_EXTERN PetscErrorCode DMTHBComputeMeasure(DM dm, PetscReal *measure);

/* New spaces from old */

PETSC_EXTERN PetscErrorCode DMTHBRefine(DM dm, IS cells, DM *fine);
PETSC_EXTERN PetscErrorCode DMTHBCoarsen(DM dm, IS cells, DM *coarse, PetscInt *skipped);

/* The problem -div(k grad u) + c u = f, or that of linear elasticity */

/* Writes the value at x, or one for each component. x has three entries, and `dim` is the number of coordinates, also on a curve or a
   surface. On a side, `normal` points outwards; elsewhere it is NULL. */
typedef PetscErrorCode DMTHBFunctionFn(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx);

typedef enum {
  DMTHB_DIFFUSION,
  DMTHB_REACTION,
  DMTHB_SOURCE,
  DMTHB_DIRICHLET,
  DMTHB_NEUMANN,
  DMTHB_YOUNG,
  DMTHB_POISSON_RATIO,
  DMTHB_ROBIN
} DMTHBCoefficient;

typedef enum { DMTHB_EQUATION_DIFFUSION, DMTHB_EQUATION_ELASTICITY } DMTHBEquation;

PETSC_EXTERN PetscErrorCode DMTHBSetEquation(DM dm, DMTHBEquation equation);
PETSC_EXTERN PetscErrorCode DMTHBGetEquation(DM dm, DMTHBEquation *equation);
PETSC_EXTERN PetscErrorCode DMTHBSetPlaneStress(DM dm, PetscBool planeStress);
PETSC_EXTERN PetscErrorCode DMTHBSetCoefficient(DM dm, DMTHBCoefficient which, DMTHBFunctionFn *function, void *ctx);
PETSC_EXTERN PetscErrorCode DMTHBGetCoefficient(DM dm, DMTHBCoefficient which, DMTHBFunctionFn **function, void **ctx);
PETSC_EXTERN PetscErrorCode DMTHBSetPointLoads(DM dm, PetscInt n, const PetscReal x[], const PetscScalar forces[]);
PETSC_EXTERN PetscErrorCode DMTHBGetLocation(const PetscReal x[], PetscInt *patch, PetscInt *boundary);
PETSC_EXTERN PetscErrorCode DMTHBAssembleStiffness(DM dm, Mat A);
PETSC_EXTERN PetscErrorCode DMTHBAssembleMass(DM dm, Mat M);
PETSC_EXTERN PetscErrorCode DMTHBAssembleLoad(DM dm, Vec boundary, Vec b);
PETSC_EXTERN PetscErrorCode DMTHBProjectBoundary(DM dm, Vec local);
PETSC_EXTERN PetscErrorCode DMTHBCreateNullSpace(DM dm, MatNullSpace *constants);
PETSC_EXTERN PetscErrorCode DMTHBGetFreePieces(DM dm, PetscInt *pieces, PetscInt piece[]);
PETSC_EXTERN PetscErrorCode DMTHBFixComponent(DM dm, PetscInt boundary, PetscInt component);
PETSC_EXTERN PetscErrorCode DMTHBCreateFixedIS(DM dm, IS *fixed);
PETSC_EXTERN PetscErrorCode DMTHBCreateRigidMotions(DM dm, MatNullSpace *all, MatNullSpace *unheld);
PETSC_EXTERN PetscErrorCode DMTHBCreateFreeMotions(DM dm, PetscInt *n, Vec *motions[]);

/* Any other problem, as a weak form that is given at the quadrature points */

/* Of component a: value[a], gradient[a dim + c], and hessian[(a dim + c) dim + e] if the form has second derivatives, else NULL. */
typedef struct {
  const PetscScalar *value, *gradient, *hessian;
} DMTHBFieldValues;

/* A quadrature point of a weak form. Only the library makes these, and later releases may add members at the end. */
typedef struct {
  PetscInt           dim;              /* the number of coordinates, also on a curve or a surface */
  PetscInt           dof;              /* the number of components */
  PetscInt           patch;            /* from 0 */
  PetscInt           boundary;         /* from 1, and 0 in the domain */
  PetscReal          time;             /* as in TS */
  PetscReal          shift;            /* a Jacobian is dF/du + shift dF/du_t */
  PetscReal          x[3];             /* the physical point */
  PetscReal          normal[3];        /* the outward unit normal on a side, else 0 */
  PetscReal          surfaceNormal[3]; /* the unit normal of a surface, or of a curve in the plane */
  PetscReal          h;                /* the least thickness of the cell; on a side or a cut, that across it */
  DMTHBFieldValues   u;                /* the solution */
  DMTHBFieldValues   u_t;              /* its derivative by time */
  DMTHBFieldValues   aux;              /* the components of the vector of DMSetAuxiliaryVec() */
  const PetscScalar *state;            /* the numbers of DMTHBSetStateSize(), or NULL */
  PetscInt           auxDof, states;   /* how many components `aux` has, and how many numbers `state` */
} DMTHBFormPoint;

/* Writes the coefficients of one term at a point. They start as zeros, and are laid out as in PetscDS. */
typedef PetscErrorCode DMTHBTermFn(const DMTHBFormPoint *point, PetscScalar coefficient[], void *ctx);

/* In place of the number of a boundary: all outer sides that are not Dirichlet sides. */
#define DMTHB_NEUMANN_SIDES (-1)

PETSC_EXTERN PetscErrorCode DMTHBSetResidual(DM dm, PetscInt side, PetscInt test, DMTHBTermFn *function, void *ctx);
PETSC_EXTERN PetscErrorCode DMTHBSetJacobian(DM dm, PetscInt side, PetscInt test, PetscInt trial, DMTHBTermFn *function, void *ctx);
PETSC_EXTERN PetscErrorCode DMTHBSetFormPoints(DM dm, PetscInt derivatives, PetscInt points);
PETSC_EXTERN PetscErrorCode DMTHBHasForm(DM dm, PetscBool *has);
PETSC_EXTERN PetscErrorCode DMTHBAssembleResidual(DM dm, PetscReal time, Vec u, Vec u_t, Vec F);
PETSC_EXTERN PetscErrorCode DMTHBAssembleJacobian(DM dm, PetscReal time, Vec u, Vec u_t, PetscReal shift, Mat J);
PETSC_EXTERN PetscErrorCode DMTHBIntegrate(DM dm, PetscInt side, PetscReal time, Vec u, PetscInt n, DMTHBTermFn *function, void *ctx,
                                           PetscScalar integrals[]);
PETSC_EXTERN PetscErrorCode DMTHBIntegrateOnCells(DM dm, PetscInt side, PetscReal time, Vec u, Vec u_t, PetscInt n, DMTHBTermFn *function,
                                                  void *ctx, Vec *integrals);
PETSC_EXTERN PetscErrorCode DMTHBSetStateSize(DM dm, PetscInt n);
PETSC_EXTERN PetscErrorCode DMTHBUpdateState(DM dm, PetscReal time, Vec u, Vec u_t, DMTHBTermFn *function, void *ctx);
PETSC_EXTERN PetscErrorCode DMTHBGetState(DM dm, Vec *state);
PETSC_EXTERN PetscErrorCode DMTHBUseFormInSNES(DM dm);
PETSC_EXTERN PetscErrorCode DMTHBUseFormInTS(DM dm);

/* Coefficients and terms on batches of points */

/* n points of one patch and boundary, with the members of a DMTHBFormPoint. Where that has number j in an array, point k of the batch has
   it at [j n + k]. For a coefficient, all but n, dim, patch, boundary, x and on a side the normal are 0. */
typedef struct {
  PetscInt           n, dim, dof, auxDof, states, patch, boundary;
  PetscReal          time, shift;
  const PetscReal   *x, *normal, *surfaceNormal, *h;
  DMTHBFieldValues   u, u_t, aux;
  const PetscScalar *state;
} DMTHBBatch;

/* Writes number j of a coefficient or a term at point k to result[j n + k]. Those of a term start as zeros. */
typedef PetscErrorCode DMTHBBatchFn(const DMTHBBatch *batch, PetscScalar result[], void *ctx);

/* The context of DMTHBBatchedFunction() and DMTHBBatchedTerm(). */
typedef struct {
  DMTHBBatchFn *function;
  void         *ctx;
} DMTHBBatchCallback;

PETSC_EXTERN PetscErrorCode DMTHBBatchedFunction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[],
                                                 void *ctx);
PETSC_EXTERN PetscErrorCode DMTHBBatchedTerm(const DMTHBFormPoint *point, PetscScalar coefficient[], void *ctx);

/* Any other problem, cell by cell */

/* A quadrature point. Vectors in space have three entries, which are 0 beyond the dimension. */
typedef struct {
  PetscReal        weight;          /* the quadrature weight times the Jacobian of the cell or face */
  PetscReal        x[3];            /* the physical point */
  PetscReal        normal[3];       /* the outward unit normal on a side, else 0 */
  const PetscReal *value;           /* of each function of the cell */
  const PetscReal (*gradient)[3];   /* of each function by x, or NULL if it was not asked for */
  const PetscReal (*hessian)[3][3]; /* likewise */
} DMTHBPoint;

/* An active cell. Only DMTHBLoopCells() makes these, and later releases may add members at the end. A copy cannot stand in for one. */
typedef struct {
  PetscInt          dim;               /* the number of coordinates, also on a curve or a surface */
  PetscInt          dof;               /* the number of components */
  PetscInt          number;            /* on this rank, as for DMTHBGetCell() */
  PetscInt          level;             /* from 0 */
  PetscInt          functions;         /* how many basis functions do not vanish on the cell, which varies between cells */
  const PetscInt   *local;             /* the block of each function in a local vector */
  PetscInt          points;            /* how many quadrature points there are */
  const DMTHBPoint *point;             /* those points */
  PetscInt          patch;             /* from 0 */
  PetscInt          boundary;          /* the `side` of the loop */
  PetscInt          parametricDim;     /* less than dim on a curve or a surface */
  const PetscReal (*surfaceNormal)[3]; /* at each point of a surface, or of a curve in the plane; else NULL */
  const PetscReal *thickness;          /* on a cut, the h of Nitsche's penalty at each point; else NULL */
} DMTHBCell;

/* Writes the matrix and the vector of a cell, which start as zeros. DMTHBLoopCells() has their layout. */
typedef PetscErrorCode DMTHBCellFn(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx);

/* In place of the number of a boundary: the interior of the domain. */
#define DMTHB_DOMAIN 0

PETSC_EXTERN PetscErrorCode DMTHBLoopCells(DM dm, PetscInt side, PetscInt derivatives, PetscInt points, DMTHBCellFn *function, void *ctx,
                                           Mat A, Vec b);
PETSC_EXTERN PetscErrorCode DMTHBCellGetCoefficients(const DMTHBCell *cell, Vec local, const PetscScalar *coefficients[]);

/* Looking at a solution, which is a local vector */

PETSC_EXTERN PetscErrorCode DMTHBComputeErrors(DM dm, Vec local, DMTHBFunctionFn *exact, DMTHBFunctionFn *gradient, void *ctx,
                                               PetscReal *l2, PetscReal *h1);
PETSC_EXTERN PetscErrorCode DMTHBProbe(DM dm, Vec local, PetscInt n, const PetscReal x[], PetscScalar values[], PetscScalar gradients[],
                                       PetscScalar stresses[]);
PETSC_EXTERN PetscErrorCode DMTHBComputeReactions(DM dm, Vec local, PetscBool supported[], PetscScalar forces[]);
PETSC_EXTERN PetscErrorCode DMTHBEvaluate(DM dm, Vec local, PetscInt n, const PetscReal parameters[], PetscReal x[], PetscScalar values[],
                                          PetscScalar gradients[]);
PETSC_EXTERN PetscErrorCode DMTHBFindParameters(DM dm, PetscInt n, const PetscReal x[], PetscReal parameters[], PetscBool inside[]);
PETSC_EXTERN PetscErrorCode DMTHBEvaluateInPatches(DM dm, Vec local, PetscInt n, const PetscInt patches[], const PetscReal parameters[],
                                                   PetscReal x[], PetscScalar values[], PetscScalar gradients[]);
PETSC_EXTERN PetscErrorCode DMTHBFindPatches(DM dm, PetscInt n, const PetscReal x[], PetscInt patches[], PetscReal parameters[],
                                             PetscBool inside[]);

/* The adaptive loop */

typedef enum { DMTHB_MARK_DOERFLER, DMTHB_MARK_MAXIMUM, DMTHB_MARK_SMALL } DMTHBMarking;

PETSC_EXTERN PetscErrorCode DMTHBEstimate(DM dm, Vec local, Vec *indicators, PetscReal *estimate);
PETSC_EXTERN PetscErrorCode DMTHBMark(DM dm, Vec indicators, DMTHBMarking marking, PetscReal theta, IS *cells);
PETSC_EXTERN PetscErrorCode DMTHBTransfer(DM from, Vec fromLocal, DM to, Vec toLocal);

/* Files */

PETSC_EXTERN PetscErrorCode DMTHBSave(DM dm, const char filename[], PetscInt n, const Vec fields[]);
PETSC_EXTERN PetscErrorCode DMTHBSaveRun(DM dm, const char filename[], PetscInt n, const Vec fields[], const char problem[],
                                         const char earlier[]);
PETSC_EXTERN PetscErrorCode DMTHBInspectCheckpoint(MPI_Comm comm, const char filename[], PetscBool *found, char *problem[], PetscInt *n,
                                                   char **names[]);
PETSC_EXTERN PetscErrorCode DMTHBLoadField(DM dm, const char filename[], Vec field, PetscBool *found);
PETSC_EXTERN PetscErrorCode DMTHBWriteVTK(DM dm, const char filename[], PetscInt n, const Vec fields[], Vec indicators);
PETSC_EXTERN PetscErrorCode DMTHBWriteSeries(DM dm, const char filename[], PetscInt step, PetscReal time, PetscInt n, const Vec fields[],
                                             Vec indicators);
PETSC_EXTERN PetscErrorCode DMTHBMonitorSeries(TS ts, PetscInt step, PetscReal time, Vec u, void *filename);
PETSC_EXTERN PetscErrorCode DMTHBWriteSVG(DM dm, const char filename[]);

/* The preconditioner */

typedef enum {
  PC_BPXTHB_DECOMPOSITION_DEFAULT,
  PC_BPXTHB_DECOMPOSITION_TSUPP,
  PC_BPXTHB_DECOMPOSITION_MOD,
  PC_BPXTHB_DECOMPOSITION_HSUPP,
  PC_BPXTHB_DECOMPOSITION_NEW,
  PC_BPXTHB_DECOMPOSITION_ALL
} PCBPXTHBDecomposition;

typedef enum { PC_BPXTHB_ADDITIVE, PC_BPXTHB_MULTIPLICATIVE } PCBPXTHBType;

typedef enum { PC_BPXTHB_PRESET_BPX, PC_BPXTHB_PRESET_FAST } PCBPXTHBPreset;

typedef enum {
  PC_BPXTHB_METHOD_AUTO,
  PC_BPXTHB_METHOD_LEVELS,
  PC_BPXTHB_METHOD_CHOLESKY,
  PC_BPXTHB_METHOD_ILU,
  PC_BPXTHB_METHOD_MG,
  PC_BPXTHB_METHOD_LU
} PCBPXTHBMethod;

typedef enum {
  PC_BPXTHB_CHOICE_KEPT_LEVELS,
  PC_BPXTHB_CHOICE_RINGS,
  PC_BPXTHB_CHOICE_CHANGE_BASIS,
  PC_BPXTHB_CHOICE_SEMICOARSEN,
  PC_BPXTHB_CHOICE_BALANCE,
  PC_BPXTHB_CHOICE_SINGLE,
  PC_BPXTHB_CHOICE_FILL,
  PC_BPXTHB_CHOICE_PROBE,
  PC_BPXTHB_CHOICE_RIM,
  PC_BPXTHB_CHOICE_WIDE_OVERLAP,
  PC_BPXTHB_CHOICE_GUARD,
  PC_BPXTHB_CHOICE_CHECK_RESIDUAL
} PCBPXTHBChoice;

PETSC_EXTERN PetscErrorCode PCBPXTHBSetDecomposition(PC pc, PCBPXTHBDecomposition decomposition);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetType(PC pc, PCBPXTHBType type);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetPreset(PC pc, PCBPXTHBPreset preset);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetCoarseLimit(PC pc, PetscInt unknowns);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetMethod(PC pc, PCBPXTHBMethod method);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetChoice(PC pc, PCBPXTHBChoice choice, PetscInt value);

PETSC_EXTERN PetscErrorCode PCBPXTHBSetDM(PC pc, DM dm);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetRowFunctions(PC pc, PetscInt dim, PetscInt n, const PetscInt level[], const PetscInt64 index[]);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetRowFunctionsInPatches(PC pc, PetscInt dim, PetscInt n, const PetscInt patch[],
                                                             const PetscInt level[], const PetscInt64 index[]);
PETSC_EXTERN PetscErrorCode PCBPXTHBSetHierarchy(PC pc, PetscInt levels, const Mat prolongation[], const IS subspace[]);

PETSC_EXTERN PetscErrorCode PCBPXTHBGetNumLevels(PC pc, PetscInt *levels);
PETSC_EXTERN PetscErrorCode PCBPXTHBGetSubspace(PC pc, PetscInt level, IS *subspace);
PETSC_EXTERN PetscErrorCode PCBPXTHBGetProlongation(PC pc, PetscInt level, Mat *prolongation);
PETSC_EXTERN PetscErrorCode PCBPXTHBGetSmoother(PC pc, PetscInt level, KSP *smoother);

#endif
