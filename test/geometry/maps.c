/* Curves, surfaces and volumes in spaces of each dimension, against the definition of a NURBS map. */
#include "geometry/breaks.h"
#include "geometry/inverse.h"
#include "geometry/map.h"
#include "support/patchfiles.h"

/* A rational graph over the parametric domain with two spans in each direction, which is one to one. */
static PetscErrorCode CreateGraph(Random *random, PetscInt dim, PetscInt coordinates, Nurbs **nurbs)
{
  const PetscInt degree[] = {3, 1, 2}, points[] = {5, 3, 4};

  PetscFunctionBegin;
  PetscCall(NurbsCreate(dim, coordinates, degree, points, nurbs));
  const Box net = NurbsNet(*nurbs);

  for (PetscInt d = 0; d < dim; d++) {
    (*nurbs)->knots[d][degree[d] + 1] = 0.4;
    for (PetscInt j = points[d]; j <= points[d] + degree[d]; j++) (*nurbs)->knots[d][j] = 1;
  }
  ForBox (i, &net) {
    const PetscReal weight = 1 + 0.2 * RandomReal(random);

    (*nurbs)->control[WEIGHT][BoxOffset(&net, i)] = weight;
    for (PetscInt c = 0; c < coordinates; c++)
      (*nurbs)->control[c][BoxOffset(&net, i)] = weight * ((PetscReal)i[c] + 0.2 * RandomReal(random));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPoint(const Nurbs *nurbs, const PetscReal u[3])
{
  const PetscInt  first[] = {NurbsFirst(nurbs, 0, u[0]), NurbsFirst(nurbs, 1, u[1]), NurbsFirst(nurbs, 2, u[2])};
  const PetscReal h       = 1e-4;
  PetscReal       x[3], jacobian[3][3], along[3][4], found[3];
  PetscBool       inside;

  PetscFunctionBegin;
  NurbsEvaluate(nurbs, u, x, jacobian);
  for (PetscInt a = 0; a < nurbs->dim; a++) {
    PetscReal below[] = {u[0], u[1], u[2]}, above[] = {u[0], u[1], u[2]};

    below[a] -= h;
    above[a] += h;
    NurbsEvaluateAlong(nurbs, first, u, a, 2, along);
    for (PetscInt c = 0; c < 3; c++) {
      const PetscReal left = MapOfNurbs(nurbs, below, c), centre = MapOfNurbs(nurbs, u, c), right = MapOfNurbs(nurbs, above, c);

      CheckClose(x[c], centre, 1e-14);
      CheckClose(jacobian[c][a], (right - left) / (2 * h), 1e-6);
      CheckClose(along[1][c], jacobian[c][a], 1e-13);
      CheckClose(along[2][c], (right - 2 * centre + left) / (h * h), 1e-5);
    }
  }
  Domain *domain;

  PetscCall(DomainCreate(1, (Nurbs *[]){(Nurbs *)nurbs}, &domain));
  PetscCall(DomainInvert(domain, 1, x, NULL, found, &inside));
  Check(inside, "A point of the patch was not found");
  for (PetscInt a = 0; a < nurbs->dim; a++) CheckClose(found[a], u[a], 1e-10);
  x[nurbs->coordinates - 1] += 10;
  PetscCall(DomainInvert(domain, 1, x, NULL, found, &inside));
  Check(!inside, "A point off the patch was found in it");
  PetscCall(DomainDestroy(&domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two quarters of a circle meet at a double knot. The map is C1 there, although its weight function has a kink. */
static PetscErrorCode TestSemicircle(void)
{
  const PetscReal knots[] = {0, 0, 0, 0.5, 0.5, 1, 1, 1};
  const PetscReal x[] = {1, M_SQRT1_2, 0, -M_SQRT1_2, -1}, y[] = {0, M_SQRT1_2, 1, M_SQRT1_2, 0}, w[] = {1, M_SQRT1_2, 1, M_SQRT1_2, 1};
  Nurbs          *arc;
  MapBreak       *breaks;
  PetscInt        count;

  PetscFunctionBegin;
  PetscCall(NurbsCreate(1, 2, (PetscInt[]){2}, (PetscInt[]){5}, &arc));
  PetscCall(PetscArraycpy(arc->knots[0], knots, 8));
  PetscCall(PetscArraycpy(arc->control[0], x, 5));
  PetscCall(PetscArraycpy(arc->control[1], y, 5));
  PetscCall(PetscArraycpy(arc->control[WEIGHT], w, 5));
  CheckClose(NurbsDiameter(arc), PetscSqrtReal(5), 1e-15);
  PetscCall(NurbsGetBreaks(arc, 0, &count, &breaks));
  Check(count == 3 && breaks[1].at == 0.5 && breaks[1].multiplicity == 2, "The breaks are not the distinct knots");
  Check(NurbsContinuity(arc, 0, &breaks[1], PETSC_FALSE, 4) == 1, "The semicircle is C1, and no more");
  Check(NurbsContinuity(arc, 0, &breaks[1], PETSC_TRUE, 4) == 0, "Its weight function is only C0");
  PetscCall(PetscFree(breaks));
  PetscCall(NurbsDestroy(&arc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Random random = {3};

  PetscFunctionBegin;
  for (PetscInt dim = 1; dim <= 3; dim++)
    for (PetscInt coordinates = dim; coordinates <= 3; coordinates++) {
      Nurbs *nurbs;

      PetscCall(CreateGraph(&random, dim, coordinates, &nurbs));
      for (PetscInt k = 0; k < 10; k++) {
        PetscReal u[3] = {0, 0, 0};

        for (PetscInt a = 0; a < dim; a++) u[a] = 0.01 + 0.98 * RandomReal(&random);
        PetscCall(CheckPoint(nurbs, u));
      }
      PetscCall(NurbsDestroy(&nurbs));
    }
  PetscCall(TestSemicircle());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
