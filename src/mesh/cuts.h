/* What a trimmed mesh keeps on its cut cells. src/trim computes it. Positions and measures are in fractions of the cell. */
#pragma once
#include "spline/connectivity.h"

/* A line along which a Gauss rule is to be laid. Segments that follow each other mostly lie in one plane, with the same u[across]. */
typedef struct {
  PetscReal     u[3], length; /* from its lower end */
  PetscReal     weight;       /* of the line, from the rules along the other directions */
  unsigned char along, across;
} CutSegment;

/* A quadrature point on the cut. It is the end of a segment, and has the directions of that. */
typedef struct {
  PetscReal     u[3], normal[3]; /* the unit normal points out of the domain */
  PetscReal     weight;
  unsigned char along, across;
} CutPoint;

typedef struct {
  PetscInt    segments, points;
  CutSegment *segment;
  CutPoint   *point;
  Buffer      segmentMemory, pointMemory;
} CutRules;

static inline PetscErrorCode CutRulesAddSegments(CutRules *rules, PetscInt n, const CutSegment segment[])
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&rules->segmentMemory, rules->segments + n, &rules->segment));
  for (PetscInt k = 0; k < n; k++) rules->segment[rules->segments++] = segment[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CutRulesAddPoints(CutRules *rules, PetscInt n, const CutPoint point[])
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&rules->pointMemory, rules->points + n, &rules->point));
  for (PetscInt k = 0; k < n; k++) rules->point[rules->points++] = point[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CutRulesFree(CutRules *rules)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&rules->segmentMemory));
  PetscCall(BufferFree(&rules->pointMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How the domain covers a cell, which is 0 outside it. The lowest bits tell which faces it meets, as in a SideSet. Then come COVER_CUT,
   the number of the child that is covered most, and how much that is: 31 for a whole cell, less 2 for each halving, and at least 1.
   An active cell counts as its own child. */
typedef uint16_t Cover;

#define COVER_CUT         (1 << CUT_SIDE)
#define COVER_CHILD_SHIFT 8
#define COVER_SHARE_SHIFT 11
#define COVER_WHOLE       (31 << COVER_SHARE_SHIFT | 63)

/* The rules of an active cell that is cut. */
typedef struct {
  PetscInt  place;      /* among the states of its tile */
  PetscInt  segment[8]; /* where its own segments start, then those of each face, and their end; only outer faces have any */
  PetscInt  point[2];   /* where its points start and end */
  PetscReal share;      /* of its measure that lies in the domain */
  PetscInt  leansOn;    /* if its part is a sliver along a face, with a smooth space and a thick domain behind, that face; else -1 */
  PetscReal trace;      /* the constant of assembly/trace.c, or 0 until that has been asked for */
} CutCell;

typedef struct {
  Cover    *cover;     /* like the states of the mesh, on its ghost tiles too */
  PetscInt *firstCell; /* for each owned tile and one more */
  CutCell  *cell;      /* tile after tile, by their places */
  Buffer    cellMemory;
  CutRules  rules;
} Cuts;
