/* How the domain covers the cells of a mesh, and the rules of those that are cut. Both depend on the cell alone, and not on how the mesh
   came about. */
#include "mesh/halo.h"
#include "trim/cutter.h"
#include "trim/trim.h"

/* A cell whose rules may be wrong by more than this part of a face is refused. */
#define MOST_UNRESOLVED 1e-3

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

  for (PetscInt d = 0; d < mesh->dim; d++) {
    if (cell[d] == 0) sides |= 1 << 2 * d;
    if (cell[d] == KnotsCells(MeshTensor(mesh, key->patch)->knots[d], key->level) - 1) sides |= 2 << 2 * d;
  }
  return sides & ~mesh->multipatch->glued[key->patch];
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
  *cover = COVER_DOMAIN | COVER_CUT;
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

/* Gives the parents of the cells of a level their covers. A child shares one face with its parent along each direction. */
static PetscErrorCode CoverParents(const Mesh *mesh, Index level)
{
  Post   post = {0};
  Cover *above;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->volume, &above));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const TileKey *key = &mesh->key[t], parent = {key->patch, level - 1, {key->at[0] / 2, key->at[1] / 2, key->at[2] / 2}};
    const Box      cells = MeshTileCells(mesh, key);

    if (key->level != level) continue;
    PetscCall(PetscArrayzero(above, mesh->volume));
    ForBox (c, &cells) {
      const Cover shared = COVER_DOMAIN | COVER_CUT | 1 << c[0] % 2 | 4 << c[1] % 2 | 16 << c[2] % 2;

      above[MeshPlace(mesh, (Index[]){c[0] / 2, c[1] / 2, c[2] / 2})] |= MeshTileCovers(mesh, t)[MeshPlace(mesh, c)] & shared;
    }
    PetscCall(MeshPostTile(mesh, &post, MeshOwner(mesh, &parent), &parent, above));
  }
  PetscCall(PetscFree(above));
  PetscCall(PostDeliver(mesh->comm, &post));
  PetscCall(ReceiveCovers(mesh, &post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplyWithCovers(const void *context, PetscInt tile, PetscMPIInt rank, Post *replies)
{
  const Mesh *mesh = context;

  return MeshPostTile(mesh, replies, rank, &mesh->key[tile], MeshTileCovers(mesh, tile));
}

static PetscErrorCode CoverGhosts(const Mesh *mesh)
{
  PetscHMapTile wanted  = NULL;
  Post          replies = {0};

  PetscFunctionBegin;
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = mesh->owned; t < mesh->tiles; t++) PetscCall(PetscHMapTileSet(wanted, mesh->key[t], 0));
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
