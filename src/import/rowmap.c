#include "import/names.h"

static PetscBool Divides(PetscInt part, PetscInt whole)
{
  return (PetscBool)(part > 1 && whole && whole % part == 0);
}

/* The functions, or the unknowns, if they have that many rows with `dof` components; else NULL. */
static const Numbering *NumberingOfSize(const Space *space, PetscInt dof, PetscInt rows)
{
  if (rows % dof) return NULL;
  if (rows / dof == space->unknowns.total) return &space->unknowns;
  return rows / dof == space->functions.total ? &space->functions : NULL;
}

static PetscErrorCode RefuseSize(const RowMap *map, const PointGrid *grid)
{
  const Space   *space = map->space;
  const PetscInt rows = map->layout->N, functions = space->functions.total * map->dof, unknowns = space->unknowns.total * map->dof;
  const char    *advice = "the degree, the cells and the boxes, and -dm_thb_dirichlet";

  PetscFunctionBegin;
  if (rows > unknowns && rows < functions) advice = "-dm_thb_dirichlet, which must name the sides whose rows are left out, and the degree";
  if (Divides(space->unknowns.total, rows) || Divides(space->functions.total, rows))
    advice = "-dm_thb_dof, or the block size of the matrix";
  SETERRQ(map->layout->comm, PETSC_ERR_ARG_SIZ,
          "The matrix has %" PetscInt_FMT " rows, but the space has %" PetscInt_FMT " functions of which %" PetscInt_FMT
          " are unknowns%s; check %s%s",
          rows, functions, unknowns, map->dof > 1 ? ", counting each component" : "", advice,
          grid->owner && !grid->inferred ? ". With no description, the space comes from the DMDA or from PetIGA" : "");
}

static PetscErrorCode FindNatural(RowMap *map, const Numbering *numbering)
{
  const Space *space = map->space;
  PetscInt    *natural;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(numbering->owned, &natural));
  PetscCall(NumberingGetNatural(space, numbering, natural));
  for (PetscInt s = 0; s < space->owned; s++)
    if (numbering->of[s] >= 0) map->row[s] = natural[numbering->of[s] - numbering->first] * map->dof;
  PetscCall(PetscFree(natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The indices of the finest level that a numbering has if the mesh is uniform. In a periodic direction those of the last copies go on
   beyond the box, and begin it again. */
static Box TensorBox(const Space *space, const Numbering *numbering)
{
  const SideSet without = numbering == &space->unknowns ? space->dirichlet[0] : 0;
  Box           box     = MultipatchInside(space->mesh->multipatch, 0, space->mesh->levels - 1, without);

  for (PetscInt d = 0; d < 3; d++) {
    const Knots *knots = SpaceTensor(space, 0)->knots[d];

    if (knots->periodic) box.hi[d] -= knots->degree;
  }
  return box;
}

/* Whether the members of a numbering are the B-splines of a box, one for each point of the grid. */
static PetscBool FillsGrid(const Space *space, const Numbering *numbering, const PointGrid *grid)
{
  if (!grid->owner || space->mesh->multipatch->patches > 1) return PETSC_FALSE;
  const Box      box    = TensorBox(space, numbering);
  const PetscInt points = grid->axis[0].points * grid->axis[1].points * grid->axis[2].points;

  return (PetscBool)(BoxVolume(&box) == (PetscReal)numbering->total && points == numbering->total);
}

/* A direction of one point has no part in the space. Nothing is found if the space has another shape than the grid. */
static PetscErrorCode FindBoxes(const PointGrid *grid, const Box *box, RankBoxes *boxes)
{
  GridRanges given[3], along[3] = {{0}};
  PetscInt   dim = 0;

  PetscFunctionBegin;
  PetscCall(PointGridGetRanges(grid, given));
  for (PetscInt d = 0; d < 3; d++)
    if (given[d].points > 1) along[dim++] = given[d];
  for (PetscInt d = 0; d < 3; d++)
    if (BoxWidth(box, d) != PetscMax(along[d].points, 1)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < 3; d++) {
    boxes->ranges[d] = PetscMax(along[d].ranges, 1);
    PetscCall(PetscMalloc1(boxes->ranges[d], &boxes->end[d]));
    for (PetscInt r = 0; r < along[d].ranges - 1; r++) boxes->end[d][r] = (r ? boxes->end[d][r - 1] : box->lo[d]) + along[d].length[r];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindInGrid(RowMap *map, const PointGrid *grid, const Numbering *numbering)
{
  const Space *space = map->space;
  const Box    box   = TensorBox(space, numbering);
  Index        n[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) n[d] = box.hi[d] - box.lo[d];
  for (const Run *run = space->run; run < space->run + space->runs; run++) {
    if (numbering->of[run->slot] < 0) continue;
    const Index line = (run->index[1] - box.lo[1]) % n[1] + n[1] * ((run->index[2] - box.lo[2]) % n[2]);

    for (PetscInt k = 0; k < run->length; k++) map->row[run->slot + k] = (PetscInt)(line * n[0] + (run->index[0] + k - box.lo[0]) % n[0]);
  }
  PetscCall(PointGridGetRowsOfPoints(grid, map->layout, map->dof, space->owned, map->row));
  if (space->mesh->levels == 1) PetscCall(FindBoxes(grid, &box, &map->boxes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRows(RowMap *map, const Description *description, const RowFunctions *functions, PetscInt blockSize)
{
  const Space *space = map->space;

  PetscFunctionBegin;
  if (map->order == ROWS_NAMED) PetscFunctionReturn(RowMapReadNames(map, functions, blockSize));
  if (map->order == ROWS_OF_DM) {
    for (PetscInt s = 0; s < space->owned; s++)
      if (space->unknowns.of[s] >= 0) map->row[s] = space->unknowns.of[s] * map->dof;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!NumberingOfSize(space, map->dof, map->layout->N) && NumberingOfSize(space, blockSize, map->layout->N)) map->dof = blockSize;
  const Numbering *numbering = NumberingOfSize(space, map->dof, map->layout->N);

  if (!numbering) PetscCall(RefuseSize(map, &description->grid));
  if (FillsGrid(space, numbering, &description->grid)) map->order = ROWS_OF_GRID;
  PetscCall(map->order == ROWS_OF_GRID ? FindInGrid(map, &description->grid, numbering) : FindNatural(map, numbering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectRows(RowMap *map)
{
  const PetscInt slots = map->space->owned, dof = map->dof;
  PetscInt      *component, *row, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(slots * dof, &component, slots * dof, &row));
  for (PetscInt s = 0; s < slots; s++) {
    if (map->row[s] < 0) continue;
    for (PetscInt c = 0; c < dof; c++) {
      component[n] = s * dof + c;
      row[n++]     = map->row[s] + c;
    }
  }
  PetscCall(PetscSFCreate(map->layout->comm, &map->sf));
  PetscCall(PetscSFSetGraphLayout(map->sf, map->layout, n, component, PETSC_COPY_VALUES, row));
  PetscCall(PetscFree2(component, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLevels(RowMap *map)
{
  const Space   *space = map->space;
  const PetscInt dof   = map->dof;
  unsigned char *ofSlot;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(map->layout->n, &map->level));
  PetscCall(PetscMalloc1(space->owned * dof, &ofSlot));
  for (PetscInt l = 0; l < space->mesh->levels; l++)
    memset(ofSlot + (size_t)space->firstSlot[l] * dof, (int)l, (size_t)(space->firstSlot[l + 1] - space->firstSlot[l]) * dof);
  if (map->sf) {
    PetscCall(PetscSFReduceBegin(map->sf, MPI_UNSIGNED_CHAR, ofSlot, map->level, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(map->sf, MPI_UNSIGNED_CHAR, ofSlot, map->level, MPI_REPLACE));
  } else {
    for (PetscInt s = 0; s < space->owned; s++)
      for (PetscInt c = 0; c < dof && map->row[s] >= 0; c++) map->level[map->row[s] - map->layout->rstart + c] = ofSlot[s * dof];
  }
  PetscCall(PetscFree(ofSlot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowMapCreate(const Description *description, const RowFunctions *functions, Mat A, RowMap *map)
{
  const Space   *space = description->space;
  PetscLayout    layout;
  PetscInt       blockSize;
  PetscErrorCode error;

  PetscFunctionBegin;
  *map       = (RowMap){.space = space, .dof = description->dof};
  map->order = functions->dim ? ROWS_NAMED : description->native ? ROWS_OF_DM : ROWS_NATURAL;
  PetscCall(MatGetBlockSize(A, &blockSize));
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(PetscLayoutReference(layout, &map->layout));
  PetscCall(PetscMalloc1(space->owned, &map->row));
  for (PetscInt s = 0; s < space->owned; s++) map->row[s] = -1;
  error = FindRows(map, description, functions, description->dofGiven ? description->dof : blockSize);
  if (error) PetscCall(RowMapFree(map));
  PetscCall(error);
  if (map->order != ROWS_OF_DM && space->mesh->size > 1) PetscCall(ConnectRows(map));
  if (space->mesh->levels > 1) PetscCall(FindLevels(map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowMapFree(RowMap *map)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&map->layout));
  PetscCall(PetscFree(map->row));
  PetscCall(PetscFree(map->level));
  for (PetscInt d = 0; d < 3; d++) PetscCall(PetscFree(map->boxes.end[d]));
  PetscCall(PetscSFDestroy(&map->sf));
  *map = (RowMap){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowMapFindFree(const RowMap *map, const unsigned char constrained[], unsigned char *free[])
{
  const PetscInt dof = map->dof;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(map->space->owned * dof, free));
  if (constrained && map->sf) {
    PetscCall(PetscSFBcastBegin(map->sf, MPI_UNSIGNED_CHAR, constrained, *free, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(map->sf, MPI_UNSIGNED_CHAR, constrained, *free, MPI_REPLACE));
  }
  for (PetscInt s = 0; s < map->space->owned; s++)
    for (PetscInt c = 0; c < dof && map->row[s] >= 0; c++) {
      unsigned char *flag = *free + s * dof + c;

      *flag = !(constrained && !map->sf ? constrained[map->row[s] - map->layout->rstart + c] : *flag);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrix has more nonzeros than one of the space can have, in whatever order its rows are. */
static PetscErrorCode IsTooFull(const RowMap *map, const Blocks *blocks, PetscBool *tooFull)
{
  const Space   *space    = map->space;
  PetscLogDouble nonzeros = 0;
  Mat            pattern;
  MatInfo        info;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < blocks->own.entries; k++) nonzeros += blocks->own.value[k] != 0;
  for (PetscInt k = 0; k < blocks->ghost.entries; k++) nonzeros += blocks->ghost.value[k] != 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &nonzeros, 1, MPI_DOUBLE, MPI_SUM, map->layout->comm));
  PetscCall(
      SpaceCreateMatrix(space, map->layout->N == space->unknowns.total * map->dof ? &space->unknowns : &space->functions, 1, &pattern));
  PetscCall(MatGetInfo(pattern, MAT_GLOBAL_SUM, &info));
  PetscCall(MatDestroy(&pattern));
  *tooFull = (PetscBool)(nonzeros > info.nz_used * PetscSqr((PetscLogDouble)map->dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowMapCheckStray(const RowMap *map, const Blocks *blocks, PetscInt row)
{
  const char *cause   = "Its numbering is likely to be another than the natural one; give it with PCBPXTHBSetRowFunctions(), or else check "
                        "the cells and the boxes";
  PetscBool   tooFull = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &row, 1, MPIU_INT, MPI_MAX, map->layout->comm));
  if (row < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsTooFull(map, blocks, &tooFull));
  if (tooFull)
    cause = "It has more nonzeros than the space allows in any numbering, so the degree is likely to be too low; check it, the dimension "
            "and the boxes";
  else if (map->order == ROWS_NAMED)
    cause = "Some rows are likely to be named wrongly; check the order of the functions, and of the indices of each";
  else if (map->order == ROWS_OF_GRID) cause = "The grid is likely to have another shape; check the cells, or leave out the description";
  else if (map->space->mesh->multipatch->patches > 1)
    cause = "Its numbering is likely to be another than the natural one; give it with PCBPXTHBSetRowFunctionsInPatches()";
  SETERRQ(map->layout->comm, PETSC_ERR_ARG_WRONG,
          "The matrix couples functions whose supports do not meet, as in row %" PetscInt_FMT ". %s", row, cause);
}
