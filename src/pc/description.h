/* Where the space of a PC comes from. */
#pragma once
#include "dm/dmthb.h"

/* In the order in which they are tried. */
typedef enum { ORIGIN_CALLER, ORIGIN_DMTHB, ORIGIN_OPTIONS, ORIGIN_PETIGA, ORIGIN_DMDA } Origin;

/* A zeroed Description is empty. */
typedef struct {
  Origin    origin;
  DM        dm;      /* the space as it is described, before anything is inferred from the matrix */
  DM        grid;    /* the DMDA of PetIGA or of the application, whose points are the rows; or NULL */
  PetscBool changed; /* whether one of these two has been replaced since the PC last cleared this */
} Description;

static inline PetscBool DescriptionIsFromGrid(const Description *description)
{
  return (PetscBool)(description->origin == ORIGIN_PETIGA || description->origin == ORIGIN_DMDA);
}

/* Collective. Brings the description of a PC up to date, and sets its DM up. `given` is the DM from PCBPXTHBSetDM(), or NULL. The
   matrix is native if it is in the numbering of the DM: if that is on the matrix or on the PC, and has its rows on every rank. */
PetscErrorCode DescriptionFind(PC pc, DM given, Description *description, PetscBool *native);
PetscErrorCode DescriptionFree(Description *description);
/* As in "the space comes from ...". */
const char *DescriptionSource(const Description *description);
