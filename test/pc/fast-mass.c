/* The preset fast leaves out the levels below one on which the mass term dominates, and takes them back when the matrix changes. */
/* ranks: 1 3 */
#include "support/direct.h"
#include "support/operators.h"

/* c on the half x > 1/2 is the second number of the context. */
static PetscErrorCode Reaction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  value[0] = ((const PetscReal *)context)[x[0] > 0.5];
  return PETSC_SUCCESS;
}

/* The coarsest level whose subspace is not empty. */
static PetscErrorCode GetLowest(PC pc, PetscInt *lowest)
{
  PetscInt levels, size = 0;
  IS       subspace;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGetNumLevels(pc, &levels));
  for (*lowest = 0; *lowest < levels; ++*lowest) {
    PetscCall(PCBPXTHBGetSubspace(pc, *lowest, &subspace));
    PetscCall(ISGetSize(subspace, &size));
    if (size) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal reaction[2];
  PetscInt  least, most; /* bounds on the coarsest level that is kept */
} Case;

static PetscErrorCode CheckCase(DM dm, PC pc, Mat A, Case *c)
{
  Outcome  outcome = {0};
  PetscInt lowest  = 0;
  Vec      b;

  PetscFunctionBegin;
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, Reaction, c->reaction));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(SolveAndMeasure(pc, KSPCG, 15, b, &outcome));
  PetscCall(VecDestroy(&b));
  Check(outcome.reason > 0 && outcome.residual < 1e-6, "With c = %g, %d iterations leave %g", (double)c->reaction[0],
        (int)outcome.iterations, (double)outcome.residual);
  PetscCall(GetLowest(pc, &lowest));
  Check(lowest >= c->least && lowest <= c->most, "With c = %g, the levels end at %d", (double)c->reaction[0], (int)lowest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of the finest level, 4, are 1/256 wide. c h^2 is 1 on that level for c = 65,536, and on level 1 for c = 1,024. */
static PetscErrorCode CheckSpace(const char options[])
{
  Case cases[] = {{{0, 0}, 0, 0}, {{1e7, 1e7}, 4, 4}, {{1e3, 1e3}, 1, 3}, {{1e7, 0}, 0, 0}, {{1e5, 1e5}, 4, 4}};
  DM   dm;
  Mat  A;
  PC   pc;
  KSP  smoother;

  PetscInt lowest = 0;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions(options, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) PetscCall(CheckCase(dm, pc, A, &cases[k]));
  PetscCall(PCBPXTHBGetSmoother(pc, 1, &smoother));
  PetscCall(GetLowest(pc, &lowest));
  Check(lowest == 4, "After a smoother is fetched, the levels end at %d", (int)lowest);
  PetscCall(PCBPXTHBSetChoice(pc, PC_BPXTHB_CHOICE_KEPT_LEVELS, 0));
  PetscCall(CheckCase(dm, pc, A, &(Case){{1e7, 1e7}, 0, 0}));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(CheckSpace("-dm_thb_cells 16 -dm_thb_boxes 4,0,0,160,128"));
  PetscCall(CheckSpace("-dm_thb_cells 16 -dm_thb_boxes 4,0,0,192,64 -dm_thb_dof 2"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
