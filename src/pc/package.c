/* Registers the types and the log events with PETSc. */
#include "multilevel/events.h"
#include "operations/plugin.h"
#include "pc/pcbpxthb.h"

static PetscBool initialized;

static PetscErrorCode BPXTHBFinalizePackage(void)
{
  initialized = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/*@C
  BPXTHBInitializePackage - Registers `DMTHB`, `PCBPXTHB` and their log events with PETSc

  Not Collective

  Options Database Key:
. -dll_append <path/libbpxthb.so> - loads the library into any PETSc program, and calls this function

  Level: beginner

  Notes:
  Every rank calls it after PetscInitialize(), any number of times. DMTHBCreate() does so itself. PetscFinalize() undoes it.

.seealso: `PCBPXTHB`, `DMTHB`, `DMTHBCreate()`
@*/
PetscErrorCode BPXTHBInitializePackage(void)
{
  const struct {
    const char    *name;
    PetscLogEvent *event;
  } events[] = {{"BPXHierarchy", &PCBPXTHB_Hierarchy}, {"BPXGalerkin", &PCBPXTHB_Galerkin}, {"BPXSmoothSetUp", &PCBPXTHB_SmootherSetUp},
                {"BPXSmooth", &PCBPXTHB_Smooth},       {"BPXCoarse", &PCBPXTHB_Coarse},     {"BPXTransfer", &PCBPXTHB_Transfer},
                {"BPXResidual", &PCBPXTHB_Residual}};

  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(DMTHBRegister());
  PetscCall(PCRegister(PCBPXTHB, PCCreate_BPXTHB));
  PetscCall(PCRegister(PCBPXTHBICC, PCCreate_BPXTHBLevel));
  PetscCall(PCRegister(PCBPXTHBGATHER, PCCreate_BPXTHBLevel));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(events); k++)
    PetscCall(PetscLogEventRegister(events[k].name, PC_CLASSID, events[k].event));
  PetscCall(PetscRegisterFinalize(BPXTHBFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What -dll_append calls. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_bpxthb(void);

PetscErrorCode PetscDLLibraryRegister_bpxthb(void)
{
  return BPXTHBInitializePackage();
}

/*@
  DMTHBCreate - Creates a `DMTHB`, and registers the package

  Collective

  Input Parameter:
. comm - the communicator

  Output Parameter:
. dm - the new DM, which the caller destroys with DMDestroy()

  Level: beginner

  Note:
  Describe the space with the setters or DMSetFromOptions(), and then call DMSetUp().

.seealso: `DMTHB`, `BPXTHBInitializePackage()`, `DMSetUp()`
@*/
PetscErrorCode DMTHBCreate(MPI_Comm comm, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(BPXTHBInitializePackage());
  PetscCall(DMCreate(comm, dm));
  PetscCall(DMSetType(*dm, DMTHB));
  PetscFunctionReturn(PETSC_SUCCESS);
}
