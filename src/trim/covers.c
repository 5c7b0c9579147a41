/* How the domain covers the cells of a mesh, and the rules of those that are cut. Both depend on the cell alone, and not on how the mesh
   came about. */
#include "mesh/halo.h"
#include "trim/cutter.h"
#include "trim/trim.h"

/* A cell whose rules may be wrong by more than this part of a face is refused. */
#define MOST_UNRESOLVED 1e-3
#define SLIVER          0.2

typedef struct {
  Mesh        *mesh;
  const Mesh  *known;
  CellLevelSet levelSet;
  Cutter       cutter;
  PetscInt     cells; /* that are cut, so far */
} Coverer;

/* Appends a cell whose segments and points lie in other rules. */
static PetscErrorCode AddCutCell(Coverer *coverer, CutCell cell, const CutRules *from)
{
  Cuts          *cuts  = coverer->mesh->cuts;
  const PetscInt shift = cuts->rules.segments - cell.segment[0], points = cell.point[1] - cell.point[0];

  PetscFunctionBegin;
  PetscCall(CutRulesAddSegments(&cuts->rules, cell.segment[7] - cell.segment[0], from->segment + cell.segment[0]));
  PetscCall(CutRulesAddPoints(&cuts->rules, points, from->point + cell.point[0]));
  for (PetscInt k = 0; k < 8; k++) cell.segment[k] += shift;
  cell.point[0] = cuts->rules.points - points;
  cell.point[1] = cuts->rules.points;
  PetscCall(BufferGet(&cuts->cellMemory, coverer->cells + 1, &cuts->cell));
  cuts->cell[coverer->cells++] = cell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SideSet OuterSidesOfCell(const Mesh *mesh, const TileKey *key, const Index cell[3])
{
  SideSet sides = 0;

  for (PetscInt d = 0; d < PetscMin(mesh->dim, 3); d++) {
    if (cell[d] == 0) sides |= 1 << 2 * d;
    if (cell[d] == KnotsCells(MeshTensor(mesh, key->patch)->knots[d], key->level) - 1) sides |= 2 << 2 * d;
  }
  return sides & ~mesh->multipatch->glued[key->patch];
}

/* The face along which the part of the cell is thinnest, if it is thinner than SLIVER; else -1. */
static PetscInt FindNearFace(const Cutter *cutter)
{
  PetscReal thinnest = SLIVER;
  PetscInt  nearest  = -1;

  for (PetscInt face = 0; face < 2 * cutter->dim; face++) {
    PetscReal thickness = 0;

    for (const CutSegment *line = cutter->rules.segment; line < cutter->rules.segment + cutter->rules.segments; line++) {
      const PetscReal lower = line->u[face / 2], upper = lower + (line->along == face / 2 ? line->length : 0);

      thickness = PetscMax(thickness, face % 2 ? 1 - lower : upper);
    }
    if (thickness < thinnest) nearest = face;
    thinnest = PetscMin(thinnest, thickness);
  }
  return nearest;
}

/* Sets cell->leansOn. The domain is thick if most of the sliver has it a quarter and half a cell behind. */
static PetscErrorCode FindSupport(Coverer *coverer, const TileKey *key, const Index at[3], CutCell *cell)
{
  const CutRules *rules  = &coverer->cutter.rules;
  const PetscInt  face   = FindNearFace(&coverer->cutter);
  PetscReal       backed = 0;

  PetscFunctionBegin;
  cell->leansOn = -1;
  if (face < 0) PetscFunctionReturn(PETSC_SUCCESS);
  const Knots *knots = MeshTensor(coverer->mesh, key->patch)->knots[face / 2];
  const Index  knot  = at[face / 2] + face % 2;

  if (knots->degree < 2 || knot == 0 || knot == KnotsCells(knots, key->level)) PetscFunctionReturn(PETSC_SUCCESS);
  if (KnotsFirst(knots, key->level, knot) > KnotsFirst(knots, key->level, knot - 1) + 1) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal depth = KnotsDistance(knots, key->level, knot, face % 2 ? knot + 1 : knot - 1) / coverer->levelSet.width[face / 2];

  for (const CutSegment *line = rules->segment; line < rules->segment + rules->segments; line++) {
    PetscReal u[2][3], value[2];

    for (PetscInt k = 0; k < 2; k++) {
      PetscCall(PetscArraycpy(u[k], line->u, 3));
      u[k][line->along] += line->length / 2;
      u[k][face / 2] = (PetscReal)(face % 2) + depth / (k ? 2 : 4);
    }
    PetscCall(CellLevelSetEvaluate(&coverer->levelSet, 2, u, value));
    if (value[0] < 0 && value[1] < 0) backed += line->weight * line->length;
  }
  if (backed > 0.5 * cell->share) cell->leansOn = face;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoverCell(Coverer *coverer, const TileKey *key, const Index at[3], Cover *cover)
{
  const Mesh      *mesh   = coverer->mesh;
  Cutter          *cutter = &coverer->cutter;
  const PetscReal *x      = coverer->levelSet.centre;
  PetscReal        rounding[3];
  PetscBool        inside;

  PetscFunctionBeginHot;
  CellLevelSetMove(&coverer->levelSet, key->patch, key->level, at);
  CellLevelSetGetRounding(&coverer->levelSet, rounding);
  PetscCall(CutterCutCell(cutter, rounding, &inside));
  if (cutter->unresolved > PetscMax(MOST_UNRESOLVED, 100 * cutter->tolerance))
    FaultSet(&coverer->levelSet.fault, PETSC_ERR_USER_INPUT,
             "The cut cannot be followed through the cell at (%g, %g, %g). The level set must cross zero with a finite slope, as a "
             "distance does, and without a jump; if it does, take smaller cells",
             (double)x[0], (double)x[1], (double)x[2]);
  *cover = inside ? COVER_WHOLE : 0;
  if (!cutter->rules.segments) PetscFunctionReturn(PETSC_SUCCESS);
  CutCell cell = {.place = MeshPlace(mesh, at), .segment = {0, cutter->rules.segments}, .point = {0, cutter->rules.points}};

  for (PetscInt k = 0; k < cutter->rules.segments; k++) cell.share += cutter->rules.segment[k].weight * cutter->rules.segment[k].length;
  PetscCall(FindSupport(coverer, key, at, &cell));
  *cover = COVER_CUT | (int)PetscMax(30 + 2 * log2(cell.share), 1) << COVER_SHARE_SHIFT;
  for (PetscInt face = 0; face < 6; face++) {
    if (cutter->face[face] > 0) *cover |= 1 << face;
    if ((*cover & OuterSidesOfCell(mesh, key, at)) >> face & 1) PetscCall(CutterAddFace(cutter, face));
    cell.segment[face + 2] = cutter->rules.segments;
  }
  PetscCall(AddCutCell(coverer, cell, &cutter->rules));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoverTile(Coverer *coverer, PetscInt tile)
{
  const Mesh *mesh = coverer->mesh, *known = coverer->known;
  Cover      *cover = MeshTileCovers(mesh, tile);
  PetscInt    old   = -1;

  PetscFunctionBegin;
  if (known) PetscCall(PetscHMapTileGet(known->table, mesh->key[tile], &old));
  if (known && old >= known->owned) old = -1;
  for (PetscInt place = 0, next = old < 0 ? 0 : known->cuts->firstCell[old]; place < mesh->volume; place++) {
    Index cell[3];

    if (MeshTileStates(mesh, tile)[place] != ACTIVE || coverer->levelSet.fault.code) continue;
    if (old >= 0 && MeshTileStates(known, old)[place] == ACTIVE) {
      cover[place] = MeshTileCovers(known, old)[place];
      if (!(cover[place] & COVER_CUT)) continue;
      while (known->cuts->cell[next].place != place) next++;
      PetscCall(AddCutCell(coverer, known->cuts->cell[next], &known->cuts->rules));
    } else {
      MeshCellAt(mesh, tile, place, cell);
      PetscCall(CoverCell(coverer, &mesh->key[tile], cell, &cover[place]));
    }
  }
  mesh->cuts->firstCell[tile + 1] = coverer->cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the covers that have come to those of their tiles. */
static PetscErrorCode ReceiveCovers(const Mesh *mesh, Post *post)
{
  PetscFunctionBegin;
  while (PostNext(post)) {
    PetscInt tile;

    PetscCall(PetscHMapTileGet(mesh->table, *PostRead(post, 1, TileKey), &tile));
    const Cover *cover = PostRead(post, mesh->volume, Cover);

    for (PetscInt k = 0; k < mesh->volume; k++) MeshTileCovers(mesh, tile)[k] |= cover[k];
  }
  PetscCall(PostFree(post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostCovers(const Mesh *mesh, Post *post, PetscMPIInt rank, const TileKey *key, const Cover cover[])
{
  PetscFunctionBegin;
  PetscCall(PostWrite(post, rank, 1, key));
  PetscCall(PostWrite(post, rank, mesh->volume, cover));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a cell whose children lie in a tile. Each child shares one face with it along each direction. */
static Cover CoverOfParent(const Mesh *mesh, PetscInt tile, const Index parent[3])
{
  int bits = 0, most = 0;

  for (int k = 0; k < 1 << mesh->dim; k++) {
    const Index child[] = {2 * parent[0] + k % 2, 2 * parent[1] + k / 2 % 2, 2 * parent[2] + k / 4};
    const Cover cover   = MeshTileCovers(mesh, tile)[MeshPlace(mesh, child)];

    bits |= cover ? cover & (COVER_CUT | 1 << k % 2 | 4 << k / 2 % 2 | 16 << k / 4) : COVER_CUT;
    if (cover >> COVER_SHARE_SHIFT > most >> COVER_SHARE_SHIFT)
      most = cover >> COVER_SHARE_SHIFT << COVER_SHARE_SHIFT | k << COVER_CHILD_SHIFT;
  }
  return most ? (Cover)(bits | most) : 0;
}

/* Gives the parents of the cells of a level their covers. */
static PetscErrorCode CoverParents(const Mesh *mesh, Index level)
{
  Post   post = {0};
  Cover *above;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->volume, &above));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const TileKey *key = &mesh->key[t], parent = {key->patch, level - 1, {key->at[0] / 2, key->at[1] / 2, key->at[2] / 2}};
    const Box      parents = BoxCoarsen(MeshTileCells(mesh, key), 1);

    if (key->level != level) continue;
    PetscCall(PetscArrayzero(above, mesh->volume));
    ForBox (c, &parents) above[MeshPlace(mesh, c)] = CoverOfParent(mesh, t, c);
    PetscCall(PostCovers(mesh, &post, MeshOwner(mesh, &parent), &parent, above));
  }
  PetscCall(PetscFree(above));
  PetscCall(PostDeliver(mesh->comm, &post));
  PetscCall(ReceiveCovers(mesh, &post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplyWithCovers(const void *context, PetscInt tile, PetscMPIInt rank, Post *replies)
{
  const Mesh *mesh = context;

  return PostCovers(mesh, replies, rank, &mesh->key[tile], MeshTileCovers(mesh, tile));
}

static PetscErrorCode CoverGhosts(const Mesh *mesh)
{
  PetscHMapTile wanted  = NULL;
  Post          replies = {0};

  PetscFunctionBegin;
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = mesh->owned; t < mesh->tiles; t++) {
    const Box cells = MeshTileCells(mesh, &mesh->key[t]);

    PetscCall(MeshWantCells(mesh, mesh->key[t].patch, mesh->key[t].level, &cells, wanted));
  }
  PetscCall(MeshRequestTiles(mesh, wanted, ReplyWithCovers, mesh, &replies));
  PetscCall(ReceiveCovers(mesh, &replies));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Across the segments, the integrands have a higher degree than along them, since the length of a segment varies. */
static PetscInt CountPointsAcross(const Mesh *mesh)
{
  PetscInt degree = 0;

  for (PetscInt d = 0; d < mesh->dim; d++) degree = PetscMax(degree, MeshTensor(mesh, 0)->knots[d]->degree);
  return mesh->dim == 2 ? PetscMin(2 * degree + 1, MAX_CUT_POINTS) : degree + 2;
}

PetscErrorCode MeshFindCuts(Mesh *mesh, const Domain *domain, const Mesh *known)
{
  Coverer coverer = {.mesh = mesh, .known = known, .levelSet = {.mesh = mesh, .domain = domain}};

  PetscFunctionBegin;
  coverer.cutter =
      (Cutter){.dim = mesh->dim, .count = CountPointsAcross(mesh), .evaluate = CellLevelSetEvaluate, .context = &coverer.levelSet};
  PetscCall(CutterSetUp(&coverer.cutter));
  PetscCall(PetscNew(&mesh->cuts));
  PetscCall(PetscCalloc2((size_t)mesh->tiles * mesh->volume, &mesh->cuts->cover, mesh->owned + 1, &mesh->cuts->firstCell));
  for (PetscInt t = 0; t < mesh->owned; t++) PetscCall(CoverTile(&coverer, t));
  PetscCall(CutterFree(&coverer.cutter));
  PetscCall(BufferFree(&coverer.levelSet.points));
  PetscCall(FaultRaise(mesh->comm, &coverer.levelSet.fault));
  for (Index level = mesh->levels - 1; level > 0; level--) PetscCall(CoverParents(mesh, level));
  PetscCall(CoverGhosts(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
