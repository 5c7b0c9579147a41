/* The inside of a DMTHB: a description until DMSetUp, and from then on a space that never changes. */
#pragma once
#include "assembly/assembly.h"
#include "checkpoint/preamble.h"
#include "dm/form.h"
#include "geometry/join.h"
#include "geometry/merge.h"
#include "writer/field.h"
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

/* dmthb.c */
PetscErrorCode DMCreate_THB(DM dm);
/* The inside of a DM, after checking that it is a DMTHB; that it is not yet set up; that it is. */
PetscErrorCode DMTHBGet(DM dm, DM_THB **thb);
PetscErrorCode DMTHBGetOpen(DM dm, DM_THB **thb);
PetscErrorCode DMTHBGetReady(DM dm, DM_THB **thb);
/* A DM that is set up, with the traits of `like` but for the components, on a mesh whose reference it takes over. */
PetscErrorCode DMTHBCreateLike(DM like, Mesh **mesh, PetscInt dof, DM *dm);
/* The same on the mesh of `like`, with other Dirichlet sides for each patch. */
PetscErrorCode DMTHBCreateWithSides(DM like, PetscInt dof, const SideSet dirichlet[], DM *dm);

/* options.c */
PetscErrorCode DMSetFromOptions_THB(DM dm, OptionItems PetscOptionsObject);
/* Whether the options describe a space under this object's prefix. */
PetscErrorCode DMTHBIsInOptions(PetscObject object, PetscBool *described);

/* setup.c */
PetscErrorCode DMSetUp_THB(DM dm);
PetscErrorCode DMLoad_THB(DM dm, PetscViewer viewer);
PetscErrorCode RecipeFree(Recipe *recipe);
/* Makes the space of a DM whose traits are complete, and gives up the reference to the mesh. */
PetscErrorCode DMTHBAdoptMesh(DM dm, const SideSet dirichlet[], Mesh **mesh);

/* geometry.c */
/* Refuses a patch, or a side from 1, that is out of range. */
PetscErrorCode CheckPatchSide(MPI_Comm comm, PetscInt patches, PetscInt dim, PetscInt patch, PetscInt side);

/* boxes.c */
/* Collective. Shares out the boxes of the options, and checks all against recipe.multipatch. */
PetscErrorCode DMTHBGatherBoxes(DM dm);
PetscErrorCode RecipeAddBox(Recipe *recipe, LevelBox box);

/* boundaries.c */
/* Makes recipe.dirichlet once the domain is known. */
PetscErrorCode DMTHBFindDirichletSides(DM dm);

/* equation.c */
/* Once the domain is known, sets the components that the equation needs. */
PetscErrorCode DMTHBFitEquation(DM dm);
/* A DM that has the traits of another keeps its equation, fixed components and point loads only if it has as many components. */
PetscErrorCode DMTHBInheritEquation(DM like, DM dm);

/* coordinates.c */
PetscErrorCode DMCreateCoordinateDM_THB(DM dm, DM *coordinateDM);
/* The cells of a rank form no box, so their indices are left alone. */
PetscErrorCode DMGetLocalBoundingBox_THB(DM dm, PetscReal lower[], PetscReal upper[], PetscInt firstCell[], PetscInt endCell[]);
/* Collective. Gives a DM that has its space the local vector of its coordinates. */
PetscErrorCode DMTHBSetControlPoints(DM dm);

/* vectors.c */
PetscErrorCode DMCreateGlobalVector_THB(DM dm, Vec *v);
PetscErrorCode DMCreateLocalVector_THB(DM dm, Vec *v);
PetscErrorCode DMGlobalToLocalBegin_THB(DM dm, Vec global, InsertMode mode, Vec local);
PetscErrorCode DMGlobalToLocalEnd_THB(DM dm, Vec global, InsertMode mode, Vec local);
PetscErrorCode DMLocalToGlobalBegin_THB(DM dm, Vec local, InsertMode mode, Vec global);
PetscErrorCode DMLocalToGlobalEnd_THB(DM dm, Vec local, InsertMode mode, Vec global);
PetscErrorCode DMGetLocalToGlobalMapping_THB(DM dm);
PetscErrorCode DMLocalToLocalBegin_THB(DM dm, Vec from, InsertMode mode, Vec to);
PetscErrorCode DMLocalToLocalEnd_THB(DM dm, Vec from, InsertMode mode, Vec to);
/* Collective. Refuse, on all ranks, a vector or matrix whose sizes are not those of the DM. */
PetscErrorCode DMTHBCheckGlobal(DM dm, Vec v);
PetscErrorCode DMTHBCheckLocal(DM dm, Vec v);
PetscErrorCode DMTHBCheckMatrix(DM dm, Mat A);

/* matrices.c */
PetscErrorCode DMCreateMatrix_THB(DM dm, Mat *A);
PetscErrorCode DMCreateMassMatrix_THB(DM coarse, DM fine, Mat *mass);
/* The DMTHB that a matrix has, or that made the matrix which it derives from; else NULL. It is not a new reference. */
PetscErrorCode MatGetDMTHB(Mat A, DM *dm);

/* matrixmethods.c */
/* Makes the vectors, the duplicates, the blocks and the binary files of a matrix follow its DM. */
PetscErrorCode MatSetMethods_THB(Mat A);

/* fields.c */
/* Collective. Copies named global or local vectors. FieldsFree follows, also after an error. */
PetscErrorCode DMTHBGetFields(DM dm, PetscInt n, const Vec vectors[], Field *fields[]);
/* The same for writing, where a vector may have other components, or belong to another DMTHB with the same mesh. */
PetscErrorCode DMTHBGatherFields(DM dm, PetscInt n, const Vec vectors[], Field *fields[]);
PetscErrorCode FieldsFree(PetscInt n, Field *fields[]);
/* Collective. Copies a field back into the vector that it came from. */
PetscErrorCode DMTHBPutField(DM dm, const Field *field, Vec vector);

/* save.c */
PetscErrorCode DMView_THB_HDF5(DM dm, PetscViewer viewer);
PetscErrorCode VecView_THB_HDF5(DM dm, Vec v, PetscViewer viewer);
PetscErrorCode VecLoad_THB_HDF5(DM dm, Vec v, PetscViewer viewer);

/* viewers.c */
/* The DMTHB of a vector, or NULL. A duplicate may have been given another DM, or none. */
PetscErrorCode VecGetDMTHB(Vec v, DM *dm);
PetscErrorCode DMView_THB_VTK(DM dm, PetscViewer viewer);
/* Gives a new vector its DM. It and its duplicates then go through that to viewers, and pass over the Dirichlet functions. */
PetscErrorCode VecSetDMTHB(Vec v, DM dm);
/* Collective. Where the rows of a vector or a matrix lie in the file of a viewer; NULL if in their own places, or without a DM. */
PetscErrorCode DMTHBCreateFileOrder(DM dm, PetscObject object, PetscViewer viewer, IS *natural);

/* refine.c */
PetscErrorCode DMRefine_THB(DM dm, MPI_Comm comm, DM *fine);
PetscErrorCode DMCoarsen_THB(DM dm, MPI_Comm comm, DM *coarse);

/* transfer.c */
PetscErrorCode DMCreateInterpolation_THB(DM coarse, DM fine, Mat *interpolation, Vec *scale);

/* components.c */
PetscErrorCode DMCreateSubDM_THB(DM dm, PetscInt n, const PetscInt components[], IS *is, DM *sub);
PetscErrorCode DMCreateFieldDecomposition_THB(DM dm, PetscInt *n, char ***names, IS **is, DM **sub);
PetscErrorCode DMCreateFieldIS_THB(DM dm, PetscInt *n, char ***names, IS **is);
PetscErrorCode DMCreateSuperDM_THB(DM parts[], PetscInt n, IS **is, DM *whole);
PetscErrorCode DMGetCompatibility_THB(DM dm, DM other, PetscBool *compatible, PetscBool *known);
/* The same space with n components. The coefficients that write a value for each component return to their defaults. */
PetscErrorCode DMTHBCreateWithComponents(DM dm, PetscInt n, DM *sub);

/* unsupported.c */
PetscErrorCode DMTHBSetUnsupported(DM dm);
PetscErrorCode DMTHBRegisterAdaptor(void);
