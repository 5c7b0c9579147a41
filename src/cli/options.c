#include "options.h"
#include <errno.h>

#define MOST_LEVELS 40

/* Where the adaptive loop stops if nothing else is asked for; the levels are those of the paper's Test 5. */
#define USUAL_LEVELS   11
#define USUAL_UNKNOWNS 100000

static PetscErrorCode CheckLevels(const char option[], PetscInt levels)
{
  PetscFunctionBegin;
  PetscCheck(levels >= 1 && levels <= MOST_LEVELS, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "%s is %" PetscInt_FMT "; it must be from 1 to %d", option, levels, MOST_LEVELS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integer options of the program, and those of PETSc's solvers under any prefix, by how their names end. */
static PetscErrorCode TakesInteger(const char name[], PetscBool *integer)
{
  const char *const endings[] = {"levels",   "_max_unknowns", "_it",      "_its",        "_lits",       "_iter",     "_restart",
                                 "_overlap", "_blocks",       "_steps",   "_nsmooths",   "_sweeps_all", "_eq_limit", "_number",
                                 "_mmax",    "_ell",          "_augment", "_block_size", NULL};
  PetscInt          which;

  PetscFunctionBegin;
  PetscCall(PetscStrendswithwhich(name, endings, &which));
  *integer = (PetscBool)(endings[which] != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc would keep the lowest bits of a number that does not fit in a PetscInt. The library checks its own options. */
static PetscErrorCode CheckIntegers(void)
{
  char     tooLarge[256] = "";
  PetscInt n;
  char   **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt k = 0; k < n; k++) {
    PetscBool integer = PETSC_FALSE;
    long long number;

    PetscCall(TakesInteger(names[k], &integer));
    if (!integer || !values[k]) continue;
    errno  = 0;
    number = strtoll(values[k], NULL, 10);
    if (errno == ERANGE || number != (PetscInt)number) (void)snprintf(tooLarge, sizeof(tooLarge), "-%.150s %.60s", names[k], values[k]);
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscCheck(!tooLarge[0], PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "%s is too large for an integer of %d bits", tooLarge,
             8 * (int)sizeof(PetscInt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAdaptivity(Adaptivity *adapt)
{
  const char *const markings[] = {[DMTHB_MARK_DOERFLER] = "doerfler", [DMTHB_MARK_MAXIMUM] = "maximum"};
  PetscInt          marking    = DMTHB_MARK_DOERFLER;
  PetscBool         hasLevels, hasUnknowns, hasTolerance;

  PetscFunctionBegin;
  *adapt = (Adaptivity){.on = adapt->on, .theta = 0.85, .levels = USUAL_LEVELS, .unknowns = USUAL_UNKNOWNS};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The adaptive loop of -adapt; a limit that is given lifts those that are not", NULL);
  PetscCall(PetscOptionsEList("-adapt_marking", "How to choose cells", "DMTHBMark", markings, 2, markings[marking], &marking, NULL));
  PetscCall(PetscOptionsReal("-adapt_theta", "Its parameter", "DMTHBMark", adapt->theta, &adapt->theta, NULL));
  PetscCall(PetscOptionsInt("-adapt_max_levels", "Stop on reaching this many levels", NULL, adapt->levels, &adapt->levels, &hasLevels));
  PetscCall(
      PetscOptionsInt("-adapt_max_unknowns", "Stop on reaching this many unknowns", NULL, adapt->unknowns, &adapt->unknowns, &hasUnknowns));
  PetscCall(
      PetscOptionsReal("-adapt_tol", "Stop once the estimate is at most this", NULL, adapt->tolerance, &adapt->tolerance, &hasTolerance));
  PetscOptionsEnd();
  adapt->marking = (DMTHBMarking)marking;
  if (!hasLevels && (hasUnknowns || hasTolerance)) adapt->levels = MOST_LEVELS;
  if (!hasUnknowns && (hasLevels || hasTolerance)) adapt->unknowns = PETSC_MAX_INT;
  PetscCall(CheckLevels("-adapt_max_levels", adapt->levels));
  PetscCheck(adapt->theta > 0 && adapt->theta <= 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-adapt_theta is %g; it must be above 0 and at most 1", (double)adapt->theta);
  PetscCheck(adapt->unknowns >= 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-adapt_max_unknowns is %" PetscInt_FMT "; it must be at least 1", adapt->unknowns);
  PetscCheck(!hasTolerance || adapt->tolerance > 0 || (adapt->tolerance == 0 && (hasLevels || hasUnknowns)), PETSC_COMM_WORLD,
             PETSC_ERR_ARG_OUTOFRANGE, "-adapt_tol is %g; it must be positive", (double)adapt->tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsRead(ProgramOptions *options)
{
  PetscEnum mesh    = (PetscEnum)MESH_UNIFORM;
  PetscInt  outputs = MOST_OUTPUTS + 1;
  PetscBool reports, writes, help;
  char      shown[16];

  PetscFunctionBegin;
  PetscCall(CheckIntegers());
  options->levels = 1;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Options of bpxthb", NULL);
  PetscCall(PetscOptionsEnum("-mesh", "Model mesh, which each patch gets in its own parameters", NULL, ModelMeshes, mesh, &mesh, NULL));
  PetscCall(PetscOptionsInt("-levels", "Its number of levels", NULL, options->levels, &options->levels, NULL));
  PetscCall(PetscOptionsBool("-adapt", "Solve, estimate, mark and refine in a loop", NULL, options->adapt.on, &options->adapt.on, NULL));
  PetscCall(PetscOptionsBool("-estimate", "Estimate the error also without -adapt", "DMTHBEstimate", options->estimate, &options->estimate,
                             NULL));
  PetscCall(
      PetscOptionsBool("-condition", "Also estimate the extreme eigenvalues of BA", NULL, options->condition, &options->condition, NULL));
  PetscCall(
      PetscOptionsString("-probe", "x,...: points at which to report the solution", "DMTHBProbe", "none", shown, sizeof(shown), NULL));
  PetscCall(PetscOptionsString("-report", "File for one JSON object a line for each solve", NULL, "", options->report,
                               sizeof(options->report), &reports));
  PetscCall(PetscOptionsStringArray("-output", "Files to write after each solve: .h5, .vtu, .pvtu, .pvd or .svg", NULL, options->output,
                                    &outputs, &writes));
  PetscOptionsEnd();
  options->mesh    = (ModelMesh)mesh;
  options->outputs = writes ? outputs : 0;
  PetscCall(NumberListRead("-probe", &options->probes));
  PetscCall(CheckLevels("-levels", options->levels));
  PetscCheck(!reports || options->report[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-report needs a file name");
  PetscCheck(!writes || (outputs >= 1 && outputs <= MOST_OUTPUTS), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-output needs 1 to %d file names, with commas between them", MOST_OUTPUTS);
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (options->adapt.on || help) PetscCall(ReadAdaptivity(&options->adapt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsFree(ProgramOptions *options)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < options->outputs; k++) PetscCall(PetscFree(options->output[k]));
  PetscCall(PetscFree(options->probes.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
