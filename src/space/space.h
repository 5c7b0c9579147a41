/* The HB or THB space on a mesh.

   A rank keeps data only on the B-splines whose support lies in the subdomain of their level. A slot is the place of such a B-spline in
   the rank's arrays. The B-spline is ACTIVE if it is in the hierarchical basis, truncated or not. Otherwise it is REFINED: its support
   lies in the next subdomain too, and it is a basis function only of the mesh cut off at its level.

   A B-spline belongs to the tile that it is anchored in. The slots of the owned tiles come first, by level and then by tensor index with
   the first direction fastest. Those of the tiles in the halo follow. Every numbering keeps the order of the owned slots, so on one rank
   it is the natural one. */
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
  Index    level, index[3];
  PetscInt slot, length;
} Run;

static inline Box RunBox(const Run *run)
{
  Box box = BoxOf(run->index);

  box.hi[0] = box.lo[0] + run->length;
  return box;
}

typedef struct {
  Box    functions; /* anchored in the tile */
  size_t offset;    /* of their slots in the pool */
} SpaceTile;

typedef struct {
  Mesh         *mesh;
  PetscBool     truncated;
  PetscInt      sides; /* bit 2d + e: Dirichlet at the lower (e = 0) or upper end of direction d */
  PetscInt      depth; /* of the halo, as in Mesh; HB functions reach further */
  PetscInt      tiles; /* the owned ones are those of the mesh, in its order */
  SpaceTile    *tile;
  PetscInt     *pool; /* slots, or -1 */
  PetscHMapTile table;
  PetscInt      owned, slots, runs;
  PetscInt      total;                                               /* of the owned slots of all ranks */
  PetscInt      firstSlot[MAX_LEVELS + 1], firstRun[MAX_LEVELS + 1]; /* of each level, among the owned */
  Run          *run;
  State        *state;
  PetscSFNode  *remote;         /* where each ghost slot is owned */
  PetscSF       sf;             /* from the owned slots to the ghost slots */
  Numbering     functions;      /* the active slots */
  Numbering     unknowns;       /* those that vanish on the Dirichlet sides */
  PetscInt      locals, *local; /* the place of each active slot in a local vector, or -1 */
  Buffer        tileMemory, poolMemory, runMemory, stateMemory, remoteMemory;
} Space;

static inline const Tensor *SpaceTensor(const Space *space)
{
  return &space->mesh->tensor;
}

/* space.c; all that takes no box is collective. */
/* `wanted`, from MeshWantHalo or MeshWantCells, names further tiles to have ghost slots for, and grows. It may be NULL. */
PetscErrorCode SpaceCreate(Mesh *mesh, PetscBool truncated, PetscInt sides, PetscHMapTile wanted, Space **space);
PetscErrorCode SpaceDestroy(Space **space);
/* The slots of a box of functions; -1 where there is none, or where this rank has no tile. */
PetscErrorCode SpaceGetSlots(const Space *space, Index level, const Box *functions, PetscInt slot[]);
/* The functions of a level that vanish on the Dirichlet sides, and the part of a run that does, which may be empty. */
Box SpaceFreeBox(const Space *space, Index level);
Run SpaceFreeRun(const Space *space, PetscInt r);

/* numbering.c */
/* Numbers the owned slots for which numbering->of, which has room for all slots, is not negative. */
PetscErrorCode NumberingSetUp(const Space *space, Numbering *numbering);
/* Sets up space->functions, space->unknowns and space->local. */
PetscErrorCode SpaceNumber(Space *space);
/* The active functions that are not unknowns. The caller frees numbering->of. */
PetscErrorCode SpaceNumberDirichlet(const Space *space, Numbering *numbering);
/* Copies values on the owned slots to the ghost slots. */
PetscErrorCode SpaceShare(const Space *space, PetscInt value[]);
/* The natural number of each owned member of a numbering. */
PetscErrorCode NumberingGetNatural(const Space *space, const Numbering *numbering, PetscInt natural[]);
/* Numbers for the owned slots that have the natural order of all slots, but may have gaps. `dof` times as many fit a PetscInt. */
PetscErrorCode SpaceGetOrder(const Space *space, PetscInt dof, PetscInt order[]);
/* From a global vector over the members of a numbering to their entries in a local vector. */
PetscErrorCode NumberingCreateLocalSF(const Space *space, const Numbering *numbering, PetscInt dof, PetscSF *sf);

/* pattern.c */
/* A zero AIJ matrix with an entry for every two members of a numbering that may share a cell, in blocks of dof x dof. */
PetscErrorCode SpaceCreateMatrix(const Space *space, const Numbering *numbering, PetscInt dof, Mat *A);
