#include "pc/facts.h"

#define SAMPLES        2000  /* functions on all ranks */
#define FEWEST_SAMPLES 100   /* on each */
#define SAMPLED_SHARE  8     /* and otherwise at most one in so many */
#define ROUNDING       1e-12 /* a sum of this size beside the diagonal entry stands for 0 */
#define JUMP           100
#define PENALTY        10

static void DescribeSpace(const Import *import, Facts *facts)
{
  const Description *description = &import->description;

  facts->levels = import->checked.levels.count;
  if (DescriptionIsOfGrid(description)) {
    facts->levels           = 1;
    facts->components       = description->grid.dof;
    facts->coarsestUnknowns = facts->rows;
    for (const GridAxis *axis = description->grid.axis; axis < description->grid.axis + description->grid.dim; axis++) {
      facts->dim += axis->points > 1;
      facts->degree    = PetscMax(facts->degree, PetscMin(axis->degree, axis->points - 1));
      facts->gridWidth = PetscMax(facts->gridWidth, axis->points);
    }
    facts->dim = PetscMax(facts->dim, 1);
  } else if (description->space) {
    const Mesh *mesh = description->space->mesh;

    facts->levels            = mesh->levels;
    facts->dim               = mesh->dim;
    facts->components        = import->map.dof;
    facts->hierarchicalBasis = (PetscBool)!description->space->truncated;
    facts->coarsestUnknowns  = mesh->multipatch->cells * (PetscReal)import->map.dof;
    for (PetscInt d = 0; d < mesh->dim; d++) facts->degree = PetscMax(facts->degree, MeshTensor(mesh, 0)->knots[d]->degree);
  }
}

static void DescribeTrimming(const Import *import, Facts *facts)
{
  const Space    *space   = DescriptionIsOfGrid(&import->description) ? NULL : import->description.space;
  const PetscBool ours    = (PetscBool)(space && space->mesh->cuts);
  const PetscBool lacking = (PetscBool)(space && facts->rows < (PetscReal)space->unknowns.total * (PetscReal)import->map.dof);

  facts->trimmed        = (PetscBool)(ours || (facts->dim && (lacking || facts->empty)));
  facts->mayBeDependent = (PetscBool)(facts->trimmed && !ours && facts->levels > 1);
}

/* What the sample reads. */
typedef struct {
  const Blocks        *A;
  const PetscScalar   *diagonal;
  const unsigned char *level; /* of each row, or NULL */
  PetscInt             dof;
  PetscReal           *sum; /* dof x dof */
} Sampler;

/* Sets the sums of the function whose first row is i. Returns the largest one of a component with itself, beside its diagonal entry. */
static PetscReal SumRows(const Sampler *s, PetscInt i)
{
  const PetscInt dof     = s->dof;
  PetscReal     *sum     = s->sum;
  PetscReal      largest = 0;

  for (PetscInt a = 0; a < dof; a++) {
    const SparseRow own = RowsGet(&s->A->own, i + a), ghost = s->A->ghosts ? RowsGet(&s->A->ghost, i + a) : (SparseRow){0};

    for (PetscInt b = 0; b < dof; b++) sum[a * dof + b] = 0;
    for (PetscInt k = 0; k < own.length; k++) sum[a * dof + (dof > 1 ? (s->A->firstRow + own.column[k]) % dof : 0)] += own.value[k];
    for (PetscInt k = 0; k < ghost.length; k++) sum[a * dof + s->A->global[ghost.column[k]] % dof] += ghost.value[k];
    if (s->diagonal[i + a] != 0) largest = PetscMax(largest, sum[a * dof + a] / s->diagonal[i + a]);
  }
  return largest;
}

/* From those, the square of its decay length. It is 0 without a mass term, and negative with a negative one. */
static PetscReal FindDecay(const Sampler *s, PetscInt i)
{
  const PetscInt dof     = s->dof;
  PetscReal     *sum     = s->sum;
  PetscReal      longest = 0;

  for (PetscInt a = 0; a < dof; a++) {
    const PetscReal mass = s->diagonal[i + a] == 0 ? 0 : sum[a * dof + a] / s->diagonal[i + a];

    if (!(mass > ROUNDING)) return mass < -ROUNDING ? 1 / mass : 0;
    longest = PetscMax(longest, 1 / mass);
    for (PetscInt b = a + 1; b < dof; b++)
      for (PetscInt c = a + 1; c < dof; c++) sum[b * dof + c] -= sum[b * dof + a] / sum[a * dof + a] * sum[a * dof + c];
  }
  return longest;
}

/* Truncation too makes a diagonal entry small. A function that it may have touched has a neighbour on a finer level, or on another rank. */
static PetscBool IsAtJump(const Sampler *s, PetscInt i, const unsigned char constrained[])
{
  const SparseRow row   = RowsGet(&s->A->own, i);
  const PetscReal limit = JUMP * PetscAbsScalar(s->diagonal[i]);
  PetscBool       jumps = PETSC_FALSE;

  for (PetscInt k = 0; k < row.length; k++) {
    const PetscInt j = row.column[k], finer = s->level ? s->level[j] - s->level[i] : 0;

    if (finer > 0) return PETSC_FALSE;
    if (!finer && PetscAbsScalar(s->diagonal[j]) > limit && (j - i) % s->dof == 0 && !(constrained && constrained[j])) jumps = PETSC_TRUE;
  }
  return (PetscBool)(jumps && !(s->level && RowsLength(&s->A->ghost, i)));
}

/* Looks at one function in each `stride`, at a random place so as not to fall into step with the lines of the mesh. */
static PetscErrorCode SampleRows(const Blocks *A, const PetscScalar diagonal[], const Import *import, Facts *facts)
{
  const PetscInt       dof       = facts->components;
  const PetscInt       functions = (PetscInt)facts->rows / dof, wanted = PetscMin(SAMPLES, functions / SAMPLED_SHARE);
  const PetscInt       stride      = PetscMax(functions / PetscMax(wanted, FEWEST_SAMPLES * facts->ranks), 1);
  const unsigned char *constrained = import->constrained.is;
  Sampler              sampler     = {A, diagonal, import->map.level, dof, NULL};
  RowSample           *sample      = &facts->sample;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dof * dof, &sampler.sum));
  for (PetscInt first = (dof - A->firstRow % dof) % dof; first + stride * dof <= A->own.count; first += stride * dof) {
    const PetscInt i = first + (PetscInt)(PetscAbsReal(PseudoRandom(first)) * (PetscReal)stride) % stride * dof;

    if (constrained && memchr(constrained + i, 1, dof)) continue;
    const PetscInt  level = sampler.level ? sampler.level[i] : 0;
    const PetscReal sum = SumRows(&sampler, i), decay = FindDecay(&sampler, i);
    const PetscBool atJump = IsAtJump(&sampler, i, constrained);

    sample->count++;
    sample->finest += level == facts->levels - 1;
    sample->massless += decay <= 0;
    sample->angle += decay < 0 ? 1 / PetscSqrtReal(-decay) : 0;
    sample->length[level] += PetscSqrtReal(PetscMax(decay, 0));
    sample->atJumps += atJump;
    sample->penalised += atJump && sum > PENALTY;
  }
  PetscCall(PetscFree(sampler.sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountRows(MPI_Comm comm, const Blocks *A, const PetscScalar diagonal[], const unsigned char constrained[],
                                Facts *facts)
{
  struct {
    PetscReal entries, positive, negative;
    RowSample sample;
  } sum = {(PetscReal)A->own.entries + (PetscReal)A->ghost.entries, 0, 0, facts->sample};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->own.count; i++) {
    if (constrained && constrained[i]) continue;
    if (diagonal[i] > 0) sum.positive++;
    if (diagonal[i] < 0) sum.negative++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, sizeof(sum) / sizeof(PetscReal), MPIU_REAL, MPIU_SUM, comm));
  facts->entries  = sum.entries;
  facts->positive = sum.positive;
  facts->negative = sum.negative;
  facts->zero     = facts->rows - (PetscReal)facts->constrained - sum.positive - sum.negative;
  facts->sample   = sum.sample;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactsFind(PC pc, Mat A, PetscBool sample, Import *import, Facts *facts, PetscBool *changed)
{
  MPI_Comm     comm = PetscObjectComm((PetscObject)pc);
  Mat          operators[2];
  MatNullSpace null = NULL;
  PetscScalar *diagonal;
  PetscBool    symmetric;
  PetscInt     rows;
  Blocks       blocks;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &operators[0], &operators[1]));
  for (PetscInt k = 0; k < 2 && !null; k++) PetscCall(MatGetNullSpace(operators[k], &null));
  PetscCall(MatGetSize(A, &rows, NULL));
  *facts = (Facts){.rows = (PetscReal)rows, .nullSpace = (PetscBool)(null != NULL)};
  PetscCallMPI(MPI_Comm_size(comm, &facts->ranks));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)operators[1], &facts->blocked, MATSEQBAIJ, MATMPIBAIJ, ""));
  DescribeSpace(import, facts);
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(PetscMalloc1(blocks.own.count, &diagonal));
  PetscCall(ImportUpdateRows(comm, &blocks, diagonal, import, changed));
  facts->constrained = import->constrained.total;
  facts->empty       = import->constrained.empty;
  DescribeTrimming(import, facts);
  if (sample && facts->dim) PetscCall(SampleRows(&blocks, diagonal, import, facts));
  PetscCall(CountRows(comm, &blocks, diagonal, import->constrained.is, facts));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCall(MatIsNotedSemidefinite(A, &symmetric));
  if (!symmetric) PetscCall(MatMeasureAsymmetry(A, diagonal, import->constrained.is, &facts->asymmetry));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
