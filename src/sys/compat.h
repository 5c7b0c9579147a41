/* The only place that knows about PETSc versions. The sources are written against the newest interface. */
#pragma once
#include <petscdm.h>
#include <petscksp.h>

#if PETSC_VERSION_LT(3, 18, 0)
  #error "bpxthb needs PETSc 3.18 or later"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
  #error "bpxthb needs a PETSc with real double-precision scalars"
#endif

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer PetscValidPointer
#endif

/* Whether ISSetBlockSize refuses blocks whose indices are not consecutive. */
#define IS_BLOCKS_ARE_CHECKED (PetscDefined(USE_DEBUG) && PETSC_VERSION_LT(3, 21, 0))

/* Whether MINRES fails on a preconditioner that is not definite. Before, it goes on with the absolute value of r . B r. */
#define MINRES_CHECKS_ITS_PC PETSC_VERSION_GE(3, 19, 0)

/* Whether TSARKIMEX finds the first slope of a problem with a mass matrix by itself, if that has no explicit part. */
#define ARKIMEX_KNOWS_MASS PETSC_VERSION_GE(3, 20, 0)

/* Gives a DM the method that finds the box of its local coordinates. Before 3.21 PETSc needs none. */
#if PETSC_VERSION_LT(3, 21, 0)
  #define DMSetBoundingBoxMethod(dm, method) (void)(method)
#else
  #define DMSetBoundingBoxMethod(dm, method) ((dm)->ops->getlocalboundingbox = (method))
#endif

/* The type of the second argument of a setfromoptions method. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems  OptionItems;
#endif

/* Composes with an object a context that `destroy` frees with it. ContextOf gives the context from destroy's argument. */
#if PETSC_VERSION_LT(3, 23, 0)
  #define ContextOf(argument)                       (argument)
  #define PetscContainerSetCtxDestroy(box, destroy) PetscContainerSetUserDestroy(box, destroy)
#else
  #define ContextOf(argument)                       (*(void **)(argument))
  #define PetscContainerSetCtxDestroy(box, destroy) PetscContainerSetCtxDestroy(box, (PetscCtxDestroyFn *)(destroy))
#endif

/* The convergence test of a KSP and the function that destroys its context, which takes TestContextArgument(context). */
#if PETSC_VERSION_LT(3, 24, 0)
typedef PetscErrorCode KSPConvergenceTestFn(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
typedef PetscErrorCode TestDestroyFn(void *);
  #define TestContextArgument(context) (context)
  #define TestContextOf(argument)      (argument)
#else
typedef PetscCtxDestroyFn TestDestroyFn;
  #define TestContextArgument(context) (&(context))
  #define TestContextOf(argument)      (*(void **)(argument))
#endif

/* Calls the function of PCSetPreSolve(), which PETSc passes over if the type has a method of its own. */
#define HAS_PC_SET_PRE_SOLVE PETSC_VERSION_LT(3, 24, 0)
#if HAS_PC_SET_PRE_SOLVE
  #define PCCallUserPreSolve(pc, ksp) ((pc)->presolve ? (pc)->presolve(pc, ksp) : PETSC_SUCCESS)
#else
  #define PCCallUserPreSolve(pc, ksp) PETSC_SUCCESS
#endif

#if PETSC_VERSION_LT(3, 25, 0)
  #define KSPSetDMActive(ksp, parts, active) KSPSetDMActive(ksp, active)
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_INT_MAX                                          PETSC_MAX_INT
  #define DMSetRegionNumDS(dm, number, label, fields, ds, input) DMSetRegionNumDS(dm, number, label, fields, ds)
#endif

/* From 3.26 on, a KSP never scales its system. */
#if PETSC_VERSION_GE(3, 26, 0)
  #define KSPGetDiagonalScale(ksp, scales) (*(scales) = PETSC_FALSE, PETSC_SUCCESS)
#endif
