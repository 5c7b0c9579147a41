/* The HB or THB space on a mesh.

   A rank keeps data only on the B-splines whose support lies in the subdomain of their level. A slot is the place of such a B-spline in
   the rank's arrays. The B-spline is ACTIVE if it is in the hierarchical basis, truncated or not. Otherwise it is REFINED: its support
   lies in the next subdomain too, and it is a basis function only of the mesh cut off at its level.

   A B-spline belongs to the tile that it is anchored in. The natural order is by level, then by patch, then by tensor index with the first
   direction fastest. A glued B-spline has one slot, and belongs where its last copy in that order does. The owned slots come first, in
   natural order, and the ghost slots, which other ranks own, follow. Every numbering keeps the order of the owned slots. */
#pragma once
#include "mesh/mesh.h"
#include "sparse/rows.h"

/* Global numbers for some of the slots, rank after rank. */
typedef struct {
  PetscInt  owned, first, total;
  PetscInt *of; /* for each slot, or -1 */
} Numbering;

/* Owned slots that are neighbours along the first direction. */
typedef struct {
  Index     patch, level, index[3];
  PetscInt  slot, length;
  PetscBool dirichlet; /* whether they are left out of the unknowns: for a copy on a Dirichlet side, or for being `outside` */
  PetscBool outside;   /* whether they vanish on a trimmed domain */
} Run;

static inline Box RunBox(const Run *run)
{
  Box box = BoxOf(run->index);

  box.hi[0] = box.lo[0] + run->length;
  return box;
}

typedef struct {
  Box    functions; /* anchored in the tile */
  size_t all;       /* where their slots start in the pool */
  size_t last;      /* the same without the slots of copies that are not the last; only an owned tile has these */
} SpaceTile;

typedef struct {
  Mesh         *mesh;
  PetscBool     truncated;
  SideSet      *dirichlet; /* the Dirichlet sides of each patch */
  PetscInt      depth;     /* of the halo, as in Mesh; HB functions reach further */
  PetscInt      tiles;     /* the owned ones are those of the mesh, in its order */
  SpaceTile    *tile;
  PetscInt     *pool;   /* slots, or -1 */
  size_t        pooled; /* how many */
  PetscHMapTile table;
  PetscInt      owned, slots, runs;
  PetscInt      total;                     /* of the owned slots of all ranks */
  PetscInt      firstSlot[MAX_LEVELS + 1]; /* of each level, among the owned */
  Run          *run;
  State        *state;
  PetscSFNode  *remote;         /* where each ghost slot is owned */
  PetscSF       sf;             /* from the owned slots to the ghost slots */
  Numbering     functions;      /* the active slots */
  Numbering     unknowns;       /* those that vanish on the Dirichlet sides, but not on the domain */
  PetscInt      locals, *local; /* the place of each active slot in a local vector, or -1 */
  Buffer        tileMemory, poolMemory, runMemory, stateMemory, remoteMemory;
} Space;

static inline const Tensor *SpaceTensor(const Space *space, Index patch)
{
  return MeshTensor(space->mesh, patch);
}

/* The slots of the B-splines that are anchored in a tile, or -1. */
static inline PetscInt *SpaceTileSlots(const Space *space, PetscInt tile)
{
  return space->pool + space->tile[tile].all;
}

/* The same for a loop over the owned tiles that is to meet each owned slot once. */
static inline PetscInt *SpaceTileOwnedSlots(const Space *space, PetscInt tile)
{
  return space->pool + space->tile[tile].last;
}

static inline PetscMPIInt SpaceSlotOwner(const Space *space, PetscInt slot)
{
  return slot < space->owned ? space->mesh->rank : (PetscMPIInt)space->remote[slot - space->owned].rank;
}

static inline PetscBool SpaceIsGlued(const Space *space)
{
  return (PetscBool)(space->mesh->multipatch->connectivity->interfaces > 0);
}

/* space.c; all that takes no box is collective. */
/* `wanted`, from MeshWantHalo or MeshWantCells, names further tiles to have ghost slots for, and grows. It may be NULL. */
PetscErrorCode SpaceCreate(Mesh *mesh, PetscBool truncated, const SideSet dirichlet[], PetscHMapTile wanted, Space **space);
PetscErrorCode SpaceDestroy(Space **space);
/* The slots of a box of functions; -1 where there is none, or where this rank has no tile. */
PetscErrorCode SpaceGetSlots(const Space *space, Index patch, Index level, const Box *functions, PetscInt slot[]);

/* gluing.c */
/* The last copy of a B-spline, and the tile that it is anchored in. `copies` gets all of them. Not collective. */
PetscErrorCode FindLastCopy(const Mesh *mesh, Index patch, Index level, const Index i[3], Copies *copies, PatchBox *last, TileKey *tile);

/* numbering.c */
/* Numbers the owned slots for which numbering->of, which has room for all slots, is not negative. */
PetscErrorCode NumberingSetUp(const Space *space, Numbering *numbering);
/* Sets up space->functions, space->unknowns and space->local. */
PetscErrorCode SpaceNumber(Space *space);
/* The active functions that do not vanish on the domain, or only the Dirichlet functions. The caller frees numbering->of. */
PetscErrorCode SpaceNumberInDomain(const Space *space, PetscBool dirichlet, Numbering *numbering);
/* Copies values on the owned slots to the ghost slots. */
PetscErrorCode SpaceShare(const Space *space, PetscInt value[]);
/* From a global vector over the members of a numbering to their entries in a local vector. */
PetscErrorCode NumberingCreateLocalSF(const Space *space, const Numbering *numbering, PetscInt dof, PetscSF *sf);

/* natural.c */
/* The natural number of each owned member of a numbering. */
PetscErrorCode NumberingGetNatural(const Space *space, const Numbering *numbering, PetscInt natural[]);

/* pattern.c */
/* A zero AIJ matrix with an entry for every two members of a numbering that may share a cell, in blocks of dof x dof. */
PetscErrorCode SpaceCreateMatrix(const Space *space, const Numbering *numbering, PetscInt dof, Mat *A);
