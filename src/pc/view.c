/* -ksp_view: the settings and a table of the levels. ::ascii_info_detail adds every sub-solve. */
#include "pc/pcbpxthb.h"

static PetscErrorCode ViewLevel(const Hierarchy *h, PetscInt l, PetscViewer viewer)
{
  const Level *level       = &h->level[l];
  MatInfo      info        = {0};
  KSPType      method      = "";
  PCType       type        = "none";
  PetscBool    plain       = PETSC_TRUE;
  char         detail[128] = "";

  PetscFunctionBegin;
  if (level->dimension && level->smoother) {
    Mat matrix;
    PC  inner;

    PetscCall(KSPGetOperators(level->smoother, &matrix, NULL));
    PetscCall(MatGetInfo(matrix, MAT_GLOBAL_SUM, &info));
    PetscCall(KSPGetType(level->smoother, &method));
    PetscCall(PetscStrcmp(method, KSPPREONLY, &plain));
    PetscCall(KSPGetPC(level->smoother, &inner));
    PetscCall(PCGetType(inner, &type));
    if (level->incomplete) {
      PetscCall(PetscStrncpy(detail, ": ", sizeof(detail)));
      PetscCall(ICCDescribe(inner, detail + strlen(detail), 64));
    }
    if (level->weight[1] != level->weight[0])
      PetscCall(PetscSNPrintf(detail + strlen(detail), 32, ", second step of weight %.2f", (double)level->weight[1]));
    if (LevelNeedsDamping(level)) PetscCall(PetscSNPrintf(detail + strlen(detail), 24, ", damped by %.2f", (double)level->weight[0]));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %5" PetscInt_FMT " %11" PetscInt_FMT " %13.0f  %s%s%s%s\n", l - h->thinned, level->dimension,
                                   info.nz_used, plain ? "" : method, plain ? "" : " with ", type, detail));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says nothing about a symmetric positive definite matrix. */
static PetscErrorCode ViewMatrix(const SymmetricPart *part, const Diagnosis *found, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (part->total)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " rows have only a diagonal entry, and their columns are left out\n",
                                     part->total));
  if (found->multigrid) PetscCall(PetscViewerASCIIPrintf(viewer, "  the matrix is not symmetric; it gets multigrid with ILU smoothers\n"));
  else if (part->averaged)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  the matrix is not symmetric; the levels come from its symmetric part\n"));
  if (found->indefinite) PetscCall(PetscViewerASCIIPrintf(viewer, "  the matrix is indefinite, not positive definite\n"));
  if (found->singular) PetscCall(PetscViewerASCIIPrintf(viewer, "  the matrix is singular, and has no null space attached\n"));
  if (found->lu) PetscCall(PetscViewerASCIIPrintf(viewer, "  an LU factorisation takes the place of the levels\n"));
  if (found->refused) PetscCall(PetscViewerASCIIPrintf(viewer, "  the levels are unstable on it, so every application fails\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCView_BPXTHB(PC pc, PetscViewer viewer)
{
  const PC_BPXTHB  *bpx      = pc->data;
  const Settings   *settings = &bpx->settings;
  const Hierarchy  *h        = bpx->hierarchy;
  PetscBool         ascii;
  PetscViewerFormat format;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  preset %s, type %s, decomposition %s\n", PCBPXTHBPresets[settings->preset], PCBPXTHBTypes[SettingsType(settings)],
      bpx->levels ? "given by the caller"
                  : PCBPXTHBDecompositions[h ? SettingsDecomposition(settings, HierarchyGetSpaces(h)->space) : settings->decomposition]));
  if (!h) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ViewMatrix(&bpx->symmetricPart, &bpx->diagnosis, viewer));
  if (bpx->diagnosis.lu || bpx->diagnosis.refused) PetscFunctionReturn(PETSC_SUCCESS);
  if (!bpx->levels) PetscCall(PetscViewerASCIIPrintf(viewer, "  the space comes from %s\n", DescriptionSource(&bpx->description)));
  if (bpx->isForeign) PetscCall(ForeignView(&bpx->foreign, viewer));
  if (bpx->diagnosis.multigrid) PetscFunctionReturn(PETSC_SUCCESS);
  if (bpx->basis.used) PetscCall(PetscViewerASCIIPrintf(viewer, "  the matrix is carried from the HB basis to the THB basis\n"));
  if (bpx->direct) {
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  a Cholesky factorisation takes the place of the levels, whose smoothers would be slower\n"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (h->splines && HierarchyGetSpaces(h)->widened)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  each subspace is widened to the subdomain of the level below\n"));
  if (h->splines && HierarchyGetSpaces(h)->rings)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  rings of coarser functions around each subspace: %d\n", (int)HierarchyGetSpaces(h)->rings));
  if (h->steps > 1 && SettingsType(settings) == PC_BPXTHB_MULTIPLICATIVE)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  each smoother takes %" PetscInt_FMT " steps each way\n", h->steps));
  if (h->splines && HierarchyGetSpaces(h)->lowest)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  the mass term dominates on level %" PetscInt_FMT ", so the levels below it are empty\n",
                                     HierarchyGetSpaces(h)->lowest - h->thinned));
  if (h->thinned) PetscCall(PetscViewerASCIIPrintf(viewer, "  the levels below 0 come from removing knots\n"));
  if (h->gathered)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  the levels up to %" PetscInt_FMT " are on rank 0\n", h->gathered - 1 - h->thinned));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  level    subspace      nonzeros  solver\n"));
  for (PetscInt l = 0; l < h->count; l++) PetscCall(ViewLevel(h, l, viewer));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format != PETSC_VIEWER_ASCII_INFO_DETAIL) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < h->count; l++) {
    if (!h->level[l].dimension || !h->level[l].smoother) continue;
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ":\n", l - h->thinned));
    PetscCall(PetscViewerPushFormat(viewer, PETSC_VIEWER_DEFAULT));
    PetscCall(KSPView(h->level[l].smoother, viewer));
    PetscCall(PetscViewerPopFormat(viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
