#include "pc/description.h"
#include "pc/structured.h"
#include <petsc/private/pcimpl.h>

/* The options that give the functions themselves. The others, such as the sides, apply to the space of a grid as well. */
static PetscErrorCode OptionsGiveFunctions(PC pc, PetscBool *given)
{
  const char *const options[] = {"-dm_thb_dim",     "-dm_thb_degree",      "-dm_thb_cells",    "-dm_thb_knots_x",
                                 "-dm_thb_knots_y", "-dm_thb_knots_z",     "-dm_thb_geometry", "-dm_thb_load",
                                 "-dm_thb_boxes",   "-dm_thb_patch_boxes", "-dm_refine"};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(options); k++) {
    PetscCall(PetscOptionsHasName(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, options[k], given));
    if (*given) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a reference to a DM in place of another. */
static PetscErrorCode Hold(DM dm, DM *held, PetscBool *changed)
{
  PetscFunctionBegin;
  if (dm != *held) *changed = PETSC_TRUE;
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(DMDestroy(held));
  *held = dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DMTHB on the matrices or on the PC, or NULL. */
static PetscErrorCode FindDMTHB(PC pc, DM *dm)
{
  PetscBool onPC;

  PetscFunctionBegin;
  PetscCall(MatGetDMTHB(pc->pmat, dm));
  if (!*dm) PetscCall(MatGetDMTHB(pc->mat, dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->dm, DMTHB, &onPC));
  if (!*dm && onPC) *dm = pc->dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseNoSpace(PC pc, const StructuredGrid *grid)
{
  const char *prefix = ((PetscObject)pc)->prefix;

  PetscFunctionBegin;
  PetscCheck(!grid->unreachable, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "The matrix is from PetIGA, but the program does not export %s(). Use PetIGA as a shared library, or link with -rdynamic",
             grid->unreachable);
  SETERRQ(PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
          "PCBPXTHB has no hierarchy. Call PCBPXTHBSetDM() or PCBPXTHBSetHierarchy(); or use a matrix of a DMTHB, a DMDA or PetIGA, or "
          "KSPSetDM(); or describe the space with -%sdm_thb_load, or with -dm_thb_degree, -dm_thb_cells, -dm_thb_boxes and -dm_refine",
          prefix ? prefix : "");
}

/* A DM that reads the options of the PC. */
static PetscErrorCode CreateDM(PC pc, Origin origin, Description *description)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&description->dm));
  description->origin = origin;
  PetscCall(DMCreate(PetscObjectComm((PetscObject)pc), &description->dm));
  PetscCall(DMSetType(description->dm, DMTHB));
  ((DM_THB *)description->dm->data)->traits.hidden = PETSC_TRUE;
  PetscCall(PetscObjectSetOptions((PetscObject)description->dm, ((PetscObject)pc)->options));
  PetscCall(DMSetOptionsPrefix(description->dm, ((PetscObject)pc)->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a PC that has been given no DMTHB. */
static PetscErrorCode Describe(PC pc, const StructuredGrid *grid, Description *description)
{
  PetscBool functions = PETSC_FALSE, anything;

  PetscFunctionBegin;
  PetscCall(OptionsGiveFunctions(pc, &functions));
  PetscCall(DMTHBIsInOptions((PetscObject)pc, &anything));
  description->changed = PETSC_TRUE;
  if (grid->da && !functions) {
    PetscCall(CreateDM(pc, grid->fromPetIGA ? ORIGIN_PETIGA : ORIGIN_DMDA, description));
    PetscCall(StructuredGridDescribe(grid, description->dm));
    PetscCall(DMSetFromOptions(description->dm));
    PetscCall(DMSetUp(description->dm));
    PetscCall(StructuredGridDelayWeakDirections(grid, pc->pmat, description->dm));
  } else if (anything) {
    PetscCall(CreateDM(pc, ORIGIN_OPTIONS, description));
    PetscCall(DMSetFromOptions(description->dm));
  } else PetscCall(RefuseNoSpace(pc, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrix has, on all ranks, as many rows as the DM. */
static PetscErrorCode HasLayout(Mat A, DM dm, PetscBool *has)
{
  PetscInt rows, owned, dof;
  int      same;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, NULL));
  PetscCall(DMTHBGetDof(dm, &dof));
  same = rows == owned * dof;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *has = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A space from the options is kept until the PC is reset, and one from a grid until a matrix comes with another grid. */
static PetscErrorCode Update(PC pc, DM given, DM attached, Description *description)
{
  StructuredGrid grid;

  PetscFunctionBegin;
  PetscCall(StructuredGridFind(pc, &grid));
  if (grid.da) PetscCall(Hold(grid.da, &description->grid, &description->changed));
  if (given || attached) {
    description->origin = given ? ORIGIN_CALLER : ORIGIN_DMTHB;
    PetscCall(Hold(given ? given : attached, &description->dm, &description->changed));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscBool kept =
      (PetscBool)(description->origin == ORIGIN_OPTIONS || (DescriptionIsFromGrid(description) && !description->changed));

  if (!kept || !description->dm->setupcalled) PetscCall(Describe(pc, &grid, description));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescriptionFind(PC pc, DM given, Description *description, PetscBool *native)
{
  DM          attached;
  PetscMPIInt alike;

  PetscFunctionBegin;
  *native = PETSC_FALSE;
  PetscCall(FindDMTHB(pc, &attached));
  PetscCall(Update(pc, given, attached, description));
  PetscCallMPI(MPI_Comm_compare(PetscObjectComm((PetscObject)pc), PetscObjectComm((PetscObject)description->dm), &alike));
  PetscCheck(alike == MPI_IDENT || alike == MPI_CONGRUENT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_NOTSAMECOMM,
             "The DMTHB and the PC live on different ranks");
  PetscCall(DMSetUp(description->dm));
  if (description->origin == ORIGIN_DMTHB || description->dm == attached || description->dm == pc->dm)
    PetscCall(HasLayout(pc->pmat, description->dm, native));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescriptionFree(Description *description)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&description->dm));
  PetscCall(DMDestroy(&description->grid));
  *description = (Description){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *DescriptionSource(const Description *description)
{
  const char *const source[] = {[ORIGIN_CALLER]  = "PCBPXTHBSetDM()",
                                [ORIGIN_DMTHB]   = "the DMTHB of the matrix or the PC",
                                [ORIGIN_OPTIONS] = "the -dm_thb_ options",
                                [ORIGIN_PETIGA]  = "PetIGA",
                                [ORIGIN_DMDA]    = "the DMDA of the matrix or the PC"};

  return source[description->origin];
}
