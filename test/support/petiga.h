/* A stand-in for PetIGA: the functions that the library looks up, and matrices of B-splines on any knots. Test programs export them. */
#pragma once
#include "support/structured.h"
#include <petscdt.h>

typedef struct {
  PetscInt  degree;
  PetscBool periodic;
  PetscInt  last; /* the index of the last knot */
  PetscReal knots[MOST_POINTS];
} IGAAxis;

typedef struct {
  PetscInt dim;
  IGAAxis  axis[3];
  DM       nodes;
} IGA;

PETSC_EXTERN PetscErrorCode IGAGetDim(PetscContainer object, PetscInt *dim)
{
  IGA *iga;

  PetscFunctionBeginUser;
  PetscCall(PetscContainerGetPointer(object, (void **)&iga));
  *dim = iga->dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PETSC_EXTERN PetscErrorCode IGAGetNodeDM(PetscContainer object, DM *nodes)
{
  IGA *iga;

  PetscFunctionBeginUser;
  PetscCall(PetscContainerGetPointer(object, (void **)&iga));
  *nodes = iga->nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PETSC_EXTERN PetscErrorCode IGAGetAxis(PetscContainer object, PetscInt direction, IGAAxis **axis)
{
  IGA *iga;

  PetscFunctionBeginUser;
  PetscCall(PetscContainerGetPointer(object, (void **)&iga));
  Check(direction < iga->dim, "There is no axis %d", (int)direction);
  *axis = &iga->axis[direction];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PETSC_EXTERN PetscErrorCode IGAAxisGetDegree(const IGAAxis *axis, PetscInt *degree)
{
  *degree = axis->degree;
  return PETSC_SUCCESS;
}

PETSC_EXTERN PetscErrorCode IGAAxisGetPeriodic(const IGAAxis *axis, PetscBool *periodic)
{
  *periodic = axis->periodic;
  return PETSC_SUCCESS;
}

PETSC_EXTERN PetscErrorCode IGAAxisGetKnots(IGAAxis *axis, PetscInt *last, PetscReal *knots[])
{
  *last  = axis->last;
  *knots = axis->knots;
  return PETSC_SUCCESS;
}

typedef enum { CLAMPED, UNCLAMPED, PERIODIC } Ends;

/* The spans cover [-3, 5], and the last is 1 + `grading` times as long as the first. Each break stands `repeats` times. */
static inline IGAAxis MakeAxis(PetscInt degree, PetscInt spans, PetscInt repeats, PetscReal grading, Ends ends)
{
  IGAAxis axis = {.degree = degree, .periodic = (PetscBool)(ends == PERIODIC), .last = 2 * degree + 1 + (spans - 1) * repeats};

  for (PetscInt j = 0; j <= axis.last; j++) {
    const PetscReal at      = PetscCeilReal((PetscReal)(j - degree) / (PetscReal)repeats) / (PetscReal)spans;
    const PetscReal periods = PetscFloorReal(at), t = at - periods;

    axis.knots[j] = -3 + 8 * (periods + t * (2 + grading * t) / (2 + grading));
    if (ends == CLAMPED) axis.knots[j] = PetscClipInterval(axis.knots[j], -3, 5);
  }
  return axis;
}

/* The recursion of Cox and de Boor. */
static inline PetscReal BSpline(const PetscReal t[], PetscInt degree, PetscBool derivative, PetscReal x)
{
  PetscReal sum = 0;

  if (!degree) return t[0] <= x && x < t[1];
  if (t[degree] > t[0]) sum += (derivative ? (PetscReal)degree : x - t[0]) / (t[degree] - t[0]) * BSpline(t, degree - 1, PETSC_FALSE, x);
  if (t[degree + 1] > t[1])
    sum += (derivative ? (PetscReal)-degree : t[degree + 1] - x) / (t[degree + 1] - t[1]) * BSpline(t + 1, degree - 1, PETSC_FALSE, x);
  return sum;
}

/* In a periodic direction the last B-splines are copies of the first, and as many as the continuity at the seam plus 1. */
static inline PetscErrorCode AssembleAxis(const IGAAxis *axis, Line *line)
{
  const PetscInt   p = axis->degree, functions = axis->last - p;
  const PetscReal *t = axis->knots;
  PetscReal        x[16], w[16];
  PetscInt         repeats = 0;

  PetscFunctionBeginUser;
  while (axis->periodic && t[p - repeats] == t[p]) repeats++;
  line->n = axis->periodic ? functions - (p + 1 - repeats) : functions;
  for (PetscInt s = p; s < functions; s++) {
    if (t[s] == t[s + 1]) continue;
    PetscCall(PetscDTGaussQuadrature(p + 1, t[s], t[s + 1], x, w));
    for (PetscInt q = 0; q <= p; q++)
      for (PetscInt i = s - p; i <= s; i++)
        for (PetscInt j = s - p; j <= s; j++) {
          line->mass[i % line->n][j % line->n] += w[q] * BSpline(t + i, p, PETSC_FALSE, x[q]) * BSpline(t + j, p, PETSC_FALSE, x[q]);
          line->stiffness[i % line->n][j % line->n] += w[q] * BSpline(t + i, p, PETSC_TRUE, x[q]) * BSpline(t + j, p, PETSC_TRUE, x[q]);
        }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes iga->nodes, in which the first rank along the first direction has few points, and a matrix of -div grad + 0.1. */
static inline PetscErrorCode IGACreateMatrix(IGA *iga, PetscInt dof, Mat *A)
{
  Line       *line;
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(PetscCalloc1(3, &line));
  for (PetscInt d = 0; d < 3; d++) {
    if (d < iga->dim) PetscCall(AssembleAxis(&iga->axis[d], &line[d]));
    else line[d].mass[0][0] = line[d].n = 1;
  }
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &iga->nodes));
  PetscCall(DMSetDimension(iga->nodes, iga->dim));
  PetscCall(DMDASetSizes(iga->nodes, line[0].n, line[1].n, line[2].n));
  PetscCall(DMDASetDof(iga->nodes, dof));
  PetscCall(DMDASetStencilWidth(iga->nodes, 0));
  if (iga->dim > 1 && size % 2 == 0) {
    PetscCall(DMDASetNumProcs(iga->nodes, 2, iga->dim == 2 ? size / 2 : 1, iga->dim == 2 ? 1 : size / 2));
    PetscCall(DMDASetOwnershipRanges(iga->nodes, (PetscInt[]){3, line[0].n - 3}, NULL, NULL));
  }
  PetscCall(DMSetUp(iga->nodes));
  PetscCall(CreateTensorMatrix(iga->nodes, line, 0.1, A));
  PetscCall(PetscFree(line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode IGAMarkMatrix(IGA *iga, Mat A)
{
  PetscContainer object;

  PetscFunctionBeginUser;
  PetscCall(PetscContainerCreate(PETSC_COMM_WORLD, &object));
  PetscCall(PetscContainerSetPointer(object, iga));
  PetscCall(PetscObjectCompose((PetscObject)A, "IGA", (PetscObject)object));
  PetscCall(PetscContainerDestroy(&object));
  PetscFunctionReturn(PETSC_SUCCESS);
}
