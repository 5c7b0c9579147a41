/*
  Sends the terms of each row to its holder. This is the one stage that moves a level to other ranks.

  Every rank has small terms for the coarse levels, since it carries its own rows all the way down. Sent directly, they would make the holder
  of a coarse level hear from all ranks. So small terms go over relays, which add them up. There is one round of those for each digit of the
  number of ranks but the last, in a base of RADIX, and a rank meets RADIX - 1 others in each.
*/
#pragma once
#include "multilevel/hierarchy.h"

/* Collective. Afterwards every term names only rows that this rank holds. Some borrow from `delivered`, which the caller frees. */
PetscErrorCode HierarchyRoute(Hierarchy *hierarchy, Post *delivered);
/* For terms that have been posted, each after a TermAddress. */
PetscErrorCode HierarchyReceive(Hierarchy *hierarchy, Post *post);

typedef struct {
  PetscInt level, part;
} TermAddress;
