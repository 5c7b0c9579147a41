/* All that the preconditioner knows of a matrix apart from its values: its space and the function of each row, or the caller's levels.

   The parts are made when they are first needed, in the order in which they stand below, and last until something above them changes. */
#pragma once
#include "import/basis.h"
#include "import/checked.h"
#include "provider/splines.h"

/* What the caller has set. Levels go before a DM. */
typedef struct {
  CallerLevels levels;
  DM           dm;
  RowFunctions functions;
} Given;

/* A zeroed Import is empty. */
typedef struct {
  CheckedLevels   checked; /* if it has levels, all else but the constrained rows stays empty */
  Description     description;
  RowMap          map;
  ConstrainedRows constrained;
  SideSet        *sides; /* as in sides.h */
  BasisChange     basis;
} Import;

/* All is collective. This finds the origin of the space, and for any but a grid also the map. `changed` tells whether it is a new one. */
PetscErrorCode ImportUpdate(PC pc, const Given *given, Import *import, PetscBool *changed);
/* Finds the constrained rows of the present values, and copies the diagonal. */
PetscErrorCode ImportUpdateRows(MPI_Comm comm, const Blocks *A, PetscScalar diagonal[], Import *import, PetscBool *changed);
/* The rows for the provider, without delays. If `carried`, they are those of import->basis.matrix. */
PetscErrorCode ImportGetSplineRows(PC pc, const Given *given, Import *import, PetscBool carried, SplineRows *rows);
/* Forgets all but the description. */
PetscErrorCode ImportReset(Import *import);
