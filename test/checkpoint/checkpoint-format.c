/* Loads a frozen checkpoint of each version of the format. With an option, it serves checkpoint-format.py instead. */
/* ranks: 2 */
#include "support/filespaces.h"

static PetscErrorCode LoadParameters(const char filename[], Sample *sample)
{
  PetscFunctionBegin;
  *sample = (Sample){0};
  PetscCall(DescribeFile(PETSC_COMM_WORLD, filename, 2, &sample->dm));
  PetscCall(DMSetUp(sample->dm));
  PetscCall(DMCreateLocalVector(sample->dm, &sample->field[0]));
  PetscCall(PetscObjectSetName((PetscObject)sample->field[0], "parameters"));
  PetscCall(DMTHBLoadField(sample->dm, filename, sample->field[0], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What test/data/version-1.h5 holds, which must never change: biquadratic THB-splines on the annulus, with the Dirichlet sides 1 and
   4, on 4 x 4 cells of which 2 x 2 are refined. That makes 36 - 4 + 16 functions and 25 - 2 + 12 unknowns. The field is the parameters. */
static PetscErrorCode CheckVersionOne(const char filename[])
{
  PetscInt  cells, functions, unknowns;
  PetscReal measure;
  Sample    sample;

  PetscFunctionBegin;
  PetscCall(LoadParameters(filename, &sample));
  PetscCall(DMTHBGetNumCells(sample.dm, NULL, &cells));
  PetscCall(DMTHBGetNumFunctions(sample.dm, NULL, &functions));
  PetscCall(DMTHBGetNumUnknowns(sample.dm, NULL, &unknowns));
  Check(cells == 28 && functions == 48 && unknowns == 35, "%s has the counts %d, %d and %d", filename, (int)cells, (int)functions,
        (int)unknowns);
  const Traits *traits = &((DM_THB *)sample.dm->data)->traits;

  Check(traits->basis == DMTHB_BASIS_THB && traits->grading.type == GRADING_H && traits->grading.m == 3, "%s has another basis or grading",
        filename);
  PetscCall(DMTHBComputeMeasure(sample.dm, &measure));
  CheckClose(measure, 3 * PETSC_PI / 4, 1e-6);
  PetscCall(CreateField(sample.dm, filename, Greville, &sample.field[1]));
  PetscCall(CheckSameVectors(sample.field[0], sample.field[1]));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(const char from[], const char to[], PetscInt times)
{
  Sample sample;

  PetscFunctionBegin;
  PetscCall(LoadParameters(from, &sample));
  for (PetscInt k = 0; k < times; k++) PetscCall(DMTHBSave(sample.dm, to, 1, sample.field));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each line names a file like version-1.h5, or a bad one and, after a tab, what its refusal says. */
static PetscErrorCode CheckList(const char list[])
{
  char   line[PETSC_MAX_PATH_LEN];
  FILE  *file = fopen(list, "r");
  Sample sample;

  PetscFunctionBegin;
  Check(file, "There is no %s", list);
  while (fgets(line, sizeof(line), file)) {
    const char *filename = strtok(line, "\t\n"), *cause = strtok(NULL, "\n");

    if (cause) {
      CheckFails(LoadParameters(filename, &sample), cause);
      PetscCall(SampleFree(&sample));
    } else PetscCall(CheckVersionOne(filename));
  }
  (void)fclose(file);
  PetscCall(Copy("annulus.h5", "copy.h5", 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Position(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  for (PetscInt c = 0; c < dim; c++) value[c] = x[c];
  return PETSC_SUCCESS;
}

/* What test/data/version-2.h5 holds, which must never change: biquadratic THB-splines of two components on (0,2) x (0,1). That is two
   patches of 2 x 2 cells, of which the second is turned by half a circle. The cells beside the interface are refined, and the side
   x = 0 is a Dirichlet side. That makes 28 - 4 + 18 functions, of which 4 are no unknowns. The field is the position. */
static PetscErrorCode CheckVersionTwo(const char filename[])
{
  const PetscReal parameters[] = {0, 0.25, 0.75, 0.125, 0.875, 0.25}, expected[] = {0, 0.25, 0.75, 0.125, 1.125, 0.75};
  PetscInt        patches, cells, functions, unknowns;
  PetscReal       x[6], error;
  PetscScalar     value[6];
  Sample          sample = {0};

  PetscFunctionBegin;
  PetscCall(DescribeFile(PETSC_COMM_WORLD, filename, 2, &sample.dm));
  PetscCall(DMSetUp(sample.dm));
  PetscCall(DMTHBGetNumPatches(sample.dm, &patches));
  PetscCall(DMTHBGetNumCells(sample.dm, NULL, &cells));
  PetscCall(DMTHBGetNumFunctions(sample.dm, NULL, &functions));
  PetscCall(DMTHBGetNumUnknowns(sample.dm, NULL, &unknowns));
  Check(patches == 2 && cells == 20 && functions == 42 && unknowns == 38, "%s has the counts %d, %d, %d and %d", filename, (int)patches,
        (int)cells, (int)functions, (int)unknowns);
  const Traits *traits = &((DM_THB *)sample.dm->data)->traits;

  Check(traits->basis == DMTHB_BASIS_THB && traits->grading.type == GRADING_H && traits->grading.m == 3 && traits->dof == 2 &&
            traits->domain->boundaries == 6,
        "%s has another basis, grading, number of components or boundaries", filename);
  PetscCall(DMCreateLocalVector(sample.dm, &sample.field[0]));
  PetscCall(PetscObjectSetName((PetscObject)sample.field[0], "position"));
  PetscCall(DMTHBLoadField(sample.dm, filename, sample.field[0], NULL));
  PetscCall(DMTHBEvaluateInPatches(sample.dm, sample.field[0], 3, (PetscInt[]){0, 0, 1}, parameters, x, value, NULL));
  for (PetscInt k = 0; k < 6; k++) {
    CheckClose(x[k], expected[k], 1e-14);
    CheckClose(value[k], expected[k], 1e-14);
  }
  PetscCall(DMTHBComputeErrors(sample.dm, sample.field[0], Position, NULL, NULL, &error, NULL));
  CheckClose(error, 0, 1e-14);
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  char      name[PETSC_MAX_PATH_LEN];
  PetscBool list, again;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-list", name, sizeof(name), &list));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save_again", name, sizeof(name), &again));
  if (list) PetscCall(CheckList(name));
  else if (again) PetscCall(Copy(name, name, 10000));
  else {
    PetscCall(PetscSNPrintf(name, sizeof(name), "%s/test/data/version-1.h5", getenv("ROOT")));
    if (PetscDefined(HAVE_HDF5)) {
      PetscCall(CheckVersionOne(name));
      PetscCall(PetscSNPrintf(name, sizeof(name), "%s/test/data/version-2.h5", getenv("ROOT")));
      PetscCall(CheckVersionTwo(name));
    } else {
      Sample sample;

      CheckFails(LoadParameters(name, &sample), "need a PETSc with HDF5");
      PetscCall(SampleFree(&sample));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
