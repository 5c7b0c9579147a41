/* The inside of a DMTHB: a description until DMSetUp, and from then on a space that never changes. */
#pragma once
#include "assembly/assembly.h"
#include "checkpoint/preamble.h"
#include "dm/weakform.h"
#include "geometry/join.h"
#include "geometry/merge.h"
#include "mesh/refine.h"
#include "space/space.h"
#include <bpxthb.h>
#include <petsc/private/dmimpl.h>

#define COEFFICIENTS (DMTHB_ROBIN + 1)

typedef struct {
  char    *name; /* or NULL */
  PetscInt index;
} FileChoice;

/* The numbers of an option, which mean something only once the dimension is known. */
typedef struct {
  PetscInt count;
  Buffer   numbers; /* of Index */
} OptionList;

/* What DMSetUp makes the space from. */
typedef struct {
  PetscInt    cells[3];
  PetscInt    count[3]; /* of the knots, where they are given */
  PetscReal  *knots[3];
  FileChoice  geometry, load;
  DomainParts parts; /* from arrays */
  Joining     joining;
  LevelSet    levelSet;
  PetscBool   periodic[3];
  PetscBool   rational;
  PetscInt    sides, *side; /* the numbers of the Dirichlet boundaries; PETSC_DECIDE of them means all */
  PetscInt    boxes;
  Buffer      box;               /* of LevelBox, from this rank */
  PetscBool   boxesWithoutPatch; /* some of them have not named their patch */
  OptionList  boxList, patchBoxList;
  Buffer      scratch; /* for the numbers of other options */
  PetscInt    refinements, tile;
  struct {
    PetscBool dof, sides, periodic, grading, rational;
  } given; /* what a checkpoint leaves alone */
  struct {
    PetscBool degree, cells, basis, knots[3];
  } inOptions;        /* what a file that is loaded must agree with */
  Preamble    saved;  /* what a checkpoint says; empty without one */
  PetscBool   exists; /* whether that checkpoint, or another code, has the space on this map, so that its flaws are no cause to refuse it */
  SideSet    *dirichlet; /* the rest is what DMSetUp has made so far */
  Multipatch *multipatch;
  Mesh       *mesh;
} Recipe;

/* What a refined or coarsened DM inherits. */
typedef struct {
  PetscInt      degree[3], dof;
  DMTHBBasis    basis;
  DMTHBEquation equation;
  PetscBool     planeStress;
  Grading       grading;
  Function      coefficient[COEFFICIENTS];
  Domain       *domain;
  WeakForm      form;
  PetscBool     hidden; /* whether it only serves a PC, so that nobody can ask for its coordinates */
} Traits;

typedef struct {
  Recipe     recipe;
  Traits     traits;
  Space     *space;
  PetscBool *fixed; /* as in EllipticProblem */
  PointLoads pointLoads;
  Vec        wanted;           /* if it is set, a residual of TS only copies the local solution into it */
  PetscSF    toLocal;          /* from a global vector to the unknowns of a local one; made when first used */
  PetscSF    functionsToLocal; /* likewise from the owned functions, the Dirichlet ones too, to all of a local vector */
  struct {
    PetscBool stiffness, other;
  } assembled; /* which matrices this DM has filled */
} DM_THB;

extern PetscLogEvent     DMTHB_Mesh, DMTHB_Space, DMTHB_Pattern, DMTHB_Matrix, DMTHB_Load;
extern const char *const DMTHBBases[], *const DMTHBAdmissibilities[];

#define Comm(object) PetscObjectComm((PetscObject)(object))

/* The DM may be NULL. */
PetscBool DMIsTHB(DM dm);
/* The inside of a DM, after checking that it is a DMTHB; that it is not yet set up; that it is. */
PetscErrorCode DMTHBGet(DM dm, DM_THB **thb);
PetscErrorCode DMTHBGetOpen(DM dm, DM_THB **thb);
PetscErrorCode DMTHBGetReady(DM dm, DM_THB **thb);
/* The DMTHB of a vector, or NULL. A duplicate may have been given another DM, or none. */
PetscErrorCode VecGetDMTHB(Vec v, DM *dm);
/* Collective. Refuse, on all ranks, a vector or matrix whose sizes are not those of the DM. */
PetscErrorCode DMTHBCheckGlobal(DM dm, Vec v);
PetscErrorCode DMTHBCheckLocal(DM dm, Vec v);
PetscErrorCode DMTHBCheckMatrix(DM dm, Mat A);
PetscErrorCode DMTHBCheckIndicators(DM dm, Vec indicators);
/* Whether a communicator has the ranks of the DM, in their order. */
PetscBool DMHasRanks(DM dm, MPI_Comm comm);
