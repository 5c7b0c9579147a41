/* Between the vectors of a DMTHB and the fields of files. */
#pragma once
#include "writer/field.h"
#include <petscdm.h>

/* Collective. Copies named global or local vectors. FieldsFree follows, also after an error. */
PetscErrorCode DMTHBGetFields(DM dm, PetscInt n, const Vec vectors[], Field *fields[]);
/* The same for writing, where a vector may have other components, or belong to another DMTHB with the same mesh. */
PetscErrorCode DMTHBGatherFields(DM dm, PetscInt n, const Vec vectors[], Field *fields[]);
PetscErrorCode FieldsFree(PetscInt n, Field *fields[]);
/* Collective. Copies a field back into the vector that it came from. */
PetscErrorCode DMTHBPutField(DM dm, const Field *field, Vec vector);
