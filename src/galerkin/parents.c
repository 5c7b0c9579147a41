/* From the sums along the first direction to the stencils of the parents; see regular.h. It goes one plane J_2 at a time. */
#include "galerkin/regular.h"

#define MOST_PARENTS ((MAX_DEGREE + 1) * (MAX_DEGREE + 1)) /* with one I_0 */

/* The parents that have one I_0: R_1 R_2 for each, and where the line for the first J_1 and J_2 of the Reach lies in its stencil. */
typedef struct {
  PetscInt     count;
  PetscReal    weight[MOST_PARENTS];
  PetscScalar *line[MOST_PARENTS];
} Targets;

/* Whether the coefficient of the node that has this stencil goes to its children. */
INLINED PetscBool IsUsed(const Regular *part, PetscInt stencil)
{
  return NodePassesOn(part->stencils.nodes, part->stencils.owner[stencil].node);
}

INLINED void ListTargets(const Regular *part, PetscInt X, PetscBool allUsed, Targets *targets)
{
  const Stencils *s     = &part->stencils;
  const PetscInt  width = BoxWidth(&part->window.box, 0), height = BoxWidth(&part->window.box, 1);
  PetscInt        n = 0;

  for (PetscInt Z = part->z.self->first; Z < part->z.self->end; Z++)
    for (PetscInt Y = part->y.self->first; Y < part->y.self->end; Y++) {
      const PetscInt stencil = part->window.slot[(Z * height + Y) * width + X];

      if (!allUsed && !IsUsed(part, stencil)) continue;
      targets->weight[n] = ReachWeightOn(&part->z, Z) * ReachWeightOn(&part->y, Y);
      targets->line[n++] = StencilCentre(s, stencil, 0) - Z * s->stride[2] - Y * s->stride[1] - s->degree[0];
    }
  targets->count = n;
}

/* out[k] = the sum over the children j of R(j, J) in[j][k], for k < length. */
INLINED void Coarsen(const struct Children *children, ptrdiff_t length, const PetscScalar in[], PetscScalar out[])
{
  const PetscInt count = children->count;

  in += children->first * length;
  for (ptrdiff_t k = 0; k < length; k += BLOCK) {
    Quad lower = {0}, upper = {0};

    for (PetscInt j = 0; j < count; j++) {
      lower += children->weight[j] * *(const Quad *)(in + j * length + k);
      upper += children->weight[j] * *(const Quad *)(in + j * length + k + 4);
    }
    *(Quad *)(out + k)     = lower;
    *(Quad *)(out + k + 4) = upper;
  }
}

/* y += a x. */
INLINED void AddBlocks(ptrdiff_t length, PetscScalar a, const PetscScalar x[], PetscScalar y[])
{
  for (ptrdiff_t k = 0; k < length; k += BLOCK) {
    *(Quad *)(y + k) += a * *(const Quad *)(x + k);
    *(Quad *)(y + k + 4) += a * *(const Quad *)(x + k + 4);
  }
}

INLINED void ZeroBlocks(ptrdiff_t length, PetscScalar x[])
{
  for (ptrdiff_t k = 0; k < length; k += BLOCK) {
    *(Quad *)(x + k) = *(Quad *)(x + k + 4) = (Quad){0};
    __asm__(""); /* The loop is too short for a call of memset(). */
  }
}

/* In the HB basis, the coarse functions that stay in the basis give nothing to their children. */
static void DropUnusedColumns(const Regular *part, PetscInt X, PetscInt Z, PetscInt lines)
{
  const Stencils *s = &part->stencils;
  const PetscInt  p = s->degree[0], width = BoxWidth(&part->window.box, 0), height = BoxWidth(&part->window.box, 1);

  for (PetscInt Y = 0; Y < lines; Y++)
    for (PetscInt J = PetscMax(X - p, 0); J < PetscMin(X + p + 1, width); J++) {
      if (IsUsed(part, part->window.slot[(Z * height + Y) * width + J])) continue;
      for (PetscInt b = 0; b < part->dof; b++) part->coarsePlane[Y * s->stride[1] + b * s->lineStride + J - X + p] = 0;
    }
}

/* Along the last direction the regular columns end at the row itself. So the sums end at its parents, unless there are old columns. */
VECTORISED static void AddToStencils(const Regular *part, PetscInt X, const LineSums *sums)
{
  const Stencils *s       = &part->stencils;
  const PetscBool allUsed = (PetscBool)(s->nodes->splines->truncated || part->level <= 0);
  const PetscInt  planes = sums->hasOld ? part->z.span : part->alongZ.coarse, lines = sums->hasOld ? part->y.span : part->alongY.coarse;
  const ptrdiff_t line = s->stride[1], fineLength = part->alongY.fine * line, coarseLength = lines * line;
  PetscScalar    *plane = part->coarsePlane;
  Targets         targets;

  ListTargets(part, X, allUsed, &targets);
  for (PetscInt a = 0; a < part->dof; a++) {
    const PetscScalar *regular = sums->regular + a * part->alongZ.fine * fineLength;

    for (PetscInt Z = 0; Z < planes; Z++) {
      if (part->dim == 3) Coarsen(&part->alongZ.of[Z], fineLength, regular, part->finePlane);
      for (PetscInt Y = 0; Y < lines; Y++) Coarsen(&part->alongY.of[Y], line, part->dim == 3 ? part->finePlane : regular, plane + Y * line);
      if (!allUsed) DropUnusedColumns(part, X, Z, lines);
      if (sums->hasOld) AddBlocks(coarseLength, 1, sums->old + (a * planes + Z) * coarseLength, plane);
      ZeroBlocks(BLOCK, plane + coarseLength);
      for (PetscInt t = 0; t < targets.count; t++)
        AddBlocks(coarseLength, targets.weight[t], plane, targets.line[t] + a * s->rowStride + Z * s->stride[2]);
    }
  }
  ZeroBlocks(part->dof * part->alongZ.fine * fineLength, sums->regular);
  if (sums->hasOld) ZeroBlocks(part->dof * planes * coarseLength, sums->old);
}

void RegularPassSums(Regular *part, PetscInt end)
{
  for (PetscInt X = part->passed; X < PetscMin(end, part->reached); X++) {
    LineSums *sums = &part->sums[X & part->wrap];

    AddToStencils(part, X, sums);
    sums->hasOld = PETSC_FALSE;
  }
  part->passed = end;
}
