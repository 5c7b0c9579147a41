#include "import/petiga.h"

typedef struct PetIGAAxis *PetIGAAxis;

typedef struct {
  PetscErrorCode (*GetDim)(PetscObject iga, PetscInt *dim);
  PetscErrorCode (*GetNodeDM)(PetscObject iga, DM *da);
  PetscErrorCode (*GetAxis)(PetscObject iga, PetscInt direction, PetIGAAxis *axis);
  PetscErrorCode (*AxisGetDegree)(PetIGAAxis axis, PetscInt *degree);
  PetscErrorCode (*AxisGetPeriodic)(PetIGAAxis axis, PetscBool *periodic);
  PetscErrorCode (*AxisGetKnots)(PetIGAAxis axis, PetscInt *last, PetscReal *knots[]);
} PetIGAFunctions;

/* `missing` gets the name of a function that is not found. */
static PetscErrorCode FindFunctions(PetIGAFunctions *functions, const char *missing[])
{
  const struct {
    const char *name;
    void       *pointer;
  } wanted[] = {{"IGAGetDim", &functions->GetDim},
                {"IGAGetNodeDM", &functions->GetNodeDM},
                {"IGAGetAxis", &functions->GetAxis},
                {"IGAAxisGetDegree", &functions->AxisGetDegree},
                {"IGAAxisGetPeriodic", &functions->AxisGetPeriodic},
                {"IGAAxisGetKnots", &functions->AxisGetKnots}};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wanted); k++) {
    void *address;

    PetscCall(PetscDLSym(NULL, wanted[k].name, &address));
    if (!address) *missing = wanted[k].name;
    memcpy(wanted[k].pointer, &address, sizeof(address));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetPetIGAGrid(Mat A, PointGrid *grid)
{
  PetIGAFunctions petiga = {0};
  PetscObject     iga;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, "IGA", &iga));
  if (!iga) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindFunctions(&petiga, &grid->unreachable));
  if (grid->unreachable) PetscFunctionReturn(PETSC_SUCCESS);
  grid->iga = iga;
  PetscCall(petiga.GetDim(iga, &grid->dim));
  PetscCall(petiga.GetNodeDM(iga, &grid->da));
  for (PetscInt d = 0; d < grid->dim; d++) {
    GridAxis  *ours = &grid->axis[d];
    PetIGAAxis theirs;
    PetscReal *knots;
    PetscInt   last;

    PetscCall(petiga.GetAxis(iga, d, &theirs));
    PetscCall(petiga.AxisGetDegree(theirs, &ours->degree));
    PetscCall(petiga.AxisGetPeriodic(theirs, &ours->periodic));
    PetscCall(petiga.AxisGetKnots(theirs, &last, &knots));
    ours->knots = knots;
    ours->count = last + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
