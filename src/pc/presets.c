/* What the presets choose where the user has not. */
#include "pc/pcbpxthb.h"

PCBPXTHBType SettingsType(const Settings *settings)
{
  if (settings->type != PETSC_DECIDE) return (PCBPXTHBType)settings->type;
  return settings->preset == PC_BPXTHB_PRESET_FAST ? PC_BPXTHB_MULTIPLICATIVE : PC_BPXTHB_ADDITIVE;
}

PetscInt SettingsCoarseLimit(const Settings *settings, DM dm)
{
  if (settings->coarseLimit != PETSC_DECIDE) return settings->coarseLimit;
  return settings->preset == PC_BPXTHB_PRESET_FAST ? 600 : 0;
}

PCBPXTHBDecomposition SettingsDecomposition(const Settings *settings, const Space *space)
{
  if (settings->decomposition != PC_BPXTHB_DECOMPOSITION_DEFAULT) return settings->decomposition;
  return space->truncated ? PC_BPXTHB_DECOMPOSITION_TSUPP : PC_BPXTHB_DECOMPOSITION_HSUPP;
}

PCType SettingsSmoother(const Settings *settings)
{
  return settings->preset == PC_BPXTHB_PRESET_FAST ? PCBPXTHBICC : PCSOR;
}

static PetscInt HighestDegree(DM dm)
{
  PetscInt degree = 0;

  for (PetscInt d = 0; d < dm->dim; d++) degree = PetscMax(degree, ((DM_THB *)dm->data)->traits.degree[d]);
  return degree;
}

/* It is the narrow overlap between the subspaces that limits the V-cycle, even with exact smoothers, and the more so the higher the
   degree. This is how much they may grow to widen it; widening at most doubles them. */
PetscReal SettingsGrowth(const Settings *settings, DM dm)
{
  if (settings->preset != PC_BPXTHB_PRESET_FAST || settings->decomposition != PC_BPXTHB_DECOMPOSITION_DEFAULT) return 0;
  return HighestDegree(dm) >= 5 ? 1 : 0.02 * (PetscReal)PetscSqr(HighestDegree(dm));
}

/* Where that is too much, most of the gain comes from the nearest functions: a few percent more save one or two of five iterations. */
PetscInt SettingsRings(const Settings *settings, DM dm)
{
  if (SettingsGrowth(settings, dm) == 0) return 0;
  return HighestDegree(dm) >= 4 ? 2 : 1;
}

/* At degree 6, IC(0) is still far cheaper than fill, but weak; a second step costs little beside the set-up, and saves iterations.
   Below degree 6, neither a second step nor over-relaxation saves one. */
PetscInt SettingsSteps(const Settings *settings, DM dm)
{
  return settings->preset == PC_BPXTHB_PRESET_FAST && dm && dm->dim > 1 && HighestDegree(dm) == 6 ? 2 : 1;
}

/* Single precision holds while the condition of a level's stencil, which grows like a power of the degree times the dimension, is well
   within its digits. In 1D the factor is exact, so the condition of the whole level counts. In 2D from degree 8 on, only a factor
   with fill is a good smoother. */
ICCVariant SettingsVariant(DM dm)
{
  const PetscBool single = (PetscBool)(!dm || (dm->dim > 1 && HighestDegree(dm) <= (dm->dim == 2 ? 7 : 6)));

  return (ICCVariant){.single = single, .fill = !single && dm->dim == 2};
}

/* In 2D from degree 7 on, IC(0) is apt to break down, and compensation weakens it much. CHOLMOD is then quicker; at degree 7 only if the
   refined regions are thin, so that the levels overlap much and the factor has little fill. */
PetscBool SettingsPreferDirect(const Hierarchy *h, PetscInt rows)
{
  PetscReal smoothed = 0;

  if (!HierarchyGetDM(h) || HierarchyGetDM(h)->dim != 2 || HighestDegree(HierarchyGetDM(h)) < 7) return PETSC_FALSE;
  for (PetscInt l = 0; l < h->count; l++) smoothed += (PetscReal)h->level[l].dimension;
  return (PetscBool)(HighestDegree(HierarchyGetDM(h)) > 7 || smoothed > 2.2 * (PetscReal)rows);
}
