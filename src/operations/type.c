/*MC
  DMTHB - "thb", a DM for a space of hierarchical (HB) or truncated hierarchical (THB) B-splines on NURBS patches

  Describe it with the DMTHBSet functions or DMSetFromOptions(), and call DMSetUp(). It never changes afterwards; DMTHBRefine() and
  DMTHBCoarsen() make new ones.

  A global vector has the coefficients of the unknowns: the basis functions that vanish on the Dirichlet sides. A local vector has
  those of all functions near the cells of a rank, the Dirichlet functions too, which DMGlobalToLocal() leaves as they are.
  Components are interlaced.

  DMGetCoordinates() gives the control points of the geometry in the THB basis, one for each unknown. Along a direction in which the
  space has a lower degree than the map, or lacks its knots, they are instead the values of the map at the Greville points.

.seealso: `DMTHBCreate()`, `PCBPXTHB`
M*/
#include "dm/derived.h"
#include "dm/options.h"
#include "dm/setup.h"
#include "dm/thb.h"
#include "geometry/map.h"
#include "operations/methods.h"
#include "operations/plugin.h"
#include "operations/save.h"
#include "operations/unsupported.h"
#include "operations/viewers.h"

static PetscErrorCode DMDestroy_THB(DM dm)
{
  DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscCall(RecipeFree(&thb->recipe));
  PetscCall(DomainDestroy(&thb->traits.domain));
  PetscCall(WeakFormFree(&thb->traits.form));
  PetscCall(SpaceDestroy(&thb->space));
  PetscCall(PetscFree(thb->fixed));
  PetscCall(PointLoadsFree(&thb->pointLoads));
  PetscCall(PetscSFDestroy(&thb->toLocal));
  PetscCall(PetscSFDestroy(&thb->functionsToLocal));
  PetscCall(PetscFree(dm->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevels(const Space *space, PetscViewer viewer)
{
  const Mesh *mesh                 = space->mesh;
  PetscInt    count[MAX_LEVELS][2] = {{0}};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) count[mesh->key[t].level][0] += mesh->firstCell[t + 1] - mesh->firstCell[t];
  for (PetscInt l = 0; l < mesh->levels; l++)
    for (PetscInt s = space->firstSlot[l]; s < space->firstSlot[l + 1]; s++) count[l][1] += space->state[s] == ACTIVE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 2 * MAX_LEVELS, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "level       cells   functions\n"));
  for (PetscInt l = 0; l < mesh->levels; l++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%5" PetscInt_FMT " %11" PetscInt_FMT " %11" PetscInt_FMT "\n", l, count[l][0], count[l][1]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  all %11" PetscInt_FMT " %11" PetscInt_FMT ", of which %" PetscInt_FMT " are unknowns\n",
                                   mesh->cells, space->functions.total, space->unknowns.total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says nothing of one patch that fills its space and has no seam. */
static PetscErrorCode ViewDomain(const Domain *domain, const SideSet dirichlet[], PetscViewer viewer)
{
  const PetscInt interfaces = domain->connectivity->interfaces;
  PetscInt       outer = 0, fixed = 0;

  PetscFunctionBegin;
  if (domain->patches == 1 && !interfaces && domain->coordinates == domain->dim) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      outer += domain->boundary[k][side] > 0;
      fixed += dirichlet[k] >> side & 1;
    }
  PetscCall(PetscViewerASCIIPrintf(viewer, "%d patch%s in %dD space, %d interface%s, %d boundar%s; outer sides: %d, Dirichlet sides: %d\n",
                                   (int)domain->patches, domain->patches == 1 ? "" : "es", (int)domain->coordinates, (int)interfaces,
                                   interfaces == 1 ? "" : "s", (int)domain->boundaries, domain->boundaries == 1 ? "y" : "ies", (int)outer,
                                   (int)fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends to a text where the middle of a side lies. */
static PetscErrorCode AppendMiddle(const Domain *domain, PetscInt patch, PetscInt side, char text[], size_t size)
{
  PetscReal u[3] = {0}, x[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < domain->dim; d++) u[d] = d == side / 2 ? (PetscReal)(side % 2) : 0.5;
  NurbsEvaluate(domain->patch[patch], u, x, NULL);
  for (PetscInt c = 0; c < domain->coordinates; c++)
    PetscCall(PetscSNPrintf(text + strlen(text), size - strlen(text), "%s%.4g%s", c ? ", " : "; its middle is at (", (double)x[c],
                            c + 1 < domain->coordinates ? "" : ")"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line for each side of each patch, which tells users the numbers of the boundaries. */
static PetscErrorCode ViewSides(const Domain *domain, const SideSet dirichlet[], PetscViewer viewer)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      const Glue *glue      = &domain->connectivity->glue[k][side];
      char        what[128] = "collapsed inside the domain";

      if (glue->patch != OUTER_SIDE)
        PetscCall(PetscSNPrintf(what, sizeof(what), "glued to patch %d, side %d", (int)glue->patch, (int)glue->side + 1));
      else if (domain->boundary[k][side])
        PetscCall(PetscSNPrintf(what, sizeof(what), "boundary %d%s", (int)domain->boundary[k][side],
                                dirichlet[k] >> side & 1 ? ", Dirichlet" : ""));
      if (domain->boundary[k][side] > 0) PetscCall(AppendMiddle(domain, k, side, what, sizeof(what)));
      PetscCall(PetscViewerASCIIPrintf(viewer, "patch %d, side %d: %s\n", (int)k, (int)side + 1, what));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMView_THB_ASCII(DM dm, PetscViewer viewer)
{
  const DM_THB     *thb        = dm->data;
  const Traits     *traits     = &thb->traits;
  char              degree[16] = "";
  PetscViewerFormat format;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < dm->dim; d++) PetscCall(PetscSNPrintf(degree + strlen(degree), 4, "%s%d", d ? "," : "", (int)traits->degree[d]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s-splines in %" PetscInt_FMT "D of degree %s with %" PetscInt_FMT " component%s on %s\n",
                                   traits->basis == DMTHB_BASIS_THB ? "THB" : "HB", dm->dim, degree, traits->dof,
                                   traits->dof > 1 ? "s" : "", traits->domain->name));
  if (traits->domain->rational) PetscCall(PetscViewerASCIIPrintf(viewer, "rational: divided by the weight function of the geometry\n"));
  PetscCall(ViewDomain(traits->domain, thb->space->dirichlet, viewer));
  if (thb->space->mesh->cuts)
    PetscCall(PetscViewerASCIIPrintf(viewer, "trimmed; the cut is boundary %d%s\n", (int)DomainCountBoundaries(traits->domain),
                                     thb->space->dirichlet[0] >> CUT_SIDE & 1 ? ", Dirichlet" : ""));
  for (PetscInt d = 0; d < dm->dim; d++)
    if (ConnectivityIsPeriodic(traits->domain->connectivity, d))
      PetscCall(PetscViewerASCIIPrintf(viewer, "direction %c is periodic\n", "xyz"[d]));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO_DETAIL) PetscCall(ViewSides(traits->domain, thb->space->dirichlet, viewer));
  if (traits->grading.type != GRADING_NONE)
    PetscCall(PetscViewerASCIIPrintf(viewer, "refinement keeps strict %s-admissibility of class %" PetscInt_FMT "\n",
                                     traits->grading.type == GRADING_T ? "T" : "H", traits->grading.m));
  PetscCall(ViewLevels(thb->space, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMView_THB(DM dm, PetscViewer viewer)
{
  DM_THB   *thb;
  PetscBool ascii, hdf5, vtk;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &vtk));
  PetscCheck(ascii || hdf5 || vtk, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "A DMTHB can be viewed as ascii, hdf5 or vtk, not %s; see also DMTHBWriteSVG()", ((PetscObject)viewer)->type_name);
  if (ascii) PetscCall(DMView_THB_ASCII(dm, viewer));
  else if (hdf5) PetscCall(DMView_THB_HDF5(dm, viewer));
  else PetscCall(DMView_THB_VTK(dm, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreate_THB(DM dm)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(PetscNew(&thb));
  thb->recipe =
      (Recipe){.cells = {8, 8, 8}, .geometry.index = PETSC_DECIDE, .load.index = PETSC_DECIDE, .sides = PETSC_DECIDE, .tile = PETSC_DECIDE};
  thb->traits = (Traits){.degree = {2, 2, 2}, .dof = 1, .grading = {GRADING_T, 2}};

  thb->traits.coefficient[DMTHB_DIFFUSION]     = (Function){.name = "diffusion", .constant = 1, .positive = PETSC_TRUE};
  thb->traits.coefficient[DMTHB_REACTION]      = (Function){.name = "reaction"};
  thb->traits.coefficient[DMTHB_SOURCE]        = (Function){.name = "source"};
  thb->traits.coefficient[DMTHB_DIRICHLET]     = (Function){.name = "Dirichlet value"};
  thb->traits.coefficient[DMTHB_NEUMANN]       = (Function){.name = "Neumann value"};
  thb->traits.coefficient[DMTHB_YOUNG]         = (Function){.name = "Young's modulus", .constant = 1, .positive = PETSC_TRUE};
  thb->traits.coefficient[DMTHB_POISSON_RATIO] = (Function){.name = "Poisson ratio", .constant = 0.3};
  thb->traits.coefficient[DMTHB_ROBIN]         = (Function){.name = "Robin coefficient"};

  dm->data                          = thb;
  dm->ops->setfromoptions           = DMSetFromOptions_THB;
  dm->ops->setup                    = DMSetUp_THB;
  dm->ops->view                     = DMView_THB;
  dm->ops->load                     = DMLoad_THB;
  dm->ops->destroy                  = DMDestroy_THB;
  dm->ops->createglobalvector       = DMCreateGlobalVector_THB;
  dm->ops->createlocalvector        = DMCreateLocalVector_THB;
  dm->ops->globaltolocalbegin       = DMGlobalToLocalBegin_THB;
  dm->ops->globaltolocalend         = DMGlobalToLocalEnd_THB;
  dm->ops->localtoglobalbegin       = DMLocalToGlobalBegin_THB;
  dm->ops->localtoglobalend         = DMLocalToGlobalEnd_THB;
  dm->ops->getlocaltoglobalmapping  = DMGetLocalToGlobalMapping_THB;
  dm->ops->creatematrix             = DMCreateMatrix_THB;
  dm->ops->createinterpolation      = DMCreateInterpolation_THB;
  dm->ops->createsubdm              = DMCreateSubDM_THB;
  dm->ops->createfielddecomposition = DMCreateFieldDecomposition_THB;
  dm->ops->refine                   = DMRefine_THB;
  dm->ops->coarsen                  = DMCoarsen_THB;
  dm->ops->clone                    = DMClone_THB;
  dm->ops->localtolocalbegin        = DMLocalToLocalBegin_THB;
  dm->ops->localtolocalend          = DMLocalToLocalEnd_THB;
  dm->ops->createmassmatrix         = DMCreateMassMatrix_THB;
  dm->ops->createfieldis            = DMCreateFieldIS_THB;
  dm->ops->createsuperdm            = DMCreateSuperDM_THB;
  dm->ops->getcompatibility         = DMGetCompatibility_THB;
  dm->ops->createcoordinatedm       = DMCreateCoordinateDM_THB;
  DMSetBoundingBoxMethod(dm, DMGetLocalBoundingBox_THB);
  PetscCall(DMTHBSetUnsupported(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBRegister(void)
{
  PetscFunctionBegin;
  PetscCall(DMRegister(DMTHB, DMCreate_THB));
  PetscCall(DMTHBRegisterAdaptor());
  PetscCall(PetscLogEventRegister("DMTHBMesh", DM_CLASSID, &DMTHB_Mesh));
  PetscCall(PetscLogEventRegister("DMTHBSpace", DM_CLASSID, &DMTHB_Space));
  PetscCall(PetscLogEventRegister("DMTHBPattern", DM_CLASSID, &DMTHB_Pattern));
  PetscCall(PetscLogEventRegister("DMTHBMatrix", DM_CLASSID, &DMTHB_Matrix));
  PetscCall(PetscLogEventRegister("DMTHBLoad", DM_CLASSID, &DMTHB_Load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBHide(DM dm)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  thb->traits.hidden = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBGetSpace(DM dm, SpaceOfDM *space)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  *space = (SpaceOfDM){thb->space, thb->traits.dof, thb->recipe.given.dof, thb->recipe.given.sides};
  PetscFunctionReturn(PETSC_SUCCESS);
}
