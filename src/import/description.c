#include "import/description.h"
#include "import/inferred.h"
#include "operations/plugin.h"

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

static PetscErrorCode RefuseNoSpace(PC pc, const PointGrid *grid)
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

/* Finds the origin and the grid, and the DMTHB if it exists already. `onOperators` tells whether that is on a matrix or on the PC. */
static PetscErrorCode FindOrigin(PC pc, DM given, Description *found, PetscBool *onOperators)
{
  Mat       matrix[2];
  DM        ofPC, attached   = NULL;
  PetscBool isTHB, described = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &matrix[1], &matrix[0]));
  PetscCall(PCGetDM(pc, &ofPC));
  PetscCall(PetscObjectTypeCompare((PetscObject)ofPC, DMTHB, &isTHB));
  for (PetscInt k = 0; k < 2 && !attached; k++) PetscCall(MatGetDMTHB(matrix[k], &attached));
  if (!attached && isTHB) attached = ofPC;
  PetscCall(PointGridFind(matrix, ofPC, &found->grid));
  found->dm    = given ? given : attached;
  *onOperators = (PetscBool)(found->dm && (found->dm == attached || found->dm == ofPC));
  PetscCall(PetscObjectReference((PetscObject)found->dm));
  if (!found->dm) PetscCall(found->grid.owner ? OptionsGiveFunctions(pc, &described) : DMTHBIsInOptions((PetscObject)pc, &described));
  if (found->dm) found->origin = given ? ORIGIN_CALLER : ORIGIN_DMTHB;
  else if (described) found->origin = ORIGIN_OPTIONS;
  else if (found->grid.owner) found->origin = found->grid.ofPetIGA ? ORIGIN_PETIGA : ORIGIN_DMDA;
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
static PetscBool StillHolds(const Description *description, const Description *found)
{
  if (description->origin == ORIGIN_NONE || (found->grid.owner && found->grid.owner != description->grid.owner)) return PETSC_FALSE;
  return (PetscBool)(found->dm ? found->dm == description->dm && found->native == description->native
                               : description->origin >= ORIGIN_OPTIONS);
}

static PetscErrorCode Find(PC pc, DM given, Description *found)
{
  PetscBool   onOperators = PETSC_FALSE;
  PetscMPIInt alike;
  Mat         A;

  PetscFunctionBegin;
  PetscCall(FindOrigin(pc, given, found, &onOperators));
  if (!found->dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_compare(PetscObjectComm((PetscObject)pc), PetscObjectComm((PetscObject)found->dm), &alike));
  PetscCheck(alike == MPI_IDENT || alike == MPI_CONGRUENT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_NOTSAMECOMM,
             "The DMTHB and the PC live on different ranks");
  PetscCall(DMSetUp(found->dm));
  PetscCall(PCGetOperators(pc, NULL, &A));
  if (onOperators) PetscCall(HasLayout(A, found->dm, &found->native));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last resort for a space. On several ranks it also tells the numbering of a grid from the natural one, for a space of the options. */
static PetscErrorCode InferGrid(PC pc, Description *description)
{
  PetscMPIInt size;
  Mat         A;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  PetscCall(PCGetOperators(pc, NULL, &A));
  if (description->grid.owner || description->grid.unreachable) PetscFunctionReturn(PETSC_SUCCESS);
  if (description->origin == ORIGIN_NONE || (description->origin == ORIGIN_OPTIONS && size > 1))
    PetscCall(PointGridInfer(A, &description->grid));
  if (description->origin == ORIGIN_NONE && description->grid.owner) description->origin = ORIGIN_ENTRIES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescriptionUpdate(PC pc, DM given, Description *description, PetscBool *changed)
{
  Description          found = {0};
  const PetscErrorCode error = Find(pc, given, &found);

  PetscFunctionBegin;
  *changed = (PetscBool)(!error && !StillHolds(description, &found));
  PetscCall(DescriptionFree(*changed ? description : &found));
  PetscCall(error);
  if (*changed) *description = found;
  if (*changed) PetscCall(InferGrid(pc, description));
  if (description->origin == ORIGIN_NONE) PetscCall(RefuseNoSpace(pc, &description->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM that reads the options of the PC. */
static PetscErrorCode CreateDM(PC pc, Description *description)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&description->dm));
  PetscCall(DMCreate(PetscObjectComm((PetscObject)pc), &description->dm));
  PetscCall(DMSetType(description->dm, DMTHB));
  PetscCall(DMTHBHide(description->dm));
  PetscCall(PetscObjectSetOptions((PetscObject)description->dm, ((PetscObject)pc)->options));
  PetscCall(DMSetOptionsPrefix(description->dm, ((PetscObject)pc)->prefix));
  if (DescriptionIsOfGrid(description)) PetscCall(PointGridDescribe(&description->grid, description->dm));
  PetscCall(DMSetFromOptions(description->dm));
  PetscCall(DMSetUp(description->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescriptionSetUp(PC pc, Description *description)
{
  SpaceOfDM ofDM;

  PetscFunctionBegin;
  if (description->space) PetscFunctionReturn(PETSC_SUCCESS);
  if (description->origin >= ORIGIN_OPTIONS) PetscCall(CreateDM(pc, description));
  PetscCall(DMTHBGetSpace(description->dm, &ofDM));
  description->space      = ofDM.space;
  description->dof        = ofDM.dof;
  description->dofGiven   = ofDM.dofGiven;
  description->sidesGiven = ofDM.sidesGiven;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescriptionFree(Description *description)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&description->dm));
  PetscCall(PointGridFree(&description->grid));
  *description = (Description){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *DescriptionSource(const Description *description)
{
  const char *const source[] = {[ORIGIN_CALLER]  = "PCBPXTHBSetDM()",
                                [ORIGIN_DMTHB]   = "the DMTHB of the matrix or the PC",
                                [ORIGIN_OPTIONS] = "the -dm_thb_ options",
                                [ORIGIN_PETIGA]  = "PetIGA",
                                [ORIGIN_DMDA]    = "the DMDA of the matrix or the PC",
                                [ORIGIN_ENTRIES] = "the grid that the entries of the matrix show"};

  return source[description->origin];
}
