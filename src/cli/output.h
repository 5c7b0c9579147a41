/* -output, and resuming from what it wrote. All is collective. */
#pragma once
#include <bpxthb.h>

/* Refuse, before the work is done, what OutputWrite is sure to refuse: a name, and a name for this space. No file is changed. */
PetscErrorCode OutputCheck(const char filename[]);
PetscErrorCode OutputCheckSpace(const char filename[], DM dm);
/* Writes what the extension asks for. `local` is named "solution" on the way, or "displacement" in a VTK file of elasticity.
   `indicators` may be NULL. */
PetscErrorCode OutputWrite(const char filename[], DM dm, PetscBool elastic, Vec local, Vec indicators);
/* Whether -dm_thb_load names one of these files, under whatever path, as rank 0 sees it. */
PetscErrorCode OutputIsLoaded(PetscInt n, char *const filenames[], PetscBool *loaded);
/* Reads the solution, if -dm_thb_load names a checkpoint that has one on this very space. */
PetscErrorCode OutputResume(DM dm, Vec local, PetscBool *found);
