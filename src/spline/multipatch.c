#include "spline/multipatch.h"

typedef struct {
  Knots  *knots; /* first, to sort by */
  Knots **user;
} KnotsUse;

static int CompareUses(const void *a, const void *b)
{
  return KnotsCompare(*(Knots *const *)a, *(Knots *const *)b);
}

/* Makes all the tensors use one of each group of equal knots. */
static PetscErrorCode ShareKnots(PetscInt patches, Tensor tensor[])
{
  KnotsUse *use;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(3 * patches, &use));
  for (PetscInt k = 0; k < 3 * patches; k++) use[k] = (KnotsUse){tensor[k / 3].knots[k % 3], &tensor[k / 3].knots[k % 3]};
  qsort(use, 3 * patches, sizeof(*use), CompareUses);
  for (PetscInt k = 1; k < 3 * patches; k++)
    if (!CompareUses(&use[k - 1], &use[k])) *use[k].user = *use[k - 1].user;
  PetscCall(PetscFree(use));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultipatchCreate(Connectivity *connectivity, const Tensor tensor[], Multipatch **multipatch)
{
  Multipatch *m;

  PetscFunctionBegin;
  PetscCall(PetscNew(&m));
  *m = (Multipatch){.references = 1, .dim = connectivity->dim, .patches = connectivity->patches};
  PetscCall(PetscMalloc2(m->patches, &m->tensor, m->patches, &m->glued));
  PetscCall(PetscArraycpy(m->tensor, tensor, m->patches));
  PetscCall(ShareKnots(m->patches, m->tensor));
  m->connectivity = ConnectivityReference(connectivity);
  for (PetscInt k = 0; k < m->patches; k++) {
    const Box cells = TensorCells(&tensor[k], 0);

    m->tensor[k] = TensorReference(&m->tensor[k]);
    m->glued[k]  = ConnectivityGluedSides(connectivity, k);
    m->cells += BoxVolume(&cells);
  }
  *multipatch = m;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultipatchCreateThinned(const Multipatch *fine, Multipatch **coarse)
{
  Tensor *tensor;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(fine->patches, &tensor));
  for (PetscInt k = 0; k < fine->patches; k++)
    for (PetscInt d = 0; d < 3; d++) {
      PetscCall(KnotsThin(fine->tensor[k].knots[d]));
      tensor[k].knots[d] = fine->tensor[k].knots[d]->thinned;
    }
  PetscCall(MultipatchCreate(fine->connectivity, tensor, coarse));
  PetscCall(PetscFree(tensor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Multipatch *MultipatchReference(Multipatch *multipatch)
{
  multipatch->references++;
  return multipatch;
}

PetscErrorCode MultipatchDestroy(Multipatch **multipatch)
{
  Multipatch *m = *multipatch;

  PetscFunctionBegin;
  *multipatch = NULL;
  if (!m || --m->references) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < m->patches; k++) PetscCall(TensorFree(&m->tensor[k]));
  PetscCall(PetscFree2(m->tensor, m->glued));
  PetscCall(ConnectivityDestroy(&m->connectivity));
  PetscCall(PetscFree(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Box MultipatchInside(const Multipatch *multipatch, Index patch, Index level, SideSet sides)
{
  Box box = TensorFunctions(&multipatch->tensor[patch], level);

  for (PetscInt d = 0; d < 3; d++) {
    const Index layers = KnotsAtEnd(multipatch->tensor[patch].knots[d]);

    if (sides >> (2 * d) & 1) box.lo[d] += layers;
    if (sides >> (2 * d + 1) & 1) box.hi[d] -= layers;
  }
  return box;
}

/* TensorCells or TensorFunctions. */
typedef Box IndicesFn(const Tensor *tensor, Index level);

static PatchBox Across(const Multipatch *multipatch, IndicesFn *indices, const PatchBox *from, Index level, PetscInt side)
{
  const Glue *glue = &multipatch->connectivity->glue[from->patch][side];
  const Box   part = BoxIntersect(BoxSide(indices(&multipatch->tensor[from->patch], level), side), &from->box);

  if (BoxIsEmpty(&part)) return (PatchBox){glue->patch, BOX_EMPTY};
  const Box all = indices(&multipatch->tensor[glue->patch], level);

  return (PatchBox){glue->patch, GlueMap(glue, side, &part, &all)};
}

/* The copies beyond a side of the B-splines in a box. Along a periodic direction they are one period further on. */
static PatchBox CopiesAcross(const Multipatch *multipatch, const PatchBox *from, Index level, PetscInt side)
{
  const Tensor  *tensor = &multipatch->tensor[from->patch];
  const PetscInt d      = side / 2;

  if (!tensor->knots[d]->periodic) return Across(multipatch, TensorFunctions, from, level, side);
  const Index period = KnotsFunctions(tensor->knots[d], level) - tensor->knots[d]->degree;
  Box         moved  = from->box;

  moved.lo[d] += side % 2 ? -period : period;
  moved.hi[d] += side % 2 ? -period : period;
  return (PatchBox){from->patch, BoxIntersect(TensorFunctions(tensor, level), &moved)};
}

PatchBox MultipatchCellsAcross(const Multipatch *multipatch, Index patch, Index level, PetscInt side, const Box *cells)
{
  return Across(multipatch, TensorCells, &(PatchBox){patch, *cells}, level, side);
}

/* Adds a box, unless it lies in one that is there. */
static PetscErrorCode CopiesAdd(Copies *copies, PatchBox part)
{
  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < copies->count; k++)
    if (copies->part[k].patch == part.patch && BoxIncludes(&copies->part[k].box, &part.box)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&copies->memory, copies->count + 1, &copies->part));
  copies->part[copies->count++] = part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool ReachesSide(const Multipatch *multipatch, const PatchBox *functions, Index level, PetscInt side)
{
  const Knots *knots = multipatch->tensor[functions->patch].knots[side / 2];

  return (PetscBool)(side % 2 ? functions->box.hi[side / 2] > KnotsFunctions(knots, level) - KnotsAtEnd(knots)
                              : functions->box.lo[side / 2] < KnotsAtEnd(knots));
}

/* A breadth-first search: the list grows while it is walked. */
PetscErrorCode MultipatchFindCopies(const Multipatch *multipatch, Index patch, Index level, const Box *functions, Copies *copies)
{
  PetscFunctionBeginHot;
  copies->count = 0;
  PetscCall(CopiesAdd(copies, (PatchBox){patch, *functions}));
  for (PetscInt k = 0; k < copies->count; k++) {
    const PatchBox from = copies->part[k];

    for (PetscInt side = 0; side < 2 * multipatch->dim; side++) {
      if (!(multipatch->glued[from.patch] >> side & 1) || !ReachesSide(multipatch, &from, level, side)) continue;
      const PatchBox image = CopiesAcross(multipatch, &from, level, side);

      if (!BoxIsEmpty(&image.box)) PetscCall(CopiesAdd(copies, image));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const PatchBox *CopiesLast(const Copies *copies)
{
  const PatchBox *last = copies->part;

  for (const PatchBox *copy = copies->part + 1; copy < copies->part + copies->count; copy++) {
    const Index a[] = {copy->patch, copy->box.lo[2], copy->box.lo[1], copy->box.lo[0]};
    const Index b[] = {last->patch, last->box.lo[2], last->box.lo[1], last->box.lo[0]};

    if (IndexCompare(4, a, b) > 0) last = copy;
  }
  return last;
}
