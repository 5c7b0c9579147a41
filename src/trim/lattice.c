/* What the values on a lattice tell of the function between its points.

   Where a function is a parabola or has one kink, it strays from the chord between two points by less than the second difference
   beside them. So it keeps its sign near a point at which its size exceeds the second differences that bend it towards zero. */
#include "spline/box.h"
#include "trim/cutter.h"

static Box LatticeBox(const Lattice *lattice)
{
  return (Box){{0, 0, 0}, {lattice->n[0], lattice->n[1], lattice->n[2]}};
}

static PetscInt Stride(const Lattice *lattice, PetscInt d)
{
  return d == 0 ? 1 : d == 1 ? lattice->n[0] : lattice->n[0] * lattice->n[1];
}

PetscErrorCode LatticeSample(Cutter *cutter, const Brick *brick, PetscInt n, Lattice *lattice)
{
  Point     u[LATTICE * LATTICE * LATTICE];
  PetscReal along[3][LATTICE] = {{0}};

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    lattice->n[d] = brick->hi[d] > brick->lo[d] ? n : 1;
    for (PetscInt i = 0; i < n; i++) along[d][i] = brick->lo[d] + (brick->hi[d] - brick->lo[d]) * (PetscReal)i / (PetscReal)(n - 1);
  }
  const Box box = LatticeBox(lattice);

  lattice->size = 0;
  ForBox (i, &box) {
    for (PetscInt d = 0; d < 3; d++) u[lattice->size][d] = along[d][i[d]];
    lattice->size++;
  }
  PetscCall(CutterEvaluate(cutter, lattice->size, u, lattice->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal LatticeGetStep(const Lattice *lattice, PetscInt d)
{
  const PetscInt stride = Stride(lattice, d), layer = stride * lattice->n[d];
  PetscReal      step = 0;

  for (PetscInt first = 0; first < lattice->size; first += layer)
    for (PetscInt k = first + stride; k < first + layer; k++)
      step = PetscMax(step, PetscAbsReal(lattice->value[k] - lattice->value[k - stride]));
  return step;
}

PetscBool LatticeIsClear(const Lattice *lattice)
{
  const PetscReal reach = 2 * (LatticeGetStep(lattice, 0) + LatticeGetStep(lattice, 1) + LatticeGetStep(lattice, 2));

  for (PetscInt k = 0; k < lattice->size; k++)
    if (PetscAbsReal(lattice->value[k]) <= reach) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscInt LatticeCountNegative(const Lattice *lattice)
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < lattice->size; k++) count += lattice->value[k] < 0;
  return count;
}

/* A point on the rim takes the second difference of its neighbour. */
static PetscBool MayReachZero(const Lattice *lattice, const Index i[3], PetscInt k)
{
  const PetscReal sign = lattice->value[k] < 0 ? -1 : 1;
  PetscReal       bend = 0;

  for (PetscInt d = 0; d < 3; d++) {
    if (lattice->n[d] == 1) continue;
    const PetscInt   stride = Stride(lattice, d);
    const PetscReal *f      = lattice->value + k + stride * ((i[d] == 0) - (i[d] == LATTICE - 1));

    bend += PetscMax(sign * (f[-stride] - 2 * f[0] + f[stride]), 0);
  }
  return (PetscBool)(sign * lattice->value[k] < bend);
}

PetscBool LatticeIsDoubtful(const Lattice *lattice)
{
  const Box box = LatticeBox(lattice);
  PetscInt  k   = 0;

  ForBox (i, &box)
    if (MayReachZero(lattice, i, k++)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Whether the function times `sign` is at least as large at point i as at all points around it, or with `strictly` larger. */
static PetscBool IsHighest(const Lattice *lattice, const Index i[3], PetscReal sign, PetscBool strictly)
{
  const Box box = LatticeBox(lattice), around = BoxIntersect((Box){{i[0] - 1, i[1] - 1, i[2] - 1}, {i[0] + 2, i[1] + 2, i[2] + 2}}, &box);
  const PetscInt k = BoxOffset(&box, i);

  ForBox (j, &around) {
    const PetscInt  m    = BoxOffset(&box, j);
    const PetscReal rise = sign * (lattice->value[m] - lattice->value[k]);

    if (rise > 0 || (rise == 0 && strictly && m != k)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* A peak either heads for zero and may reach it, or has passed it. If the function does not vary along some direction, the faces have
   shown all there is. */
PetscBool LatticeHasPeak(const Lattice *lattice, PetscBool rim)
{
  const Box       box      = LatticeBox(lattice);
  const PetscInt  negative = LatticeCountNegative(lattice);
  const PetscBool mixed    = (PetscBool)(negative > 0 && negative < lattice->size);
  Box             searched = box;

  const PetscReal step[] = {LatticeGetStep(lattice, 0), LatticeGetStep(lattice, 1), LatticeGetStep(lattice, 2)};

  for (PetscInt d = 0; d < 3; d++) {
    if (lattice->n[d] > 1 && step[d] < 1e-8 * (step[0] + step[1] + step[2])) return PETSC_FALSE;
    if (rim || lattice->n[d] == 1) continue;
    searched.lo[d]++;
    searched.hi[d]--;
  }
  ForBox (i, &searched) {
    const PetscInt  k    = BoxOffset(&box, i);
    const PetscReal sign = lattice->value[k] < 0 ? -1 : 1;

    if (MayReachZero(lattice, i, k) && IsHighest(lattice, i, -sign, PETSC_FALSE)) return PETSC_TRUE;
    if (mixed && IsHighest(lattice, i, sign, PETSC_TRUE)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
