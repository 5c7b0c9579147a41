/* Dirichlet values by L2 projection on all Dirichlet sides together: M x = b, where M_ij is the integral of N_i N_j over those sides,
   b_i is that of g N_i, and i and j run over the basis functions that do not vanish there. The same on the whole domain
   projects any function.

   Cut faces and cells are taken whole. A sliver would fix the coefficients of its functions from next to nothing. */
#include "assembly/assembly.h"
#include "geometry/map.h"
#include <petscksp.h>

/* A collapsed side has no measure, so it gets that of the parameters. This much weight makes it prevail over its neighbours, whose
   errors would otherwise give its one point several values. */
#define COLLAPSED_WEIGHT 1e8
/* The residual may grow by any likely factor on the way. KSP multiplies this by a norm, which must not overflow. */
#define DIVERGENCE 1e30

typedef struct {
  PetscBool    whole;     /* whether it is on the domain */
  Numbering    numbering; /* of the Dirichlet functions, or of all */
  PetscSF      sf;        /* from x and b to local vectors */
  SideSet     *sides;     /* those that are being added */
  Mat          mass;
  Vec          b, x, scale;
  KSP          ksp;
  PetscScalar *load; /* as a local vector */
} Projection;

/* Adds the sides of a kind, or else the whole domain. */
static PetscErrorCode AddRegion(const EllipticProblem *problem, SideKind kind, PetscReal density, Projection *projection)
{
  const Space *space = problem->space;

  PetscFunctionBegin;
  PetscCall(PetscFree(projection->sides));
  if (!projection->whole) PetscCall(FindSidesOfKinds(space, problem->domain, kind, &projection->sides));
  const Region region = {.sides = projection->sides, .density = density, .uncut = PETSC_TRUE};
  PetscBool    any    = projection->whole;

  for (PetscInt k = 0; !any && k < problem->domain->patches; k++) any = (PetscBool)(region.sides[k] != 0);
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      AddForm(space, problem->domain, region, &(Form){.reaction.constant = 1}, &projection->numbering, problem->dof, projection->mass));
  PetscCall(AddLoad(space, problem->domain, region, &problem->dirichlet, problem->dof, projection->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal CollapsedDensity(const Domain *domain)
{
  PetscReal diameter = 0;

  for (PetscInt k = 0; k < domain->patches; k++) diameter = PetscMax(diameter, NurbsDiameter(domain->patch[k]));
  return COLLAPSED_WEIGHT * PetscPowRealInt(diameter, domain->dim - 1);
}

static PetscErrorCode Assemble(const EllipticProblem *problem, Projection *projection)
{
  const Space *space = problem->space;
  const size_t n     = (size_t)space->locals * problem->dof;
  PetscScalar *b;

  PetscFunctionBegin;
  PetscCall(SpaceNumberInDomain(space, (PetscBool)!projection->whole, &projection->numbering));
  if (!projection->numbering.total) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NumberingCreateLocalSF(space, &projection->numbering, problem->dof, &projection->sf));
  PetscCall(SpaceCreateMatrix(space, &projection->numbering, problem->dof, &projection->mass));
  PetscCall(MatCreateVecs(projection->mass, &projection->x, &projection->b));
  PetscCall(PetscCalloc1(n, &projection->load));
  PetscCall(AddRegion(problem, DIRICHLET_SIDES, 0, projection));
  if (!projection->whole) PetscCall(AddRegion(problem, COLLAPSED_DIRICHLET_SIDES, CollapsedDensity(problem->domain), projection));
  PetscCall(VecZeroEntries(projection->b));
  PetscCall(VecGetArray(projection->b, &b));
  PetscCall(PetscSFReduceBegin(projection->sf, MPIU_SCALAR, projection->load, b, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(projection->sf, MPIU_SCALAR, projection->load, b, MPIU_SUM));
  PetscCall(VecRestoreArray(projection->b, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG with incomplete Cholesky, which is exact on one side of one level whatever the degree. On many ranks its steps are all latency, so
   each has a single reduction. */
static PetscErrorCode CreateSolver(Mat mass, PetscReal tolerance, KSP *ksp)
{
  KSP *block;
  PC   pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)mass), ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, "dm_thb_boundary_"));
  PetscCall(KSPSetOperators(*ksp, mass, mass));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPCGUseSingleReduction(*ksp, PETSC_TRUE));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(*ksp, tolerance, 0, DIVERGENCE, 100000));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCBJACOBI));
  PetscCall(KSPSetUp(*ksp));
  PetscCall(PCBJacobiGetSubKSP(pc, NULL, NULL, &block));
  PetscCall(KSPGetPC(block[0], &pc));
  PetscCall(PCSetType(pc, PCICC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The system is scaled to a unit diagonal. That shrinks the unknowns of small cells, and the tolerance must shrink with them. */
static PetscErrorCode Solve(Projection *projection)
{
  PetscReal          least, most;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(projection->x, &projection->scale));
  PetscCall(MatGetDiagonal(projection->mass, projection->scale));
  PetscCall(VecSqrtAbs(projection->scale));
  PetscCall(VecMin(projection->scale, NULL, &least));
  PetscCall(VecMax(projection->scale, NULL, &most));
  PetscCheck(least > 0, PetscObjectComm((PetscObject)projection->mass), PETSC_ERR_USER_INPUT,
             "A part of a Dirichlet side has no extent, so values cannot be projected on it; collapse the whole side, or none of it");
  PetscCall(VecReciprocal(projection->scale));
  PetscCall(MatDiagonalScale(projection->mass, projection->scale, projection->scale));
  PetscCall(VecPointwiseMult(projection->b, projection->b, projection->scale));
  PetscCall(CreateSolver(projection->mass, 1e-14 * least / most, &projection->ksp));
  PetscCall(KSPSolve(projection->ksp, projection->b, projection->x));
  PetscCall(KSPGetConvergedReason(projection->ksp, &reason));
  PetscCheck(reason > 0, PetscObjectComm((PetscObject)projection->mass), PETSC_ERR_NOT_CONVERGED,
             "An L2 projection failed with %s; try a lower degree", KSPConvergedReasons[reason]);
  PetscCall(VecPointwiseMult(projection->x, projection->x, projection->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleAndSolve(const EllipticProblem *problem, Projection *projection, PetscScalar local[])
{
  const PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(Assemble(problem, projection));
  if (!projection->mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(projection));
  PetscCall(VecGetArrayRead(projection->x, &x));
  PetscCall(PetscSFBcastBegin(projection->sf, MPIU_SCALAR, x, local, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(projection->sf, MPIU_SCALAR, x, local, MPI_REPLACE));
  PetscCall(VecRestoreArrayRead(projection->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(const EllipticProblem *problem, PetscBool whole, PetscScalar local[])
{
  Projection     projection = {.whole = whole};
  PetscErrorCode error;

  PetscFunctionBegin;
  error = AssembleAndSolve(problem, &projection, local);
  PetscCall(PetscFree(projection.numbering.of));
  PetscCall(PetscFree(projection.load));
  PetscCall(PetscSFDestroy(&projection.sf));
  PetscCall(PetscFree(projection.sides));
  PetscCall(KSPDestroy(&projection.ksp));
  PetscCall(MatDestroy(&projection.mass));
  PetscCall(VecDestroy(&projection.b));
  PetscCall(VecDestroy(&projection.x));
  PetscCall(VecDestroy(&projection.scale));
  PetscFunctionReturn(error);
}

PetscErrorCode ProjectBoundary(const EllipticProblem *problem, PetscScalar local[])
{
  const Space *space = problem->space;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < space->slots; s++)
    if (space->local[s] >= 0 && space->unknowns.of[s] < 0)
      PetscCall(PetscArrayzero(local + (size_t)space->local[s] * problem->dof, problem->dof));
  if (space->unknowns.total == space->functions.total || FunctionIsZero(&problem->dirichlet)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Project(problem, PETSC_FALSE, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectOnDomain(const Space *space, const Domain *domain, const Function *function, PetscInt dof, PetscScalar local[])
{
  PetscFunctionBegin;
  PetscCall(Project(&(EllipticProblem){.space = space, .domain = domain, .dof = dof, .dirichlet = *function}, PETSC_TRUE, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
