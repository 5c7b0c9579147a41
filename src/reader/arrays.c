#include "reader/arrays.h"
#include "reader/reader.h"

/* The knots go through the checks that those of a file do. */
static PetscErrorCode SetKnots(Reader *reader, const PetscReal given[], Nurbs *nurbs)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < nurbs->dim; d++) {
    const Knots knots = {nurbs->degree[d], nurbs->points[d] + nurbs->degree[d] + 1, NOWHERE, nurbs->knots[d]};

    PetscCall(PetscArraycpy(knots.value, given, knots.count));
    ReaderCall(reader, KnotsCheck(reader, &knots));
    ReaderCheck(KnotsAreClamped(&knots), reader, NOWHERE, "the first and the last knot of direction %d must each stand %d times", (int)d,
                (int)knots.degree + 1);
    for (PetscInt j = 0; j < knots.count; j++) knots.value[j] = (given[j] - given[0]) / (given[knots.count - 1] - given[0]);
    given += knots.count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPoints(Reader *reader, const PetscReal points[], const PetscReal weights[], Nurbs *nurbs)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < NurbsSize(nurbs); i++) {
    const PetscReal weight = nurbs->control[3][i] = weights ? weights[i] : 1;

    for (PetscInt c = 0; c < nurbs->dim; c++, points++) {
      nurbs->control[c][i] = weight * *points;
      ReaderCheck(weight > 0 && isfinite(nurbs->control[c][i]), reader, NOWHERE,
                  "control point %" PetscInt_FMT " has the coordinate %g and the weight %g; both must be finite, and the weight positive",
                  i, (double)*points, (double)weight);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NurbsCreateFromArrays(MPI_Comm comm, PetscInt dim, const PetscInt degree[], const PetscInt n[], const PetscReal knots[],
                                     const PetscReal points[], const PetscReal weights[], Nurbs **nurbs)
{
  Reader    reader = {.name = "the given patch"};
  PetscReal size   = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < dim; d++) {
    PetscCall(KnotsCheckSize(&reader, NOWHERE, degree[d], n[d]));
    size *= (PetscReal)n[d];
  }
  if (size > MAX_FILE_BYTES) ReaderRefuse(&reader, NOWHERE, "it has %.4g control points; the limit is %d", (double)size, MAX_FILE_BYTES);
  PetscCheck(!reader.fault.code, comm, PETSC_ERR_ARG_WRONG, "%s", reader.fault.message);
  PetscCall(NurbsCreate(dim, degree, n, nurbs));
  PetscCall(PetscStrncpy((*nurbs)->name, reader.name, sizeof((*nurbs)->name)));
  PetscCall(SetKnots(&reader, knots, *nurbs));
  PetscCall(SetPoints(&reader, points, weights, *nurbs));
  if (reader.fault.code) PetscCall(NurbsDestroy(nurbs));
  PetscCheck(!reader.fault.code, comm, PETSC_ERR_ARG_WRONG, "%s", reader.fault.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}
