/* A mesh as an SVG picture. Each level is painted over the one before, in blocks of cells whose grid lines run through. The
   interfaces follow, and at last all that lies outside a trimmed domain is painted white.
   Coordinates are integers, which are short and do not depend on the locale. */
#include "writer/draft.h"
#include "writer/pictures.h"
#include "geometry/map.h"
#include "trim/simplices.h"

/* In the units of the picture. */
enum { PIXEL = 16, EXTENT = 720 * PIXEL, MARGIN = 16 * PIXEL, ROW = 22 * PIXEL, LEGEND = 72 * PIXEL, TOLERANCE = 1 };

typedef struct {
  PetscReal x, y;
} Point;

typedef struct {
  const Mesh   *mesh;
  const Domain *domain;
  Point         origin, scale, size; /* from the physical domain to the picture, and its size there */
  PetscInt      patch, level;        /* that are being drawn */
  long          pen[2];
  Draft         draft;
} Picture;

/* In 1D the second parameter runs across the row of the current level. */
static Point Map(const Picture *picture, const PetscReal u[2])
{
  const Nurbs *map = picture->domain->patch[picture->patch];
  PetscReal    x[3];
  Point        point;

  NurbsEvaluate(map, (PetscReal[]){u[0], u[1], 0}, x, NULL);
  point.x = (x[0] - picture->origin.x) * picture->scale.x;
  point.y = (x[1] - picture->origin.y) * picture->scale.y;
  if (map->dim == 1) point.y = ROW * ((PetscReal)picture->level + 1.1 + 0.8 * u[1]);
  return point;
}

/* Widens a box to hold samples of the boundary of the current patch. */
static void Enclose(const Picture *picture, Point *lower, Point *upper)
{
  const Nurbs *map = picture->domain->patch[picture->patch];
  PetscReal    u[2];

  for (PetscInt side = 0; side < 2 * map->dim; side++) {
    const PetscInt d = side / 2;

    for (PetscInt span = map->degree[d]; span < map->points[d]; span++)
      for (PetscInt k = 0; k <= 32; k++) {
        u[d]              = map->knots[d][span] + (map->knots[d][span + 1] - map->knots[d][span]) * (PetscReal)k / 32;
        u[1 - d]          = (PetscReal)(side % 2);
        const Point point = Map(picture, u);

        *lower = (Point){PetscMin(lower->x, point.x), PetscMin(lower->y, point.y)};
        *upper = (Point){PetscMax(upper->x, point.x), PetscMax(upper->y, point.y)};
      }
  }
}

/* Fits the domain into the picture. */
static void Frame(Picture *picture)
{
  const PetscInt dim   = picture->domain->dim;
  Point          lower = {PETSC_MAX_REAL, PETSC_MAX_REAL}, upper = {-PETSC_MAX_REAL, -PETSC_MAX_REAL};
  PetscReal      extent, scale;

  picture->scale = (Point){1, 1};
  for (picture->patch = 0; picture->patch < picture->domain->patches; picture->patch++) Enclose(picture, &lower, &upper);
  extent          = PetscMax(upper.x - lower.x, dim == 2 ? upper.y - lower.y : 0);
  scale           = extent > 0 ? EXTENT / extent : 1;
  picture->origin = (Point){lower.x, upper.y};
  picture->scale  = (Point){scale, -scale};
  picture->size   = (Point){scale * (upper.x - lower.x), dim == 2 ? scale * (upper.y - lower.y) : ROW};
}

/* A path command, with its n points relative to the pen. */
static PetscErrorCode Command(Picture *picture, char letter, PetscInt n, const Point point[])
{
  long step[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    step[0] = lround(point[k].x) - picture->pen[0];
    step[1] = lround(point[k].y) - picture->pen[1];
    PetscCall(DraftPrint(&picture->draft, "%c%ld%s%ld", k ? ' ' : letter, step[0], step[1] < 0 ? "" : " ", step[1]));
  }
  for (PetscInt c = 0; c < 2; c++) picture->pen[c] += step[c];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal DistanceFromLine(Point p, Point a, Point b)
{
  const PetscReal length = hypot(b.x - a.x, b.y - a.y);

  return length > 0 ? PetscAbsReal((p.x - a.x) * (b.y - a.y) - (p.y - a.y) * (b.x - a.x)) / length : hypot(p.x - a.x, p.y - a.y);
}

/* Moves parameter d from u[d] to `end` within a knot span of the geometry: by a line, by a parabola, or by halves. */
static PetscErrorCode DrawSmooth(Picture *picture, PetscReal u[2], PetscInt d, PetscReal end, PetscInt depth)
{
  const PetscReal start = u[d];
  PetscReal       bulge = 0, misfit = 0;
  Point           p[5];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 5; k++) {
    u[d] = k < 4 ? start + (end - start) * (PetscReal)k / 4 : end;
    p[k] = Map(picture, u);
  }
  for (PetscInt k = 1; k < 4; k++) bulge = PetscMax(bulge, DistanceFromLine(p[k], p[0], p[4]));
  for (PetscInt k = 0; k < 5; k += 4) {
    const Point near = p[k], far = p[4 - k], quarter = {(3 * near.x + 6 * p[2].x - far.x) / 8, (3 * near.y + 6 * p[2].y - far.y) / 8};

    misfit = PetscMax(misfit, DistanceFromLine(p[k ? 3 : 1], quarter, (Point){quarter.x + p[2].x - near.x, quarter.y + p[2].y - near.y}));
  }
  if (bulge <= TOLERANCE || !depth) PetscCall(Command(picture, 'l', 1, &p[4]));
  else if (misfit <= TOLERANCE)
    PetscCall(Command(picture, 'q', 2, (Point[]){{2 * p[2].x - (p[0].x + p[4].x) / 2, 2 * p[2].y - (p[0].y + p[4].y) / 2}, p[4]}));
  else {
    u[d] = start;
    PetscCall(DrawSmooth(picture, u, d, (start + end) / 2, depth - 1));
    PetscCall(DrawSmooth(picture, u, d, end, depth - 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same across knots, where the curve may have kinks. */
static PetscErrorCode Draw(Picture *picture, PetscReal u[2], PetscInt d, PetscReal end)
{
  const Nurbs     *map  = picture->domain->patch[picture->patch];
  const PetscReal *knot = map->knots[d] + map->degree[d];
  const PetscInt   last = NurbsFirst(map, d, end), step = end > u[d] ? 1 : -1;

  PetscFunctionBegin;
  for (PetscInt span = NurbsFirst(map, d, u[d]); span != last; span += step)
    if (knot[span + (step > 0)] != u[d]) PetscCall(DrawSmooth(picture, u, d, knot[span + (step > 0)], 10));
  if (end != u[d]) PetscCall(DrawSmooth(picture, u, d, end, 10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Position(const Picture *picture, PetscInt d, Index b)
{
  return d < picture->mesh->dim ? KnotsPosition(MeshTensor(picture->mesh, picture->patch)->knots[d], picture->level, b) : (PetscReal)b;
}

static PetscErrorCode MoveTo(Picture *picture, const Index corner[], PetscReal u[2])
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 2; d++) u[d] = Position(picture, d, corner[d]);
  PetscCall(Command(picture, 'm', 1, (Point[]){Map(picture, u)}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawOutline(Picture *picture, const Box *block)
{
  PetscReal u[2];

  PetscFunctionBegin;
  PetscCall(MoveTo(picture, block->lo, u));
  for (PetscInt k = 0; k < 4; k++) PetscCall(Draw(picture, u, k % 2, Position(picture, k % 2, (k < 2 ? block->hi : block->lo)[k % 2])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawGrid(Picture *picture, const Box *block)
{
  PetscReal u[2];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 2; d++)
    for (Index corner[] = {block->lo[0], block->lo[1]}; corner[1 - d] <= block->hi[1 - d]; corner[1 - d]++) {
      PetscCall(MoveTo(picture, corner, u));
      PetscCall(Draw(picture, u, d, Position(picture, d, block->hi[d])));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from the cells that are left in a tile the next row above a block, if all of it is left. */
static PetscBool GrowBlock(const Mesh *mesh, Index end, unsigned char left[], Box *block)
{
  unsigned char *row = left + MeshPlace(mesh, (Index[]){block->lo[0], block->hi[1], 0});

  if (block->hi[1] == end || memchr(row, 0, BoxWidth(block, 0))) return PETSC_FALSE;
  memset(row, 0, BoxWidth(block, 0));
  block->hi[1]++;
  return PETSC_TRUE;
}

typedef PetscErrorCode Painter(Picture *picture, const Box *block);

/* Paints the cells outside a trimmed domain, or else all. In 2D that includes the refined ones,
   which makes the blocks larger, and leaves no gaps under the next level. */
static PetscErrorCode PaintTile(Picture *picture, PetscInt tile, PetscBool outside, Painter *paint)
{
  const Mesh   *mesh  = picture->mesh;
  const State  *state = MeshTileStates(mesh, tile);
  const Box     cells = MeshTileCells(mesh, &mesh->key[tile]), lines = BoxLines(cells);
  unsigned char left[64 * 64];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < mesh->volume; k++) {
    if (outside) left[k] = state[k] == ACTIVE && !MeshTileCovers(mesh, tile)[k];
    else left[k] = mesh->dim == 2 ? state[k] != ABSENT : state[k] == ACTIVE;
  }
  ForBox (c, &lines)
    for (Box run = BoxBefore(c); MeshNextRun(mesh, left, 1, cells.hi[0], &run);) {
      Box block = run;

      while (GrowBlock(mesh, cells.hi[1], left, &block)) continue;
      PetscCall(paint(picture, &block));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. One path from each rank that has tiles on the current level. */
static PetscErrorCode PaintLevel(Picture *picture, const char attributes[], Painter *paint)
{
  PetscBool begun = PETSC_FALSE;

  PetscFunctionBegin;
  picture->pen[0] = picture->pen[1] = 0;
  for (PetscInt t = 0; t < picture->mesh->owned; t++) {
    if (picture->mesh->key[t].level != picture->level) continue;
    if (!begun) PetscCall(DraftPrint(&picture->draft, "<path %s d=\"", attributes));
    begun          = PETSC_TRUE;
    picture->patch = (PetscInt)picture->mesh->key[t].patch;
    PetscCall(PaintTile(picture, t, PETSC_FALSE, paint));
  }
  if (begun) PetscCall(DraftPrint(&picture->draft, "\"/>\n"));
  PetscCall(DraftFlush(&picture->draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From cream through green and blue to purple, ever darker, so that the order survives in grey. */
static unsigned Colour(PetscInt level, PetscInt levels)
{
  const PetscReal stop[][3] = {{253, 246, 216}, {190, 228, 160}, {92, 196, 178}, {58, 142, 200}, {104, 78, 176}, {134, 20, 100}};
  const PetscReal at        = 5 * (PetscReal)level / (PetscReal)PetscMax(levels - 1, 5);
  const PetscInt  k         = PetscMin((PetscInt)at, 4);
  unsigned        colour    = 0;

  for (PetscInt c = 0; c < 3; c++)
    colour = colour << 8 | (unsigned)lround(stop[k][c] + (at - (PetscReal)k) * (stop[k + 1][c] - stop[k][c]));
  return colour;
}

/* Of a cell of the current level, on average. */
static PetscReal CellWidth(const Picture *picture)
{
  const Mesh     *mesh = picture->mesh;
  const PetscReal size = picture->size.x * (mesh->dim == 2 ? picture->size.y : 1);

  return ldexp(PetscPowReal(size / mesh->multipatch->cells, 1.0 / mesh->dim), -(int)picture->level);
}

/* Lines get thinner with the cells, so that they never hide the colour, and are left out once the cells are too small to see. */
static PetscErrorCode DrawLevel(Picture *picture)
{
  const Mesh     *mesh  = picture->mesh;
  const PetscReal width = CellWidth(picture);
  const int       line  = (int)PetscMin(100 * width / 14, 100 * 0.6 * PIXEL);
  char            attributes[64];

  PetscFunctionBegin;
  (void)snprintf(attributes, sizeof(attributes), "fill=\"#%06x\" stroke=\"none\"", Colour(picture->level, mesh->levels));
  PetscCall(PaintLevel(picture, attributes, DrawOutline));
  (void)snprintf(attributes, sizeof(attributes), "stroke-width=\"%d.%02d\"", line / 100, line % 100);
  if (width >= 4 * TOLERANCE) PetscCall(PaintLevel(picture, attributes, DrawGrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In 1D a glued side is a line across the rows of all levels. */
static PetscErrorCode DrawSide(Picture *picture, PetscInt side)
{
  const PetscInt d    = side / 2;
  PetscReal      u[2] = {0, 0};

  PetscFunctionBegin;
  u[d]              = (PetscReal)(side % 2);
  const Point start = Map(picture, u);

  PetscCall(Command(picture, 'm', 1, &start));
  if (picture->mesh->dim == 2) PetscCall(Draw(picture, u, 1 - d, 1));
  else PetscCall(Command(picture, 'l', 1, &(Point){start.x, ROW * ((PetscReal)picture->mesh->levels + 0.9)}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One path, in which the lower of two glued sides stands for both. */
static PetscErrorCode DrawInterfaces(Picture *picture)
{
  const Connectivity *connectivity = picture->domain->connectivity;

  PetscFunctionBegin;
  if (!connectivity->interfaces) PetscFunctionReturn(PETSC_SUCCESS);
  picture->level  = 0;
  picture->pen[0] = picture->pen[1] = 0;
  PetscCall(DraftPrint(&picture->draft, "<path class=\"interfaces\" stroke=\"#e8430c\" stroke-width=\"%d\" d=\"",
                       (int)PetscClipInterval(CellWidth(picture) / 4, PIXEL / 2.0, 2 * PIXEL)));
  for (picture->patch = 0; picture->patch < connectivity->patches; picture->patch++)
    for (PetscInt side = 0; side < 2 * connectivity->dim; side++)
      if (ConnectivityStartsInterface(connectivity, picture->patch, side)) PetscCall(DrawSide(picture, side));
  PetscCall(DraftPrint(&picture->draft, "\"/>\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Within a cell of the level set. */
static Point MapNode(const Picture *picture, const CellLevelSet *cell, const SimplexNode *node)
{
  return Map(picture, (PetscReal[]){cell->lower[0] + cell->width[0] * node->u[0], cell->lower[1] + cell->width[1] * node->u[1]});
}

/* The triangles of a cut cell that lie outside the domain, or else their edges on the cut. */
static PetscErrorCode DrawTriangles(Picture *picture, CellLevelSet *cell, PetscBool edges, Simplices *triangles)
{
  const PetscInt parts = (PetscInt)PetscClipInterval(CellWidth(picture) / (5 * PIXEL), 1, 32);

  PetscFunctionBegin;
  PetscCall(FindSimplices(cell, parts, (PetscBool)!edges, triangles));
  for (PetscInt t = 0; t < triangles->count; t++) {
    const SimplexNode *drawn[3];
    PetscInt           n = 0;

    for (PetscInt k = 0; k < 3; k++)
      if (!edges || triangles->node[triangles->vertex[t][k]].onCut) drawn[n++] = &triangles->node[triangles->vertex[t][k]];
    for (PetscInt k = 0; k < n && n > 1; k++) PetscCall(Command(picture, k ? 'l' : 'm', 1, (Point[]){MapNode(picture, cell, drawn[k])}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. One path from each rank: for what lies outside the domain, or for the cut. */
static PetscErrorCode DrawTrimming(Picture *picture, PetscBool cut)
{
  const Mesh  *mesh      = picture->mesh;
  CellLevelSet cell      = {.mesh = mesh, .domain = picture->domain};
  Simplices    triangles = {0};

  PetscFunctionBegin;
  picture->pen[0] = picture->pen[1] = 0;
  PetscCall(DraftPrint(&picture->draft, "<path %s stroke-width=\"%d\" d=\"",
                       cut ? "class=\"cut\"" : "class=\"outside\" fill=\"#fff\" stroke=\"#fff\"", PIXEL));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    picture->patch = (PetscInt)mesh->key[t].patch;
    picture->level = (PetscInt)mesh->key[t].level;
    if (!cut) PetscCall(PaintTile(picture, t, PETSC_TRUE, DrawOutline));
    for (PetscInt k = mesh->cuts->firstCell[t]; k < mesh->cuts->firstCell[t + 1]; k++) {
      Index at[3];

      MeshCellAt(mesh, t, mesh->cuts->cell[k].place, at);
      CellLevelSetMove(&cell, picture->patch, picture->level, at);
      PetscCall(DrawTriangles(picture, &cell, cut, &triangles));
    }
  }
  PetscCall(DraftPrint(&picture->draft, "\"/>\n"));
  PetscCall(DraftFlush(&picture->draft));
  PetscCall(SimplicesFree(&triangles));
  PetscCall(BufferFree(&cell.points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The head of the file, and the legend, whose rows are in line with those of a 1D mesh. */
static PetscErrorCode DrawLegend(Picture *picture)
{
  const int levels = (int)picture->mesh->levels, left = (int)picture->size.x + 2 * MARGIN;
  const int width  = (left + LEGEND) / PIXEL * PIXEL,
            height = (PetscMax((int)picture->size.y, ROW * (levels + 1)) + 2 * MARGIN) / PIXEL * PIXEL;
  Draft *draft     = &picture->draft;

  PetscFunctionBegin;
  PetscCall(DraftPrint(draft, "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"%d %d %d %d\">\n",
                       width / PIXEL, height / PIXEL, -MARGIN, -MARGIN, width, height));
  PetscCall(
      DraftPrint(draft, "<title>%" PetscInt_FMT " cells on %d level%s</title>\n", picture->mesh->cells, levels, levels > 1 ? "s" : ""));
  PetscCall(DraftPrint(draft, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"#fff\"/>\n", -MARGIN, -MARGIN, width, height));
  PetscCall(
      DraftPrint(draft, "<g font-family=\"sans-serif\" font-size=\"%d\" fill=\"#234\" stroke-width=\"%d\">\n", 13 * PIXEL, PIXEL / 2));
  PetscCall(DraftPrint(draft, "<text x=\"%d\" y=\"%d\">level</text>\n", left, ROW * 7 / 10));
  for (int l = 0; l < levels; l++) {
    PetscCall(DraftPrint(draft, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"#%06x\" stroke=\"#234\"/>", left,
                         ROW * (l + 1) + ROW / 10, ROW * 8 / 10, ROW * 8 / 10, Colour(l, levels)));
    PetscCall(DraftPrint(draft, "<text x=\"%d\" y=\"%d\">%d</text>\n", left + ROW * 11 / 10, ROW * (l + 1) + ROW * 7 / 10, l));
  }
  PetscCall(DraftPrint(draft, "</g>\n<g fill=\"none\" stroke=\"#234\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteSVG(const Mesh *mesh, const Domain *domain, const char filename[])
{
  Picture picture = {.mesh = mesh, .domain = domain};

  PetscFunctionBegin;
  Frame(&picture);
  PetscCall(DraftBegin(&picture.draft, mesh->comm, filename));
  if (!mesh->rank) PetscCall(DrawLegend(&picture));
  for (; picture.level < mesh->levels; picture.level++) PetscCall(DrawLevel(&picture));
  if (!mesh->rank) PetscCall(DrawInterfaces(&picture));
  if (mesh->cuts) PetscCall(DrawTrimming(&picture, PETSC_FALSE));
  if (mesh->cuts) PetscCall(DrawTrimming(&picture, PETSC_TRUE));
  if (!mesh->rank) PetscCall(DraftPrint(&picture.draft, "</g>\n</svg>\n"));
  PetscCall(DraftFlush(&picture.draft));
  PetscCall(DraftEnd(&picture.draft));
  PetscCall(FaultRaise(mesh->comm, &picture.draft.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
