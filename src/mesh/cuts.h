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

/* How the domain covers a cell: whether it meets each face, as a SideSet has them, and these two bits. A refined cell is covered as its
   children are. Outside the domain a cell has 0. */
typedef unsigned char Cover;

#define COVER_CUT    (1 << CUT_SIDE)
#define COVER_DOMAIN 128
#define COVER_WHOLE  (COVER_DOMAIN | 63)

/* The rules of an active cell that is cut. */
typedef struct {
  PetscInt  place;      /* among the states of its tile */
  PetscInt  segment[8]; /* where its own segments start, then those of each face, and their end; only outer faces have any */
  PetscInt  point[2];   /* where its points start and end */
  PetscReal share;      /* of its measure that lies in the domain */
  PetscReal trace;      /* the constant of assembly/trace.c, or 0 until that has been asked for */
} CutCell;

typedef struct {
  Cover    *cover;     /* like the states of the mesh, on its ghost tiles too */
  PetscInt *firstCell; /* for each owned tile and one more */
  CutCell  *cell;      /* tile after tile, by their places */
  Buffer    cellMemory;
  CutRules  rules;
} Cuts;
