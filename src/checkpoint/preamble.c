/* The version of a checkpoint, and the traits that hold for all its patches. */
#include "checkpoint/layouts.h"
#include "reader/reader.h"

#define NEWEST_VERSION 3

PetscErrorCode PreambleCreate(const Space *space, Domain *domain, Preamble *preamble)
{
  PetscFunctionBegin;
  *preamble =
      (Preamble){.dim = domain->dim, .domain = DomainReference(domain), .truncated = space->truncated, .rational = domain->rational};
  PetscCall(PreambleAllocate(preamble, domain->patches));
  PetscCall(PetscArraycpy(preamble->dirichlet, space->dirichlet, domain->patches));
  if (space->mesh->cuts) preamble->cut = space->dirichlet[0] >> CUT_SIDE & 1 ? DIRICHLET_CUT : FREE_CUT;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt d = 0; d < domain->dim; d++) {
      const Knots *knots  = SpaceTensor(space, k)->knots[d];
      KnotVector  *vector = &preamble->basis[k].knots[d];

      vector->degree = knots->degree;
      PetscCall(KnotsGetVector(knots, &vector->count, &vector->value));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreambleFree(Preamble *preamble)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < preamble->patches; k++) PetscCall(SplineFree(&preamble->basis[k]));
  PetscCall(PetscFree(preamble->basis));
  PetscCall(PetscFree(preamble->dirichlet));
  PetscCall(DomainDestroy(&preamble->domain));
  *preamble = (Preamble){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ReadVersion(Archive *archive)
{
  Index version = 0;

  if (!ArchiveHas(archive, "")) ArchiveRefuse(archive, "", "this group is missing, so the file is no checkpoint of a DMTHB");
  ReadIntegers(archive, "version", 1, 1, 1, INT32_MAX, &version);
  if (version > NEWEST_VERSION)
    ArchiveRefuse(archive, "version", "the format has version %" PetscInt64_FMT ", but this bpxthb reads up to %d; use a newer release",
                  version, NEWEST_VERSION);
  archive->version = (PetscInt)version;
}

static void ReadTraits(Archive *archive, Preamble *preamble, Index degree[3])
{
  const Index dim       = ArchiveGetRows(archive, "degree", 1);
  Index       truncated = 0, rational = 0, cut = NO_CUT, dof = 1, admissibility[] = {1, 2};

  if (dim < 1 || dim > 3) ArchiveRefuse(archive, "degree", "it has %" PetscInt64_FMT " numbers, but the dimension must be 1, 2 or 3", dim);
  ReadIntegers(archive, "degree", dim, 1, 1, MAX_SPACE_DEGREE, degree);
  ReadIntegers(archive, "truncated", 1, 1, 0, 1, &truncated);
  if (ArchiveHas(archive, "rational")) ReadIntegers(archive, "rational", 1, 1, 0, 1, &rational);
  if (ArchiveHas(archive, "cut")) ReadIntegers(archive, "cut", 1, 1, NO_CUT, DIRICHLET_CUT, &cut);
  if (ArchiveHas(archive, "components")) ReadIntegers(archive, "components", 1, 1, 1, INT32_MAX, &dof);
  if (ArchiveHas(archive, "admissibility")) ReadIntegers(archive, "admissibility", 2, 1, 0, INT32_MAX, admissibility);
  if (admissibility[0] > 2 || (admissibility[0] && admissibility[1] < 2))
    ArchiveRefuse(archive, "admissibility",
                  "it is %" PetscInt64_FMT ", %" PetscInt64_FMT "; the type must be 0 (none), 1 (T) or 2 (H), and the class at least 2",
                  admissibility[0], admissibility[1]);
  if (archive->fault.code) return;
  preamble->dim              = (PetscInt)dim;
  preamble->truncated        = (PetscBool)truncated;
  preamble->rational         = (PetscBool)rational;
  preamble->cut              = (CutKind)cut;
  preamble->dof              = (PetscInt)dof;
  preamble->admissibility[0] = (PetscInt)admissibility[0];
  preamble->admissibility[1] = (PetscInt)PetscMax(admissibility[1], 2);
}

static void WriteTraits(Archive *archive, const Preamble *preamble)
{
  const KnotVector *knots           = preamble->basis->knots;
  const Index       admissibility[] = {preamble->admissibility[0], PetscMin(preamble->admissibility[1], INT32_MAX)};

  WriteWhole(archive, "degree", SMALL_INTEGERS, preamble->dim, 1, (Index[]){knots[0].degree, knots[1].degree, knots[2].degree});
  WriteWhole(archive, "truncated", SMALL_INTEGERS, 1, 1, &(Index){preamble->truncated});
  if (preamble->rational) WriteWhole(archive, "rational", SMALL_INTEGERS, 1, 1, &(Index){1});
  if (preamble->cut != NO_CUT) WriteWhole(archive, "cut", SMALL_INTEGERS, 1, 1, &(Index){preamble->cut});
  WriteWhole(archive, "components", SMALL_INTEGERS, 1, 1, &(Index){preamble->dof});
  WriteWhole(archive, "admissibility", SMALL_INTEGERS, 2, 1, admissibility);
}

static const char *CompareTraits(const Preamble *preamble, const Space *space)
{
  if (preamble->dim != space->mesh->dim) return "dimension";
  for (PetscInt d = 0; d < preamble->dim; d++)
    if (preamble->basis->knots[d].degree != SpaceTensor(space, 0)->knots[d]->degree) return "degree";
  return preamble->truncated != space->truncated ? "basis (THB or HB)" : NULL;
}

static PetscErrorCode Read(Archive *archive, Preamble *preamble)
{
  Index degree[3] = {0};

  PetscFunctionBegin;
  ReadVersion(archive);
  ReadTraits(archive, preamble, degree);
  if (archive->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  ReaderCall(archive, archive->version == 1 ? ReadVersion1(archive, degree, preamble) : ReadPatches(archive, degree, preamble));
  PetscCall(PetscStrncpy(preamble->domain->name, archive->name, sizeof(preamble->domain->name)));
  preamble->domain->rational = preamble->rational;
  for (PetscInt k = 0; k < preamble->patches; k++) PetscCall(SplineNormalise(&preamble->basis[k]));
  PreambleCheckInterfaces(archive, preamble, preamble->domain->connectivity);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreambleRead(Archive *archive, Preamble *preamble)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  *preamble = (Preamble){0};
  PetscCall(Read(archive, preamble));
  error = FaultRaise(archive->comm, &archive->fault);
  if (error) PetscCall(PreambleFree(preamble));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreambleWrite(Archive *archive, const Preamble *preamble)
{
  PetscFunctionBegin;
  archive->version = NEWEST_VERSION;
  WriteWhole(archive, "version", SMALL_INTEGERS, 1, 1, &(Index){archive->version});
  WriteTraits(archive, preamble);
  PetscCall(WritePatches(archive, preamble));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt64 PreambleBoundNumbers(const Space *space, const Domain *domain)
{
  const PetscInt64 forHDF5 = 2048, forEachPatch = 96;
  PetscInt64       numbers = forHDF5;

  for (PetscInt k = 0; k < domain->patches; k++) {
    numbers += forEachPatch + 4 * (PetscInt64)NurbsSize(domain->patch[k]);
    for (PetscInt d = 0; d < domain->dim; d++) numbers += KnotsFunctions(SpaceTensor(space, k)->knots[d], 0) + domain->patch[k]->points[d];
  }
  return numbers;
}

static PetscBool IsVectorOf(const KnotVector *vector, const Knots *knots)
{
  if (vector->count != KnotsFunctions(knots, 0) + knots->degree + 1) return PETSC_FALSE;
  for (PetscInt j = 0; j < vector->count; j++)
    if (PetscAbsReal(vector->value[j] - knots->breaks[KnotsBreak(knots, 0, j)]) > 4 * PETSC_MACHINE_EPSILON) return PETSC_FALSE;
  return PETSC_TRUE;
}

const char *PreambleCompare(const Preamble *preamble, const Space *space)
{
  const Connectivity *connectivity = space->mesh->multipatch->connectivity;
  const char         *difference   = CompareTraits(preamble, space);

  if (difference) return difference;
  if (preamble->patches != connectivity->patches) return "number of patches";
  if (!ConnectivityEqual(preamble->domain->connectivity, connectivity)) return "set of interfaces or periodic directions";
  for (PetscInt k = 0; k < preamble->patches; k++)
    for (PetscInt d = 0; d < preamble->dim; d++)
      if (!IsVectorOf(&preamble->basis[k].knots[d], SpaceTensor(space, k)->knots[d])) return "knot vector";
  return NULL;
}

/* Whether two vectors have the same degree and multiplicities, and the same knots up to the rounding of a mirror image. */
static PetscBool KnotVectorsMatch(const KnotVector *a, const KnotVector *b, PetscBool reversed)
{
  const PetscInt last = a->count - 1;

  if (a->degree != b->degree || a->count != b->count) return PETSC_FALSE;
  for (PetscInt j = 0; j < last; j++) {
    const PetscReal knot = b->value[reversed ? last - j : j], next = b->value[reversed ? last - j - 1 : j + 1];

    if (PetscAbsReal(a->value[j] - (reversed ? 1 - knot : knot)) > 1e-12) return PETSC_FALSE;
    if ((a->value[j] == a->value[j + 1]) != (knot == next)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

void PreambleCheckInterfaces(Archive *archive, const Preamble *preamble, const Connectivity *connectivity)
{
  for (PetscInt k = 0; k < preamble->patches; k++)
    for (PetscInt side = 0; side < 2 * preamble->dim; side++) {
      const Glue *glue = &connectivity->glue[k][side];

      if (!ConnectivityStartsInterface(connectivity, k, side)) continue;
      for (PetscInt d = 0; d < preamble->dim; d++) {
        if (d == side / 2) continue;
        if (KnotVectorsMatch(&preamble->basis[k].knots[d], &preamble->basis[glue->patch].knots[glue->direction[d]], glue->reversed[d]))
          continue;
        ArchiveRefuse(archive, "",
                      "side %d of patch %" PetscInt_FMT " is glued to side %d of patch %" PetscInt_FMT
                      ", but the space has other knots or degrees along them",
                      (int)side + 1, k, (int)glue->side + 1, glue->patch);
      }
    }
}
