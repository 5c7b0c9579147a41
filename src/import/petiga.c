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

/* In a periodic direction the last B-splines are copies of the first: as many as the continuity at the seam plus 1. */
static PetscInt CountPoints(const GridAxis *axis)
{
  const PetscInt functions = axis->count - axis->degree - 1;
  PetscInt       repeats   = 1;

  while (repeats < axis->degree && axis->knots[functions + repeats] == axis->knots[functions]) repeats++;
  return axis->periodic ? functions - (axis->degree - repeats + 1) : functions;
}

PetscErrorCode MatGetPetIGAGrid(Mat A, PetscInt rows, PointGrid *grid)
{
  PetIGAFunctions petiga = {0};
  PointGrid       found  = {.ofPetIGA = PETSC_TRUE, .axis = {{.points = 1}, {.points = 1}, {.points = 1}}};
  PetscInt        points = 1;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, "IGA", &found.owner));
  if (found.owner) PetscCall(FindFunctions(&petiga, &grid->unreachable));
  if (!found.owner || grid->unreachable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(petiga.GetDim(found.owner, &found.dim));
  for (PetscInt d = 0; d < found.dim; d++) {
    GridAxis  *ours = &found.axis[d];
    PetIGAAxis theirs;
    PetscReal *knots;
    PetscInt   last;

    PetscCall(petiga.GetAxis(found.owner, d, &theirs));
    PetscCall(petiga.AxisGetDegree(theirs, &ours->degree));
    PetscCall(petiga.AxisGetPeriodic(theirs, &ours->periodic));
    PetscCall(petiga.AxisGetKnots(theirs, &last, &knots));
    ours->knots  = knots;
    ours->count  = last + 1;
    ours->points = CountPoints(ours);
    points *= ours->points;
  }
  found.dof = rows / points;
  if (found.dof && rows % points == 0) *grid = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetIGAGetNodes(PetscObject iga, DM *da)
{
  PetIGAFunctions petiga  = {0};
  const char     *missing = NULL;

  PetscFunctionBegin;
  PetscCall(FindFunctions(&petiga, &missing));
  PetscCall(petiga.GetNodeDM(iga, da));
  PetscFunctionReturn(PETSC_SUCCESS);
}
