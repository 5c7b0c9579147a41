/* Where the space of a matrix comes from. */
#pragma once
#include "import/grid.h"
#include "space/space.h"
#include <petscpc.h>

/* In the order in which they are tried. */
typedef enum { ORIGIN_NONE, ORIGIN_CALLER, ORIGIN_DMTHB, ORIGIN_OPTIONS, ORIGIN_PETIGA, ORIGIN_DMDA, ORIGIN_ENTRIES } Origin;

/* A zeroed Description is empty. */
typedef struct {
  Origin    origin;
  PointGrid grid;   /* whose points are the rows, if there is one. It may go with any origin. */
  DM        dm;     /* a DMTHB. That of a grid is made only when it is needed, by DescriptionSetUp(), which also sets the rest. */
  PetscBool native; /* whether the matrix is in the numbering of the DM: if that is on it or on the PC, and has its rows on every rank */

  const Space *space;
  PetscInt     dof;
  PetscBool    dofGiven, sidesGiven; /* by the user. Otherwise the matrix decides. */
} Description;

static inline PetscBool DescriptionIsOfGrid(const Description *description)
{
  return (PetscBool)(description->origin >= ORIGIN_PETIGA);
}

/* All is collective. This brings a description up to date with the operators, the DM and the options of a PC, and tells whether it is
   another than before. `given` is the DM from PCBPXTHBSetDM(), or NULL. */
PetscErrorCode DescriptionUpdate(PC pc, DM given, Description *description, PetscBool *changed);
PetscErrorCode DescriptionSetUp(PC pc, Description *description);
PetscErrorCode DescriptionFree(Description *description);
/* As in "the space comes from ...". */
const char *DescriptionSource(const Description *description);
