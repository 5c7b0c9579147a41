/*
  Numbers for the B-splines that one rank meets, on any level and whoever owns them. These are its nodes.

  A node is a B-spline of one patch, so each copy of a glued B-spline is a node of its own. It need not be in any basis: a node whose support
  does not lie in the subdomain of its level is virtual, and stands for a combination of coarser functions. Nodes come in cubes, the blocks,
  which are made when they are first needed. With several components, component c of node n has the number n dof + c.

  A rank can tell the kind of a node only within the halo of its rows. Beyond that it meets nothing but their far ancestors, and on a mesh
  of the class that the halo was made for, those have all been refined. So a node that the rank knows nothing of is taken to be refined.
*/
#pragma once
#include "space/window.h"
#include "sparse/spans.h"
#include <petsc/private/hashmapi.h>

/* The name of a function. The last integer is its index along the first direction times the components, plus the component. */
enum { NAME_LEVEL, NAME_PATCH, NAME_Z, NAME_Y, NAME_X };

/* The B-splines of all levels. */
typedef struct {
  PetscInt      dof;
  PetscBool     truncated;
  Multipatch   *patches[MAX_LEVELS]; /* entry k is for the level -k, and entry 0 also for those above */
  const Space  *space;               /* which tells the kinds; NULL if no node that matters is virtual, and the basis is truncated */
  PetscHMapTile known;               /* the tiles of other ranks that this space would have if they existed; NULL on one rank */
} Splines;

/* In the patches of a level below 0, that is level 0. */
static inline const Multipatch *SplinesPatches(const Splines *splines, Index level)
{
  return splines->patches[PetscMax(-level, 0)];
}

static inline Index SplinesGrid(Index level)
{
  return PetscMax(level, 0);
}

static inline const Tensor *SplinesTensor(const Splines *splines, Index level, Index patch)
{
  return &SplinesPatches(splines, level)->tensor[patch];
}

/* All components of the functions of a box that is one line. */
static inline Span SplinesName(const Splines *splines, Index level, Index patch, const Box *line, PetscInt number)
{
  return (Span){{level, patch, line->lo[2], line->lo[1], line->lo[0] * splines->dof}, BoxWidth(line, 0) * splines->dof, number, 0, 0};
}

/* The functions of which a span has some component. */
static inline Box SplinesLine(const Splines *splines, const Span *span)
{
  const Index *name = span->name, dof = splines->dof;

  return (Box){{dof == 1 ? name[NAME_X] : name[NAME_X] / dof, name[NAME_Y], name[NAME_Z]},
               {dof == 1 ? SpanEnd(span) : (SpanEnd(span) - 1) / dof + 1, name[NAME_Y] + 1, name[NAME_Z] + 1}};
}

/* The components that a span has of one of those functions. */
static inline Span SplinesFunction(const Splines *splines, const Span *span, Index x)
{
  return SpanPart(*span, PetscMax(x * splines->dof, SpanFirst(span)), PetscMin((x + 1) * splines->dof, SpanEnd(span)));
}

/* The same under the name of another copy. */
static inline Span SplinesRename(const Splines *splines, Span function, const PatchBox *copy)
{
  function.name[NAME_PATCH] = copy->patch;
  function.name[NAME_Z]     = copy->box.lo[2];
  function.name[NAME_Y]     = copy->box.lo[1];
  function.name[NAME_X]     = copy->box.lo[0] * splines->dof + function.name[NAME_X] % splines->dof;
  return function;
}

/* A node without any of these is refined, or is an ordinary B-spline below level 0. */
enum { NODE_ACTIVE = 1, NODE_VIRTUAL = 2, NODE_GLUED = 4 };
/* These two are for bookkeeping. The first node of a block has the second once the block has got a stencil. */
enum { NODE_MARKED = 8, NODE_OPENED = 16 };

typedef struct {
  const Splines *splines;
  PetscInt       bits, volume; /* a block has 2^bits nodes a side, and `volume` in all */
  PetscInt       blocks;
  TileKey       *key;
  PetscHMapTile  table;
  unsigned char *kind;                /* of each node */
  PetscHMapI     expansion;           /* from a virtual node to its row in */
  Rows           expansions;          /* the combinations of nodes that are not virtual */
  PetscInt       marked, *markedNode; /* in the order of their marking */
  Window         window;
  Buffer         keyMemory, kindMemory, markedMemory;
} Nodes;

PetscErrorCode NodesCreate(const Splines *splines, Nodes *nodes);
PetscErrorCode NodesFree(Nodes *nodes);

static inline PetscInt NodesCount(const Nodes *nodes)
{
  return nodes->blocks * nodes->volume;
}

/* The nodes of a box. Without `create`, those that have no block yet are -1. */
PetscErrorCode NodesLoad(Nodes *nodes, Index level, Index patch, const Box *box, PetscBool create, Window *window);
PetscErrorCode NodesFind(Nodes *nodes, Index level, Index patch, const Index i[3], PetscInt *node);
/* The B-splines of the patch in a block. */
Box NodesBlockBox(const Nodes *nodes, const TileKey *key);

/* Returns the key of the block. */
static inline const TileKey *NodesLocate(const Nodes *nodes, PetscInt node, Index i[3])
{
  const TileKey *key = &nodes->key[node / nodes->volume];

  for (PetscInt d = 0; d < 3; d++)
    i[d] = (key->at[d] << nodes->bits) + (node % nodes->volume >> d * nodes->bits & ((1 << nodes->bits) - 1));
  return key;
}

/* Whether the coefficient of a node goes to its children. In the HB basis, only that of a refined one does. */
static inline PetscBool NodePassesOn(const Nodes *nodes, PetscInt node)
{
  return (PetscBool)(nodes->splines->truncated || !(nodes->kind[node] & (NODE_ACTIVE | NODE_VIRTUAL)));
}

/* Puts the parents that pass their coefficients on to a node, with their weights. */
PetscErrorCode NodesPutParents(Nodes *nodes, PetscInt node, Rows *to);
/* Puts a multiple of the node itself, or of the combination that it stands for. */
PetscErrorCode NodesPutExpansion(Nodes *nodes, PetscInt node, PetscScalar weight, Rows *to);

/* Adds a node to the list of the marked ones, unless it is there. */
static inline PetscErrorCode NodesMark(Nodes *nodes, PetscInt node)
{
  PetscFunctionBeginHot;
  if (nodes->kind[node] & NODE_MARKED) PetscFunctionReturn(PETSC_SUCCESS);
  nodes->kind[node] |= NODE_MARKED;
  PetscCall(BufferGet(&nodes->markedMemory, nodes->marked + 1, &nodes->markedNode));
  nodes->markedNode[nodes->marked++] = node;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void NodesClearMarks(Nodes *nodes);
/* Appends the names of the marked nodes. With `compact`, they are numbered in the order of the list. */
PetscErrorCode NodesNameMarked(const Nodes *nodes, PetscBool compact, Spans *names);
