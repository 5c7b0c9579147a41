/* The -dm_thb_ options. Each goes through its setter, which checks it. */
#include "dm/options.h"
#include "dm/thb.h"
#include "sys/options.h"
#include <ctype.h>
#include <errno.h>

#define MAX_OPTION_KNOTS 4096

static const char *const interfaceNames[] = {"file", "detect", "none", "DMTHBInterfaces", "DMTHB_INTERFACES_", NULL};
static const char *const knotOptions[]    = {"-dm_thb_knots_x", "-dm_thb_knots_y", "-dm_thb_knots_z"};

/* A list of 64-bit integers of any length, which PetscOptionsIntArray cannot give. The caller frees the buffer, also after an error. */
static PetscErrorCode ParseList(DM dm, const char option[], const char text[], Buffer *list, PetscInt *count)
{
  PetscFunctionBegin;
  *count = 0;
  for (const char *next = text;; next++) {
    Index *item;
    char  *end;

    PetscCall(BufferGet(list, *count + 1, &item));
    errno            = 0;
    item[(*count)++] = strtoll(next, &end, 10);
    PetscCheck(errno != ERANGE, PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT, "%s %.*s is too large", option,
               (int)PetscMin(end - next, 60), next);
    PetscCheck(end > next && (!*end || *end == ','), PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT,
               "%s needs integers with commas between them, not \"%.60s\"", option, text);
    next = end;
    if (!*next) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows an option in -help, and finds its text without a limit on the length; NULL if it is not given. */
static PetscErrorCode GetText(DM dm, OptionItems PetscOptionsObject, const char option[], const char help[], const char manual[],
                              const char current[], const char *text[])
{
  char      shown[16];
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(option, help, manual, current, shown, sizeof(shown), NULL));
  PetscCall(PetscOptionsFindPair(((PetscObject)dm)->options, ((PetscObject)dm)->prefix, option, text, &set));
  PetscCheck(!set || (*text && **text), PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT, "%s needs a value", option);
  if (!set) *text = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscOptionsEnum(), which leaks when it meets an unknown name. */
static PetscErrorCode GetChoice(DM dm, OptionItems PetscOptionsObject, const char option[], const char help[], const char manual[],
                                const char *const names[], PetscEnum *choice, PetscBool *set)
{
  const char *text;
  PetscBool   known    = PETSC_FALSE;
  char        list[64] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(((PetscObject)dm)->options, ((PetscObject)dm)->prefix, option, &text, set));
  if (*set && text) PetscCall(PetscEnumFind(names, text, choice, &known));
  for (size_t k = 0; names[k + 2]; k++)
    PetscCall(PetscSNPrintf(list + strlen(list), 16, "%s%s", !k ? "" : names[k + 3] ? ", " : " or ", names[k]));
  PetscCheck(known || !*set, PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT, "%s is \"%.60s\"; it must be %s", option,
             text ? text : "", list);
  PetscCall(PetscOptionsEnum(option, help, manual, names, *choice, choice, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One to `most` integers; the last is repeated to fill the array. */
static PetscErrorCode ParseShortList(DM dm, const char option[], const char text[], PetscInt most, PetscInt value[], PetscInt *count)
{
  DM_THB      *thb = dm->data;
  const Index *item;

  PetscFunctionBegin;
  PetscCall(ParseList(dm, option, text, &thb->recipe.scratch, count));
  PetscCheck(*count <= most, PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT, "%s takes at most %d values, not \"%.60s\"", option,
             (int)most, text);
  item = thb->recipe.scratch.data;
  for (PetscInt k = 0; k < most; k++) {
    const Index number = item[PetscMin(k, *count - 1)];

    PetscCheck(number == (PetscInt)number, PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT, "%s %" PetscInt64_FMT " is too large",
               option, number);
    value[k] = (PetscInt)number;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelZeroFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  Recipe     *recipe   = &((DM_THB *)dm->data)->recipe;
  const char *text     = NULL;
  PetscInt    value[3] = {0}, n, dim = dm->dim > 0 ? dm->dim : 2;
  PetscBool   set;

  PetscFunctionBegin;
  PetscCall(OptionsInteger(PetscOptionsObject, "-dm_thb_dim", "Dimension, if no file decides it", "DMSetDimension", dim, &dim, &set));
  PetscCheck(dim >= 1 && dim <= 3, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3", dim);
  if (set) PetscCall(DMSetDimension(dm, dim));
  PetscCall(GetText(dm, PetscOptionsObject, "-dm_thb_degree", "Degree p[,q,r], from 1 to 8", "DMTHBSetDegree", "2", &text));
  if (text) PetscCall(ParseShortList(dm, "-dm_thb_degree", text, 3, value, &n));
  if (text) PetscCall(DMTHBSetDegree(dm, value[0], value[1], value[2]));
  recipe->inOptions.degree = (PetscBool)(text != NULL);
  PetscCall(
      GetText(dm, PetscOptionsObject, "-dm_thb_cells", "Level-0 cells n[,m,k] per knot span of the geometry", "DMTHBSetCells", "8", &text));
  if (text) PetscCall(ParseShortList(dm, "-dm_thb_cells", text, 3, value, &n));
  if (text) PetscCall(DMTHBSetCells(dm, value[0], value[1], value[2]));
  recipe->inOptions.cells = (PetscBool)(text != NULL);
  for (PetscInt d = 0; d < 3; d++) {
    PetscReal knots[MAX_OPTION_KNOTS + 1] = {0};

    PetscCall(GetText(dm, PetscOptionsObject, knotOptions[d], "Level-0 knots, in place of equal cells", "DMTHBSetKnots", "none", &text));
    n = MAX_OPTION_KNOTS + 1;
    PetscCall(PetscOptionsGetRealArray(((PetscObject)dm)->options, ((PetscObject)dm)->prefix, knotOptions[d], knots, &n, &set));
    PetscCheck(!set || n <= MAX_OPTION_KNOTS, PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT, "%s takes at most %d knots",
               knotOptions[d], MAX_OPTION_KNOTS);
    if (set) PetscCall(DMTHBSetKnots(dm, d, n, knots));
    recipe->inOptions.knots[d] = (PetscBool)(set && recipe->knots[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilesFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  Recipe     *recipe     = &((DM_THB *)dm->data)->recipe;
  const char *text       = NULL;
  PetscEnum   interfaces = (PetscEnum)DMTHB_INTERFACES_FILE;
  PetscBool   set        = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(
      GetText(dm, PetscOptionsObject, "-dm_thb_geometry", "File with the NURBS patches", "DMTHBSetGeometryFile", "the unit cube", &text));
  PetscCall(OptionsInteger(PetscOptionsObject, "-dm_thb_geometry_index", "Which geometry of the file, from 0", "DMTHBSetGeometryFile",
                           recipe->geometry.index, &recipe->geometry.index, NULL));
  PetscCall(DMTHBSetGeometryFile(dm, text ? text : recipe->geometry.name, recipe->geometry.index));
  PetscCall(GetChoice(dm, PetscOptionsObject, "-dm_thb_interfaces", "Sides to glue; if given, file and none allow cracks",
                      "DMTHBSetInterfaces", interfaceNames, &interfaces, &set));
  if (set) PetscCall(DMTHBSetInterfaces(dm, (DMTHBInterfaces)interfaces));
  PetscCall(GetText(dm, PetscOptionsObject, "-dm_thb_load", "File with a saved space or a G+Smo basis", "DMTHBSetLoadFile", "none", &text));
  PetscCall(OptionsInteger(PetscOptionsObject, "-dm_thb_load_index", "Which basis of the file, from 0", "DMTHBSetLoadFile",
                           recipe->load.index, &recipe->load.index, NULL));
  PetscCall(DMTHBSetLoadFile(dm, text ? text : recipe->load.name, recipe->load.index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PeriodicFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  PetscBool   periodic[3] = {PETSC_FALSE};
  const char *text;

  PetscFunctionBegin;
  PetscCall(GetText(dm, PetscOptionsObject, "-dm_thb_periodic", "Periodic directions: x[,y,z] or none", "DMTHBSetPeriodic", "none", &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  if (strcmp(text, "none") != 0) {
    for (const char *letter = text; *letter; letter++) {
      const int d = tolower((unsigned char)*letter) - 'x';

      PetscCheck((d >= 0 && d < 3) || *letter == ',', PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT,
                 "-dm_thb_periodic is \"%s\"; give none, or some of x, y and z with commas between them", text);
      if (*letter != ',') periodic[d] = PETSC_TRUE;
    }
  }
  PetscCall(DMTHBSetPeriodic(dm, periodic[0], periodic[1], periodic[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FunctionsFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  const Traits *traits = &((DM_THB *)dm->data)->traits;
  PetscEnum     basis  = (PetscEnum)traits->basis;
  PetscInt      dof    = traits->dof;
  PetscBool     set = PETSC_FALSE, rational = ((DM_THB *)dm->data)->recipe.rational;

  PetscFunctionBegin;
  PetscCall(GetChoice(dm, PetscOptionsObject, "-dm_thb_basis", "Truncated or plain hierarchical B-splines", "DMTHBSetBasis", DMTHBBases,
                      &basis, &set));
  if (set) PetscCall(DMTHBSetBasis(dm, (DMTHBBasis)basis));
  ((DM_THB *)dm->data)->recipe.inOptions.basis = set;
  PetscCall(PetscOptionsBool("-dm_thb_rational", "Divide the basis by the weight function", "DMTHBSetRational", rational, &rational, &set));
  if (set) PetscCall(DMTHBSetRational(dm, rational));
  PetscCall(OptionsInteger(PetscOptionsObject, "-dm_thb_dof", "Components, interlaced", "DMTHBSetDof", dof, &dof, &set));
  if (set) PetscCall(DMTHBSetDof(dm, dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DirichletFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  const char    *text  = NULL;
  PetscInt      *sides = NULL, n = 0;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(GetText(dm, PetscOptionsObject, "-dm_thb_dirichlet", "Dirichlet sides or boundaries: all, none or 1,2,...",
                    "DMTHBSetDirichletSides", "all", &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  if (!strcmp(text, "all")) n = PETSC_DECIDE;
  else if (strcmp(text, "none") != 0) {
    PetscCall(PetscMalloc1(strlen(text), &sides));
    error = ParseShortList(dm, "-dm_thb_dirichlet, unless all or none,", text, (PetscInt)strlen(text), sides, &n);
  }
  if (!error) error = DMTHBSetDirichletSides(dm, n, sides);
  PetscCall(PetscFree(sides));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeshFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  Recipe     *recipe      = &((DM_THB *)dm->data)->recipe;
  const char *text        = NULL;
  PetscInt    refinements = recipe->refinements, tile = recipe->tile;

  PetscFunctionBegin;
  PetscCall(GetText(dm, PetscOptionsObject, "-dm_thb_boxes", "l,lo...,hi...[,l,...]: at least level l on these cells of level l",
                    "DMTHBAddBoxes", "none", &text));
  if (text) PetscCall(ParseList(dm, "-dm_thb_boxes", text, &recipe->boxList.numbers, &recipe->boxList.count));
  PetscCall(GetText(dm, PetscOptionsObject, "-dm_thb_patch_boxes", "k,l,lo...,hi...[,k,...]: the same in patch k", "DMTHBAddPatchBoxes",
                    "none", &text));
  if (text) PetscCall(ParseList(dm, "-dm_thb_patch_boxes", text, &recipe->patchBoxList.numbers, &recipe->patchBoxList.count));
  PetscCall(OptionsInteger(PetscOptionsObject, "-dm_refine", "Uniform refinements", "DMTHBSetUniformRefinements", refinements, &refinements,
                           NULL));
  PetscCall(DMTHBSetUniformRefinements(dm, refinements));
  PetscCall(OptionsInteger(PetscOptionsObject, "-dm_thb_tile_size", "Cells along a tile, or -1 to decide", "DMTHBSetTileSize", tile, &tile,
                           NULL));
  PetscCall(DMTHBSetTileSize(dm, tile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GradingFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  const Grading *grading   = &((DM_THB *)dm->data)->traits.grading;
  PetscEnum      type      = (PetscEnum)grading->type;
  PetscInt       m         = grading->m;
  PetscBool      typeIsSet = PETSC_FALSE, classIsSet = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(GetChoice(dm, PetscOptionsObject, "-dm_thb_admissible", "Grading that refinement keeps", "DMTHBSetAdmissibility",
                      DMTHBAdmissibilities, &type, &typeIsSet));
  PetscCall(OptionsInteger(PetscOptionsObject, "-dm_thb_admissible_class", "Its class", "DMTHBSetAdmissibility", m, &m, &classIsSet));
  if (typeIsSet || classIsSet) PetscCall(DMTHBSetAdmissibility(dm, (DMTHBAdmissibility)type, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After DMSetUp() only the admissibility can change. */
static PetscErrorCode AllFromOptions(DM dm, OptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "DMTHB options");
  if (!((DM_THB *)dm->data)->space) {
    PetscCall(LevelZeroFromOptions(dm, PetscOptionsObject));
    PetscCall(FilesFromOptions(dm, PetscOptionsObject));
    PetscCall(PeriodicFromOptions(dm, PetscOptionsObject));
    PetscCall(FunctionsFromOptions(dm, PetscOptionsObject));
    PetscCall(DirichletFromOptions(dm, PetscOptionsObject));
    PetscCall(MeshFromOptions(dm, PetscOptionsObject));
  }
  PetscCall(GradingFromOptions(dm, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error keeps DMSetFromOptions() from its PetscOptionsEnd(), which has memory to free. */
PetscErrorCode DMSetFromOptions_THB(DM dm, OptionItems PetscOptionsObject)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  error = AllFromOptions(dm, PetscOptionsObject);
  if (error) PetscCall(PetscOptionsEnd_Private(PetscOptionsObject));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBIsInOptions(PetscObject object, PetscBool *described)
{
  const char *const options[] = {"-dm_thb_dim",      "-dm_thb_degree",     "-dm_thb_cells",       "-dm_thb_basis",
                                 "-dm_thb_geometry", "-dm_thb_dirichlet",  "-dm_thb_boxes",       "-dm_thb_dof",
                                 "-dm_thb_load",     "-dm_refine",         knotOptions[0],        knotOptions[1],
                                 knotOptions[2],     "-dm_thb_interfaces", "-dm_thb_patch_boxes", "-dm_thb_periodic"};

  PetscFunctionBegin;
  *described = PETSC_FALSE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(options); k++) {
    PetscCall(PetscOptionsHasName(object->options, object->prefix, options[k], described));
    if (*described) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
