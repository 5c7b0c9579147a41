/* What a trimmed mesh keeps on its cut cells. src/trim computes it. Positions and measures are in fractions of the cell. */
#pragma once
#include "sys/sys.h"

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
