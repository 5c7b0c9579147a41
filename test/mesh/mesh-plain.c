/* Random sequences of refinement and coarsening, against the same steps on a plain mesh, and the class against its definition. */
/* ranks: 1 2 3 5 */
#include "support/meshcheck.h"
#include "support/plainmesh.h"
#include "support/steps.h"

static PetscInt seenSkipped, seenIdle, seenHighClass;

/* Strict admissibility: each subdomain l lies where the support extensions are within the subdomain l - m + 1. */
static PetscBool IsAdmissible(const Plain *plain, DMTHBAdmissibility type, PetscInt m)
{
  for (PetscInt l = m; l < plain->most; l++) {
    const PetscInt k     = l - m + 1 - (type == DMTHB_ADMISSIBLE_H);
    const Box      cells = PlainCells(plain, l);

    ForBox (c, &cells) {
      if (!PlainExists(plain, l, c) || (c[0] | c[1] | c[2]) & 1) continue; /* siblings have the same ancestors */
      const Box extension = PlainExtension(plain, l, c, k);

      if (PlainCount(plain, k, extension, type == DMTHB_ADMISSIBLE_H ? REFINED : ACTIVE) < BoxSize(&extension)) return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

static PetscErrorCode CheckClass(const Plain *plain, DM dm)
{
  PetscFunctionBegin;
  for (DMTHBAdmissibility type = DMTHB_ADMISSIBLE_T; type <= DMTHB_ADMISSIBLE_H; type++) {
    PetscInt m, least = 2;

    while (!IsAdmissible(plain, type, least)) least++;
    PetscCall(DMTHBComputeAdmissibilityClass(dm, type, &m));
    Check(m == least, "The class for %s is %d, not %d", DMTHBAdmissibilities[type], (int)m, (int)least);
    Check(type != plain->grading || m <= plain->m, "The class has grown from %d to %d", (int)plain->m, (int)m);
    seenHighClass += m > 3;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ghost tiles reach as far as halo.h says. */
static PetscErrorCode CheckDistribution(const Plain *plain, const Mesh *mesh)
{
  static State state[PLAIN_CELLS];

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    for (PetscInt up = 0; up <= PetscMin(mesh->depth, mesh->key[t].level); up++) {
      const Index level = mesh->key[t].level - up;
      Box         reach = BoxCoarsen(MeshTileCells(mesh, &mesh->key[t]), up);

      for (PetscInt d = 0; d < 3; d++) {
        reach.lo[d] -= plain->axis[0][d].degree + 1;
        reach.hi[d] += plain->axis[0][d].degree;
      }
      reach = BoxIntersect(PlainCells(plain, level), &reach);
      PetscCall(MeshGetStates(mesh, 0, level, &reach, state));
      ForBox (c, &reach) Check(state[BoxOffset(&reach, c)] == PlainState(plain, level, c), "A cell near a tile has the wrong state");
    }
  }
  seenIdle += !mesh->owned;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCells(const Plain *plain, DM dm)
{
  PetscInt owned, total, levels, expected = 0;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumLevels(dm, &levels));
  Check(levels == PlainLevels(plain), "There are %d levels, not %d", (int)levels, (int)PlainLevels(plain));
  for (PetscInt l = 0; l < levels; l++) expected += PlainCountActive(plain, l);
  PetscCall(DMTHBGetNumCells(dm, &owned, &total));
  Check(total == expected, "There are %d cells, not %d", (int)total, (int)expected);
  for (PetscInt k = 0; k < owned; k++) {
    PetscInt  l;
    Index     c[3] = {0, 0, 0};
    PetscReal lower[3], upper[3];

    PetscCall(DMTHBGetCell(dm, k, &l, c, lower, upper));
    Check(PlainState(plain, l, c) == ACTIVE, "Cell %d, of level %d, should not be active", (int)k, (int)l);
    for (PetscInt d = 0; d < PetscMin(plain->dim, 3); d++) {
      const PlainAxis *axis = &plain->axis[l][d];

      CheckClose(lower[d], axis->knot[axis->span[c[d]]], 1e-15);
      CheckClose(upper[d], axis->knot[axis->span[c[d]] + 1], 1e-15);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMesh(const Plain *plain, DM dm)
{
  const Mesh *mesh = ((DM_THB *)dm->data)->space->mesh;

  PetscFunctionBegin;
  PetscCall(MeshCheck(mesh));
  PetscCall(CheckCells(plain, dm));
  PetscCall(CheckDistribution(plain, mesh));
  PetscCall(CheckClass(plain, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum s of the basis is 1 if both s and s^2 integrate to 1. */
static PetscErrorCode CheckPartitionOfUnity(DM dm)
{
  PetscReal integral;
  Mat       M;
  Vec       b;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(VecSum(b, &integral));
  CheckClose(integral, 1, 1e-12);
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(MatGetRowSum(M, b));
  PetscCall(VecSum(b, &integral));
  CheckClose(integral, 1, 1e-12);
  PetscCall(MatDestroy(&M));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the active cells in a few boxes of the levels below `end`, but for a stray one here and there. */
static void MarkAtRandom(Random *random, const Plain *plain, PetscInt end, PetscInt boxes, CellFlags marked)
{
  memset(marked, 0, sizeof(CellFlags));
  while (boxes--) {
    const PetscInt l   = RandomInt(random, 0, 1) ? end - 1 : RandomInt(random, 0, end - 1);
    const Box      box = RandomCells(random, plain, l);

    ForBox (c, &box) marked[l][PlainPlace(plain, l, c)] = PlainState(plain, l, c) == ACTIVE && RandomInt(random, 0, 29);
  }
}

/* In reverse order, and each twice: neither may matter. */
static PetscErrorCode ListMarked(const Plain *plain, CellFlags marked, DM dm, IS *cells)
{
  PetscInt owned, n = 0, *list;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumCells(dm, &owned, NULL));
  PetscCall(PetscMalloc1(2 * owned, &list));
  for (PetscInt k = 2 * owned - 1; k >= 0; k--) {
    PetscInt l;
    Index    c[3] = {0, 0, 0};

    PetscCall(DMTHBGetCell(dm, k / 2, &l, c, NULL, NULL));
    if (marked[l][PlainPlace(plain, l, c)]) list[n++] = k / 2;
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, list, PETSC_OWN_POINTER, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RefineMarked(Plain *plain, CellFlags marked)
{
  for (PetscInt l = 0; l < plain->most; l++) {
    const Box cells = PlainCells(plain, l);

    ForBox (c, &cells)
      if (marked[l][BoxOffset(&cells, c)]) PlainRefine(plain, l, c);
  }
}

/* Builds the mesh again, from the refined cells whose children are not all marked. Returns how many more the grading refines. */
static PetscInt CoarsenMarked(Plain *plain, CellFlags marked)
{
  static CellFlags kept;
  PetscInt         skipped = 0;

  memset(kept, 0, sizeof(kept));
  for (PetscInt l = 1; l < plain->most; l++) {
    const Box cells = PlainCells(plain, l);

    ForBox (c, &cells)
      if (PlainExists(plain, l, c) && !marked[l][BoxOffset(&cells, c)])
        kept[l - 1][PlainPlace(plain, l - 1, BoxCoarsen(BoxOf(c), 1).lo)] = 1;
  }
  memset(plain->refined, 0, sizeof(plain->refined));
  RefineMarked(plain, kept);
  for (PetscInt l = 0; l < plain->most; l++)
    for (PetscInt k = 0; k < PLAIN_CELLS; k++) skipped += plain->refined[l][k] - kept[l][k];
  return skipped;
}

static PetscErrorCode Step(Random *random, PetscBool coarsens, Plain *plain, DM *dm)
{
  static CellFlags marked;
  const PetscInt   levels = PlainLevels(plain);
  PetscInt         skipped;
  IS               cells;
  DM               next;

  PetscFunctionBegin;
  MarkAtRandom(random, plain, PetscMin(levels, plain->most - !coarsens), coarsens ? 12 : RandomInt(random, 0, 3), marked);
  PetscCall(ListMarked(plain, marked, *dm, &cells));
  if (coarsens) {
    PetscCall(DMTHBCoarsen(*dm, cells, &next, &skipped));
    const PetscInt expected = CoarsenMarked(plain, marked);

    Check(skipped == expected, "%d parents were skipped, not %d", (int)skipped, (int)expected);
    seenSkipped += skipped;
  } else {
    PetscCall(DMTHBRefine(*dm, cells, &next));
    RefineMarked(plain, marked);
  }
  PetscCall(ISDestroy(&cells));
  PetscCall(DMDestroy(dm));
  *dm = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A box asks for all its ancestors, whatever its alignment. Every rank gives each box but the first, which the last rank gives. */
static PetscErrorCode CreateFromBoxes(Random *random, Plain *plain, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(PlainDescribe(plain, dm));
  PetscCall(PlainSetKnots(plain, *dm));
  for (PetscInt n = 0; n < 3; n++) {
    const PetscInt level  = RandomInt(random, 0, plain->most - 1);
    PetscInt64     box[7] = {level};

    for (PetscInt d = 0; d < plain->dim; d++) {
      const PetscInt cells = plain->axis[level][d].cells, lo = RandomInt(random, 0, cells - 1);

      box[1 + d]              = lo;
      box[1 + plain->dim + d] = RandomInt(random, lo + 1, PetscMin(lo + 7, cells));
    }
    if (n || PetscGlobalRank == PetscGlobalSize - 1) PetscCall(DMTHBAddBoxes(*dm, 1, box));
    const Box cells = LevelBoxFromArray(plain->dim, 0, box).cells;

    ForBox (c, &cells)
      for (PetscInt l = 0; l < level; l++) plain->refined[l][PlainPlace(plain, l, BoxCoarsen(BoxOf(c), level - l).lo)] = 1;
  }
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain plain;
  Random       random = RandomCase(number);
  DM           dm;

  PetscFunctionBegin;
  RandomTraits(&random, number % 4 ? number % 4 : 2, number % 4 == 3 ? 2 : 4, &plain);
  RandomLevelZero(&random, &plain);
  plain.sides   = 0;
  plain.basis   = DMTHB_BASIS_THB;
  plain.grading = (DMTHBAdmissibility)(number % 3);
  if (plain.grading == DMTHB_ADMISSIBLE_NONE) PetscCall(CreateFromBoxes(&random, &plain, &dm));
  else PetscCall(PlainCreateDM(&plain, &dm));
  PetscCall(CheckMesh(&plain, dm));
  for (PetscInt step = 0; step < plain.most + 4; step++) {
    PetscCall(Step(&random, (PetscBool)(step >= plain.most - 1 && RandomInt(&random, 0, 2)), &plain, &dm));
    PetscCall(CheckMesh(&plain, dm));
    if (step == plain.most || step == plain.most + 3) PetscCall(CheckPartitionOfUnity(dm));
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(RunCases(PetscGlobalSize == 1 ? 60 : 18, RunCase));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &seenIdle, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  Check(seenSkipped && seenHighClass && (seenIdle || PetscGlobalSize == 1),
        "The cases lack a skipped parent, a high class or an idle rank");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
