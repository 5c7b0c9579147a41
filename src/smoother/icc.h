/* The smoother whose effect does not fade with the degree: incomplete Cholesky in natural order on each rank's overlap. */
#pragma once
#include "smoother/joint.h"
#include <petscpc.h>

#define PCBPXTHBICC "bpxthbicc"

/* Which incomplete factor to compute. Its precision is single if it has no fill and the matrix is packed, or is to be. */
typedef struct {
  PetscBool single;       /* whether to pack an AIJ matrix, if its entries allow that */
  PetscInt  fill;         /* levels of it */
  PetscReal compensation; /* from 0 to 1, as for CholeskyFactor */
} ICCVariant;

PetscErrorCode PCCreate_BPXTHBICC(PC pc);
/* Makes the next PCSetUp() factor anew. `shift` is added to the diagonal of an AIJ matrix, relative to it. `order` is as for OverlapCreate,
   and is not copied. A pivot that is not positive gives PC_FACTOR_NUMERIC_ZEROPIVOT on all ranks, and no error. */
PetscErrorCode ICCConfigure(PC pc, ICCVariant variant, PetscReal shift, const PetscInt order[]);
/* Gives the factor together with the product by A, if there are several ranks and A is the packed matrix that it came from. Otherwise
   operators->overlap is NULL. */
void ICCGetOperators(PC pc, Mat A, LocalOperators *operators);
/* Writes the name of the factor for a viewer, such as "IC(0) in single precision". */
PetscErrorCode ICCDescribe(PC pc, char text[], size_t size);
