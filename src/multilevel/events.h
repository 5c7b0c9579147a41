/* The log events of the preconditioner, which the package registers. */
#pragma once
#include <petscsys.h>

extern PetscLogEvent PCBPXTHB_Hierarchy, PCBPXTHB_Galerkin, PCBPXTHB_SmootherSetUp, PCBPXTHB_Smooth, PCBPXTHB_Coarse, PCBPXTHB_Transfer,
    PCBPXTHB_Residual;
