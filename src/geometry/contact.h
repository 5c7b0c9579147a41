/* Patches that touch, nearly touch or overlap where no interface joins them. */
#pragma once
#include "geometry/domain.h"

typedef struct {
  PetscInt  patch, side; /* the side is -1 for the middle of the patch */
  PetscInt  other;       /* the patch that it meets, which may be itself, or -1 if there is no contact */
  PetscReal x[3];        /* where */
} Contact;

/* The first contact of an outer side that is not among the `stated` sides of its patch, or of the middle of a patch that has none. */
PetscErrorCode DomainFindContact(const Domain *domain, const SideSet stated[], Contact *contact);
