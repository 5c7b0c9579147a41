/* The hierarchical basis.

   The subdomain Omega^l is the union of the cells of level l, active or refined. The HB basis takes from each level l the B-splines
   whose support lies in Omega^l, but not in Omega^(l+1). The THB basis has the same B-splines, truncated (truncation.c).
   The unknowns are those of them that vanish on the Dirichlet sides (numbering.c).

   So a B-spline has one of the three states that cells have, and it is the least state on its support, in this order:
   - ABSENT, if its support does not lie in Omega^l;
   - ACTIVE, if it is in the basis;
   - REFINED, if its support lies in Omega^(l+1), so that finer B-splines have replaced it.

   The support of a glued B-spline lies in several patches. This file looks at one, and gluing.c takes the least over the copies. */
#include "space/basis.h"

/* The cells of the support of function i along one direction are those from `first` on, `count` of them. */
typedef struct {
  Index first, count;
} SupportCells;

static inline SupportCells FindSupportCells(const Knots *knots, Index level, Index i)
{
  const Index first = KnotsBreak(knots, level, i);

  return (SupportCells){first, KnotsBreak(knots, level, i + knots->degree + 1) - first};
}

/* How many functions, from i on and before `end`, have the support of the one before them, moved on by a cell. The first counts too. */
static PetscInt CountTranslates(const Knots *knots, Index level, Index i, Index end)
{
  const SupportCells support = FindSupportCells(knots, level, i);
  PetscInt           n       = 1;

  for (; i + n < end; n++) {
    const SupportCells next = FindSupportCells(knots, level, i + n);

    if (next.first != support.first + n || next.count != support.count) break;
  }
  return n;
}

static inline void TakeLeast(PetscInt n, const State *restrict from, State *restrict to)
{
  for (PetscInt k = 0; k < n; k++) to[k] = PetscMin(to[k], from[k]);
}

/* Replaces cells by functions along direction d: each gets the least state on its support. Translates are taken together. */
static PetscErrorCode LeastOnSupports(const Knots *knots, Index level, const Box *functions, PetscInt d, Box *box, DoubleBuffer *work)
{
  const State *from  = work->current.data;
  PetscInt     inner = 1, outer = 1, before = BoxWidth(box, d), after = BoxWidth(functions, d);
  State       *to;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < d; e++) inner *= BoxWidth(box, e);
  for (PetscInt e = d + 1; e < 3; e++) outer *= BoxWidth(box, e);
  PetscCall(BufferGet(&work->next, outer * after * inner, &to));
  memset(to, REFINED, (size_t)outer * after * inner);
  for (Index i = functions->lo[d]; i < functions->hi[d];) {
    const SupportCells support = FindSupportCells(knots, level, i);
    const PetscInt     n       = CountTranslates(knots, level, i, functions->hi[d]);

    for (Index c = support.first; c < support.first + support.count; c++)
      for (Index o = 0; o < outer; o++)
        TakeLeast(n * inner, from + (o * before + c - box->lo[d]) * inner, to + (o * after + i - functions->lo[d]) * inner);
    i += n;
  }
  box->lo[d] = functions->lo[d];
  box->hi[d] = functions->hi[d];
  DoubleBufferSwap(work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassifyBSplinesFromCells(const Tensor *tensor, PetscInt dim, Index level, const Box *functions, DoubleBuffer *work,
                                         const State *state[])
{
  Box box = TensorSupport(tensor, level, functions);

  PetscFunctionBegin;
  for (PetscInt d = dim - 1; d >= 0; d--) PetscCall(LeastOnSupports(tensor->knots[d], level, functions, d, &box, work));
  *state = work->current.data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassifyBSplines(const Mesh *mesh, Index patch, Index level, const Box *functions, DoubleBuffer *work, const State *state[])
{
  const Box support = TensorSupport(MeshTensor(mesh, patch), level, functions);
  State    *cells;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->current, BoxSize(&support), &cells));
  PetscCall(MeshGetStates(mesh, patch, level, &support, cells));
  PetscCall(ClassifyBSplinesFromCells(MeshTensor(mesh, patch), mesh->dim, level, functions, work, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
