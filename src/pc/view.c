#include "pc/view.h"
#include "pc/pcbpxthb.h"

#define Say(...) PetscCall(PetscViewerASCIIPrintf(viewer, "  " __VA_ARGS__))

static PetscErrorCode ViewMatrix(const PC_BPXTHB *bpx, PetscViewer viewer)
{
  const Facts          *facts = &bpx->facts;
  const Preconditioner *B     = &bpx->choice.B;

  PetscFunctionBegin;
  if (facts->constrained) Say("%" PetscInt_FMT " rows have only a diagonal entry or none, and are solved exactly\n", facts->constrained);
  if (!bpx->plan.symmetric) Say("the matrix is not symmetric%s\n", B->averaged ? "; the levels come from its symmetric part" : "");
  if (bpx->choice.indefinite || !bpx->plan.definiteSign) Say("the matrix is indefinite, not positive definite\n");
  if (B->scale) Say("the levels come from its rows, scaled to make it %s\n", B->averaged || bpx->plan.symmetric ? "positive" : "symmetric");
  if (B->findings.singular && !facts->nullSpace) Say("the matrix is singular, and has no null space attached\n");
  if (!bpx->plan.checkResidual) Say("the true residual is not checked\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only for another code's matrix, whose components and sides are inferred. */
static PetscErrorCode ViewRows(const Import *import, PetscViewer viewer)
{
  const char *const order[]    = {[ROWS_NATURAL] = "natural", [ROWS_OF_GRID] = "the grid's", [ROWS_NAMED] = "the caller's"};
  const RowMap     *map        = &import->map;
  const Mesh       *mesh       = map->space->mesh;
  char              degree[16] = "", sides[32] = "";
  SideSet           common = import->sides[0];

  PetscFunctionBegin;
  for (PetscInt c = 1; c < map->dof; c++) common &= import->sides[c];
  for (PetscInt d = 0; d < mesh->dim; d++)
    PetscCall(PetscSNPrintf(degree + strlen(degree), 4, "%s%d", d ? "," : "", (int)MeshTensor(mesh, 0)->knots[d]->degree));
  for (PetscInt side = 0; side < 2 * mesh->dim; side++)
    if (common >> side & 1) PetscCall(PetscSNPrintf(sides + strlen(sides), 4, "%s%d", *sides ? "," : "", (int)side + 1));
  Say("degree %s, components %" PetscInt_FMT ", Dirichlet sides %s%s\n", degree, map->dof, *sides ? sides : "none",
      mesh->multipatch->patches > 1 ? " of patch 0" : "");
  Say("the matrix is in %s numbering, and %" PetscInt_FMT " of its rows are fixed\n", order[map->order], import->constrained.total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSplineLevels(const KeptLevels *kept, const LevelPlan *plan, PetscViewer viewer)
{
  const SplineSummary *summary = &kept->summary;

  PetscFunctionBegin;
  if (kept->carried) Say("the matrix is carried from the HB basis to the THB basis\n");
  if (summary->widened) Say("each subspace is widened to the subdomain of the level below\n");
  if (summary->rings) Say("rings of coarser functions around each subspace: %d\n", (int)summary->rings);
  if (!plan->cycle.exactCoarsest) Say("the mass term dominates on level %d, so the levels below it are empty\n", (int)summary->lowest);
  else if (summary->lowest > 0)
    Say("the coarsest level is %d, with the limit %" PetscInt_FMT "\n", (int)summary->lowest, plan->spaces.coarseLimit);
  if (summary->lowest < 0) Say("the levels below 0 come from removing knots\n");
  for (PetscInt d = 0; d < 3; d++)
    if (kept->delay[d]) Say("direction %d is weak, and keeps its knots on %d of them\n", (int)d, (int)kept->delay[d]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCView_BPXTHB(PC pc, PetscViewer viewer)
{
  const char *const     substitute[] = {[PC_BPXTHB_METHOD_CHOLESKY] = "a Cholesky factorisation",
                                        [PC_BPXTHB_METHOD_ILU]      = "one level of ILU",
                                        [PC_BPXTHB_METHOD_MG]       = "multigrid with ILU smoothers",
                                        [PC_BPXTHB_METHOD_LU]       = "an LU factorisation"};
  const PC_BPXTHB      *bpx          = pc->data;
  const Settings       *settings     = &bpx->settings;
  const Preconditioner *B            = &bpx->choice.B;
  const char *decomposition          = PCBPXTHBDecompositions[bpx->ready ? bpx->plan.levels.spaces.decomposition : settings->decomposition];
  PetscBool   ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  Say("preset %s, type %s, decomposition %s\n", PCBPXTHBPresets[settings->preset], PCBPXTHBTypes[SettingsType(settings)],
      bpx->given.levels.count ? "given by the caller" : decomposition);
  if (!bpx->ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ViewMatrix(bpx, viewer));
  if (!bpx->given.levels.count) Say("the space comes from %s\n", DescriptionSource(&bpx->import.description));
  if (bpx->import.sides && bpx->import.map.order != ROWS_OF_DM) PetscCall(ViewRows(&bpx->import, viewer));
  if (bpx->history.outgrown) Say("one level of ILU has been too slow\n");
  if (!B->works) Say("no method works on it, so every application fails\n");
  else if (B->method == PC_BPXTHB_METHOD_ILU && bpx->plan.blockILU) Say("one level of block ILU takes the place of the levels\n");
  else if (B->method != PC_BPXTHB_METHOD_LEVELS) Say("%s takes the place of the levels\n", substitute[B->method]);
  else {
    if (!bpx->given.levels.count) PetscCall(ViewSplineLevels(&bpx->kept, &bpx->plan.attempt[bpx->choice.attempt].levels, viewer));
    PetscCall(MultilevelView(B->cycle, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
