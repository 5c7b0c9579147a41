/* Fetches the overlap of each level: the rows of other ranks that the own rows have as columns, and the earlier neighbours of those. */
#pragma once
#include "multilevel/hierarchy.h"
#include "sparse/termsum.h"

typedef struct {
  PetscInt  layers;   /* of neighbours. A rank sends the further ones only as far as it holds them. */
  PetscBool twoSided; /* whether the later neighbours of the own rows are there too, which a factor in natural order does not need */
} OverlapPlan;

/* Collective, after HierarchyRoute(). table[l] has the rows that this rank holds, and gets those of the overlap. Their entries become
   further terms of the hierarchy, which borrow from `delivered`. */
PetscErrorCode HierarchyFetchOverlap(Hierarchy *hierarchy, OverlapPlan plan, TermSum *sum, Spans table[], Post *delivered);
