#include "pc/options.h"
#include "pc/pcbpxthb.h"
#include "sys/options.h"

const char *const PCBPXTHBDecompositions[] = {
    "default", "tsupp", "mod", "hsupp", "new", "all", "PCBPXTHBDecomposition", "PC_BPXTHB_DECOMPOSITION_", NULL};
const char *const PCBPXTHBTypes[]   = {"additive", "multiplicative", "PCBPXTHBType", "PC_BPXTHB_", NULL};
const char *const PCBPXTHBPresets[] = {"bpx", "fast", "PCBPXTHBPreset", "PC_BPXTHB_PRESET_", NULL};
const char *const PCBPXTHBMethods[] = {"auto", "levels", "cholesky", "ilu", "mg", "lu", "PCBPXTHBMethod", "PC_BPXTHB_METHOD_", NULL};

const ChoiceOption ChoiceOptions[CHOICES] = {
    {"-pc_bpxthb_kept_levels", "Keep only so many fine levels, and smooth the last; 0 all, -1 by the mass term", MAX_LEVELS},
    {"-pc_bpxthb_rings", "Rings of coarser functions around each subspace; -1 by the preset, which may widen them further", 2},
    {"-pc_bpxthb_change_basis", "Carry a matrix from the HB basis to the THB basis; unless given, by the preset", 1},
    {"-pc_bpxthb_semicoarsen", "Let the weak directions of a grid keep their knots longer", 1},
    {"-pc_bpxthb_balance", "Give each level a layout of its own; unless given, by the preset", 1},
    {"-pc_bpxthb_single", "Keep the incomplete factors in single precision; unless given, by the degree", 1},
    {"-pc_bpxthb_fill", "Give the incomplete factors one level of fill; unless given, by the degree", 1},
    {"-pc_bpxthb_probe", "Test whether an incomplete factor overshoots; unless given, by the degree", 1},
    {"-pc_bpxthb_rim", "Mend an incomplete factor by an exact solve where two levels meet; unless given, by the degree", 1},
    {"-pc_bpxthb_wide_overlap", "Let the incomplete factors of the ranks overlap by two layers, and not one; unless given, by the space",
     1},
    {"-pc_bpxthb_guard", "Keep the V-cycle definite by a third smoothing step, even where a bound would do", 1},
    {"-pc_bpxthb_check_residual", "Let a solve converge only if its true residual is small", 1}};

static PetscErrorCode ReadChoice(PC pc, OptionItems PetscOptionsObject, PCBPXTHBChoice choice, PetscInt value)
{
  const ChoiceOption *option = &ChoiceOptions[choice];
  PetscBool           on     = (PetscBool)(value != 0), set;

  PetscFunctionBegin;
  if (option->most > 1) PetscCall(OptionsInteger(PetscOptionsObject, option->name, option->help, "PCBPXTHBSetChoice", value, &value, &set));
  else PetscCall(PetscOptionsBool(option->name, option->help, "PCBPXTHBSetChoice", on, &on, &set));
  if (set) PetscCall(PCBPXTHBSetChoice(pc, choice, option->most > 1 ? value : (PetscInt)on));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(PC pc, OptionItems PetscOptionsObject)
{
  const Settings *settings = &((PC_BPXTHB *)pc->data)->settings;
  PetscEnum       value;
  PetscInt        limit;
  PetscBool       set;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "BPXTHB options");
  PetscCall(PetscOptionsEnum("-pc_bpxthb_preset", "The paper's method, or the quickest known", "PCBPXTHBSetPreset", PCBPXTHBPresets,
                             (PetscEnum)settings->preset, &value, &set));
  if (set) PetscCall(PCBPXTHBSetPreset(pc, (PCBPXTHBPreset)value));
  PetscCall(PetscOptionsEnum("-pc_bpxthb_decomposition", "Level subspaces; by default tsupp for THB and hsupp for HB",
                             "PCBPXTHBSetDecomposition", PCBPXTHBDecompositions, (PetscEnum)settings->decomposition, &value, &set));
  if (set) PetscCall(PCBPXTHBSetDecomposition(pc, (PCBPXTHBDecomposition)value));
  PetscCall(PetscOptionsEnum("-pc_bpxthb_type", "BPX, or a symmetric V-cycle", "PCBPXTHBSetType", PCBPXTHBTypes,
                             (PetscEnum)SettingsType(settings), &value, &set));
  if (set) PetscCall(PCBPXTHBSetType(pc, (PCBPXTHBType)value));
  PetscCall(OptionsInteger(PetscOptionsObject, "-pc_bpxthb_coarse_limit",
                           "Remove level-0 knots until this many unknowns are left; 0 never, -1 by the preset", "PCBPXTHBSetCoarseLimit",
                           settings->coarseLimit, &limit, &set));
  if (set) PetscCall(PCBPXTHBSetCoarseLimit(pc, limit));
  PetscCall(PetscOptionsEnum("-pc_bpxthb_method", "The levels, or what takes their place", "PCBPXTHBSetMethod", PCBPXTHBMethods,
                             (PetscEnum)settings->method, &value, &set));
  if (set) PetscCall(PCBPXTHBSetMethod(pc, (PCBPXTHBMethod)value));
  for (PetscInt k = 0; k < CHOICES; k++) PetscCall(ReadChoice(pc, PetscOptionsObject, (PCBPXTHBChoice)k, settings->choice[k]));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error keeps PCSetFromOptions() from its PetscOptionsEnd(), which has memory to free. */
PetscErrorCode PCSetFromOptions_BPXTHB(PC pc, OptionItems PetscOptionsObject)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  error = ReadOptions(pc, PetscOptionsObject);
  if (error) PetscCall(PetscOptionsEnd_Private(PetscOptionsObject));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
