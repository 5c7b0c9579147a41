/* Matrices and vectors of integrals over a space. All is collective. */
#pragma once
#include "assembly/pullback.h"
#include "assembly/region.h"

/* k grad u . grad v + c u v. */
typedef struct {
  Function diffusion, reaction;
} Form;

/* Forces at single points, which all ranks know. A zeroed one has none. */
typedef struct {
  PetscInt     count, *patch;
  PetscReal   *parameters; /* dim for each */
  PetscScalar *force;      /* a number for each component of each */
} PointLoads;

/* -div(k grad u) + c u = f for each component, with u given on the Dirichlet sides of a space and k du/dn + alpha u on the other outer
   sides. If it is elastic, the stress of elasticity.h takes the place of k grad u. */
typedef struct {
  const Space     *space;
  const Domain    *domain;
  PetscInt         dof;
  Form             form;
  Function         source, dirichlet, neumann, robin;
  PointLoads       pointLoads;
  PetscBool        elastic, planeStress;
  Function         young, poisson;
  const PetscBool *fixed; /* by boundary and then component, whether that alone has the Dirichlet value there; or NULL for none */
} EllipticProblem;

static inline PetscBool ComponentIsFixed(const EllipticProblem *problem, Index patch, PetscInt side, PetscInt component)
{
  const PetscInt boundary = DomainBoundary(problem->domain, patch, side);

  return (PetscBool)(problem->fixed && boundary && problem->fixed[(boundary - 1) * problem->dof + component]);
}

/* Whether a component has the Dirichlet value on a side, alone or with all others. */
static inline PetscBool ComponentIsHeld(const EllipticProblem *problem, Index patch, PetscInt side, PetscInt component)
{
  return (PetscBool)(problem->space->dirichlet[patch] >> side & 1 || ComponentIsFixed(problem, patch, side, component));
}

/* matrix.c */
/* Adds a form to a matrix over the members of a numbering, and assembles it. Clears *symmetric, if that is given, unless the form is
   symmetric on this rank. */
PetscErrorCode AddBilinearForm(const Space *space, const Domain *domain, Region region, const BilinearForm *form,
                               const Numbering *numbering, PetscInt dof, Mat A, PetscBool *symmetric);

/* diffusion.c */
/* Adds this form in that way, to each component. */
PetscErrorCode AddForm(const Space *space, const Domain *domain, Region region, const Form *form, const Numbering *numbering, PetscInt dof,
                       Mat A);

/* load.c */
/* Adds the integrals of a function times each basis function to the array of a local vector. */
PetscErrorCode AddLoad(const Space *space, const Domain *domain, Region region, const Function *function, PetscInt dof,
                       PetscScalar local[]);
/* Adds those of the source, of the Neumann value on its sides, and the point loads. */
PetscErrorCode AddLoads(const EllipticProblem *problem, PetscScalar local[]);
PetscErrorCode MeasureDomain(const Mesh *mesh, const Domain *domain, PetscReal *measure);

/* lifting.c */
/* Subtracts the form between one local vector and each basis function from another, without Nitsche's terms. */
PetscErrorCode SubtractForm(const EllipticProblem *problem, const PetscScalar spline[], PetscScalar local[]);
/* Subtracts the form between the Dirichlet part of one local vector and each basis function from another. On a cut, it adds
   the load of the Dirichlet values. */
PetscErrorCode AddLifting(const EllipticProblem *problem, const PetscScalar boundary[], PetscScalar local[]);

/* nitsche.c; both do nothing unless a component has the Dirichlet value on a cut. */
#define NITSCHE_MARGIN 2 /* of the penalty over the least that is safe */
/* Adds Nitsche's terms to a matrix over the unknowns, and assembles it. */
PetscErrorCode AddNitscheForm(const EllipticProblem *problem, Mat A);
/* Adds those of the load, less those between a spline and each basis function, to a local vector. */
PetscErrorCode AddNitscheLoad(const EllipticProblem *problem, const PetscScalar spline[], PetscScalar local[]);

/* boundary.c */
/* Sets the Dirichlet entries of a local vector to the L2 projection of the Dirichlet values on their sides. */
PetscErrorCode ProjectBoundary(const EllipticProblem *problem, PetscScalar local[]);
/* Sets a local vector to the L2 projection of a function on the whole domain. */
PetscErrorCode ProjectOnDomain(const Space *space, const Domain *domain, const Function *function, PetscInt dof, PetscScalar local[]);

/* fixed.c */
/* The global numbers, in order, of the owned unknowns that belong to fixed components. The caller frees them. */
PetscErrorCode FindFixedEntries(const EllipticProblem *problem, PetscInt *count, PetscInt *entry[]);
/* After ProjectBoundary, projects each component that is fixed somewhere anew, on those boundaries and the Dirichlet sides together. */
PetscErrorCode ProjectFixedComponents(const EllipticProblem *problem, PetscScalar local[]);

/* errors.c */
/* The L2 norm of a spline less `exact`, and if `h1` is given the H1 seminorm. Without gradient->call, `exact` is differenced. */
PetscErrorCode ComputeErrors(const EllipticProblem *problem, const PetscScalar local[], const Function *exact, const Function *gradient,
                             PetscReal *l2, PetscReal *h1);

/* points.c */
/* A spline at n points that this rank asks for, as DMTHBEvaluateInPatches gives it. Results that are not wanted are NULL. Without
   `patches`, all points are in the first. */
PetscErrorCode EvaluateAtPoints(const EllipticProblem *problem, const PetscScalar local[], PetscInt n, const PetscInt patches[],
                                const PetscReal parameters[], PetscReal x[], PetscScalar values[], PetscScalar gradients[]);
/* The same as DMTHBProbe gives it. */
PetscErrorCode ProbeAtPoints(const EllipticProblem *problem, const PetscScalar local[], PetscInt n, const PetscInt patches[],
                             const PetscReal parameters[], PetscScalar values[], PetscScalar gradients[], PetscScalar stresses[]);
/* Not collective. Makes room for n loads. */
PetscErrorCode PointLoadsCreate(PetscInt n, PetscInt dim, PetscInt dof, PointLoads *loads);
PetscErrorCode PointLoadsFree(PointLoads *loads);
/* Adds each force, times the basis functions at its point, to a local vector. */
PetscErrorCode AddPointLoads(const EllipticProblem *problem, PetscScalar local[]);
