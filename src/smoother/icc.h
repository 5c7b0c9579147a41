/* The smoother whose effect does not fade with the degree: incomplete Cholesky in natural order on each rank's overlap. */
#pragma once
#include "sys/sys.h"
#include <petscpc.h>

#define PCBPXTHBICC "bpxthbicc"

/* From quickest to safest. */
typedef enum {
  ICC_PACKED, /* no fill, single precision */
  ICC_PLAIN,  /* no fill, by PETSc */
  ICC_FILL_1,
  ICC_FILL_2,
  ICC_EXACT
} ICCStrength;

extern const char *const ICCStrengths[];

PetscErrorCode PCCreate_BPXTHBICC(PC pc);
/* For the next set-up. `shift` is added to the diagonal, relative to it, except with ICC_PACKED. `order` is as for OverlapCreate,
   and is not copied. A pivot that is not positive gives PC_FACTOR_NUMERIC_ZEROPIVOT on all ranks, and no error. */
PetscErrorCode ICCConfigure(PC pc, ICCStrength strength, PetscReal shift, const PetscInt order[]);
