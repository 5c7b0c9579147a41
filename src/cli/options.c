/* The options of the program itself, but for those of the problem. */
#include "cli.h"
#include "output.h"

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

static PetscErrorCode ReadAdaptivity(Adaptivity *adapt)
{
  const char *const markings[] = {[DMTHB_MARK_DOERFLER] = "doerfler", [DMTHB_MARK_MAXIMUM] = "maximum"};
  PetscInt          marking    = DMTHB_MARK_DOERFLER;
  PetscBool         set[3];

  PetscFunctionBegin;
  *adapt = (Adaptivity){.on = adapt->on, .theta = 0.85, .levels = USUAL_LEVELS, .unknowns = USUAL_UNKNOWNS};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The adaptive loop of -adapt; a limit that is given lifts those that are not", NULL);
  PetscCall(PetscOptionsEList("-adapt_marking", "How to choose cells", "DMTHBMark", markings, 2, markings[marking], &marking, NULL));
  PetscCall(PetscOptionsReal("-adapt_theta", "Its parameter", "DMTHBMark", adapt->theta, &adapt->theta, NULL));
  PetscCall(PetscOptionsInt("-adapt_max_levels", "Stop on reaching this many levels", NULL, adapt->levels, &adapt->levels, &set[0]));
  PetscCall(
      PetscOptionsInt("-adapt_max_unknowns", "Stop on reaching this many unknowns", NULL, adapt->unknowns, &adapt->unknowns, &set[1]));
  PetscCall(PetscOptionsReal("-adapt_tol", "Stop once the estimate is at most this", NULL, adapt->tolerance, &adapt->tolerance, &set[2]));
  PetscOptionsEnd();
  adapt->marking = (DMTHBMarking)marking;
  if (!set[0] && (set[1] || set[2])) adapt->levels = MOST_LEVELS;
  if (!set[1] && (set[0] || set[2])) adapt->unknowns = PETSC_MAX_INT;
  PetscCall(CheckLevels("-adapt_max_levels", adapt->levels));
  PetscCheck(adapt->theta > 0 && adapt->theta <= 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-adapt_theta is %g; it must be above 0 and at most 1", (double)adapt->theta);
  PetscCheck(adapt->unknowns >= 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-adapt_max_unknowns is %" PetscInt_FMT "; it must be at least 1", adapt->unknowns);
  PetscCheck(!set[2] || adapt->tolerance > 0 || (adapt->tolerance == 0 && (set[0] || set[1])), PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-adapt_tol is %g; it must be positive", (double)adapt->tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsRead(Options *options)
{
  PetscEnum mesh    = (PetscEnum)MESH_UNIFORM;
  PetscInt  outputs = MOST_OUTPUTS + 1;
  PetscBool reports, writes, help;

  PetscFunctionBegin;
  options->levels = 1;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Options of bpxthb", NULL);
  PetscCall(PetscOptionsEnum("-mesh", "Model mesh", NULL, ModelMeshes, mesh, &mesh, NULL));
  PetscCall(PetscOptionsInt("-levels", "Its number of levels", NULL, options->levels, &options->levels, NULL));
  PetscCall(PetscOptionsBool("-adapt", "Solve, estimate, mark and refine in a loop", NULL, options->adapt.on, &options->adapt.on, NULL));
  PetscCall(PetscOptionsBool("-estimate", "Estimate the error also without -adapt", "DMTHBEstimate", options->estimate, &options->estimate,
                             NULL));
  PetscCall(
      PetscOptionsBool("-condition", "Also estimate the extreme eigenvalues of BA", NULL, options->condition, &options->condition, NULL));
  PetscCall(PetscOptionsString("-report", "File for one JSON object a line for each solve", NULL, "", options->report,
                               sizeof(options->report), &reports));
  PetscCall(PetscOptionsStringArray("-output", "Files to write after each solve: .h5, .vtu, .pvtu or .svg", NULL, options->output, &outputs,
                                    &writes));
  PetscOptionsEnd();
  options->mesh    = (ModelMesh)mesh;
  options->outputs = writes ? outputs : 0;
  PetscCall(CheckLevels("-levels", options->levels));
  PetscCheck(!reports || options->report[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-report needs a file name");
  PetscCheck(!writes || (outputs >= 1 && outputs <= MOST_OUTPUTS), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-output needs 1 to %d file names, with commas between them", MOST_OUTPUTS);
  for (PetscInt k = 0; k < options->outputs; k++) PetscCall(OutputCheck(options->output[k]));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (options->adapt.on || help) PetscCall(ReadAdaptivity(&options->adapt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsReadAtTheEnd(const char name[])
{
  const char *const prefixes[] = {"options_",        "log_",    "malloc_", "memory_view", "objects_dump", "citations",
                                  "get_total_flops", "mpidump", "nox"};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(prefixes); k++)
    if (!strncmp(name, prefixes[k], strlen(prefixes[k]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode OptionsWarnOfUnused(void)
{
  PetscInt n;
  char   **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt k = 0; k < n; k++)
    if (!IsReadAtTheEnd(names[k]))
      PetscCall(
          PetscFPrintf(PETSC_COMM_WORLD, stderr, "bpxthb: warning: the option -%s was not used; -help lists the options\n", names[k]));
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsFree(Options *options)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < options->outputs; k++) PetscCall(PetscFree(options->output[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
