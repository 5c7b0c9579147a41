#include "unused.h"
#include <strings.h>

// clang-format off
/* How the names begin that PETSc may read at any time, or when it ends. */
static const char *const OF_PETSC[] = {
    "options_", "log_", "malloc_", "memory_view", "objects_dump", "citations", "get_total_flops", "mpidump", "nox", "x_virtual",
    "display", "draw_", "viewer_", "use_gpu_aware_mpi", "device_", "omp_", "blas_", "debugger_", "matload_", "vecload_", "build_twosided",
    "random_", "mat_", "matptap_", "matmatmult_", "matstash_", "vec_", "vecscatter_", "vecstash_", "sf_", "is_", "petscpartitioner_",
    "snes_", "ts_", "tao_", "da_", "dm_plex_", "dm_view", NULL};
/* Those of solvers that are made during the set-up, and of those that are not chosen. The types of KSP and PC add more. */
static const char *const OF_SOLVERS[] = {
    "bpxthb_levels_", "bpxthb_coarse_", "dm_thb_boundary_", "condition_", "mg_", "sub_", "fieldsplit_", "redundant_", "telescope_",
    "ksp_ksp_", "ksp_pc_", "ksp_view", "ksp_monitor", "ksp_converged", "ksp_compute", "ksp_plot", "ksp_guess_", "pc_factor_", "pc_view",
    NULL};
// clang-format on

static PetscBool BeginsWithAny(const char name[], const char *const beginnings[])
{
  for (; *beginnings; beginnings++)
    if (!strncasecmp(name, *beginnings, strlen(*beginnings))) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Whether the name is like ksp_gmres_restart, for the class "ksp_" and one of its registered types. */
static PetscErrorCode IsOfType(const char name[], const char class[], PetscFunctionList types, PetscBool *is)
{
  const char **type;
  int          count;

  PetscFunctionBegin;
  if (strncasecmp(name, class, strlen(class)) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  name += strlen(class);
  PetscCall(PetscFunctionListGet(types, &type, &count));
  for (int k = 0; k < count && type[k]; k++) /* older releases count the NULL at the end */
    if (!strncasecmp(name, type[k], strlen(type[k])) && name[strlen(type[k])] == '_') *is = PETSC_TRUE;
  PetscCall(PetscFree(type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscrcGetName(int k, char name[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBegin;
  name[0] = 0;
  if (k == 0) PetscCall(PetscGetHomeDirectory(name, PETSC_MAX_PATH_LEN));
  PetscCall(PetscStrlcat(name, k == 0 ? "/.petscrc" : k == 1 ? ".petscrc" : "petscrc", PETSC_MAX_PATH_LEN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options of the petscrc files alone. */
static PetscErrorCode ReadPetscrc(PetscOptions *options)
{
  PetscBool skipped = PETSC_FALSE;
  char      name[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(options));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-skip_petscrc", &skipped, NULL));
  for (int k = 0; k < PETSCRC_FILES && !skipped; k++) {
    PetscCall(PetscrcGetName(k, name));
    PetscCall(PetscOptionsInsertFile(PETSC_COMM_WORLD, *options, name, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM and our preconditioner, if it is the chosen one, have read all the options that they know. */
static PetscErrorCode IsExempt(const char option[], PetscBool ourPC, PetscOptions petscrc, PetscBool *exempt)
{
  const char *const name = option + 1, *const complete[] = {"dm_thb_", ourPC ? "pc_bpxthb_" : NULL, NULL};

  PetscFunctionBegin;
  *exempt = (PetscBool)(BeginsWithAny(name, OF_PETSC) || BeginsWithAny(name, OF_SOLVERS));
  if (*exempt || BeginsWithAny(name, complete)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(petscrc, NULL, option, exempt));
  PetscCall(IsOfType(name, "ksp_", KSPList, exempt));
  PetscCall(IsOfType(name, "pc_", PCList, exempt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnusedRefuse(KSP solver)
{
  PetscOptions petscrc;
  PetscBool    ourPC, exempt = PETSC_TRUE;
  PetscInt     n;
  PC           pc;
  char       **names, **values, option[256] = "";

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHB, &ourPC));
  PetscCall(ReadPetscrc(&petscrc));
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt k = 0; k < n && exempt; k++) {
    PetscCall(PetscSNPrintf(option, sizeof(option), "-%s", names[k]));
    PetscCall(IsExempt(option, ourPC, petscrc, &exempt));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscCall(PetscOptionsDestroy(&petscrc));
  PetscCheck(exempt, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Nothing uses the option %s; check its spelling against -help%s", option,
             !strncmp(option, "-adapt_", 7) ? ", and give -adapt too" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnusedWarn(void)
{
  PetscInt n;
  char   **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt k = 0; k < n; k++)
    if (!BeginsWithAny(names[k], OF_PETSC))
      PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "bpxthb: warning: the option -%s was not used in this run\n", names[k]));
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
