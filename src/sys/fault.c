#include "sys/sys.h"
#include <stdarg.h>

void FaultSet(Fault *fault, PetscErrorCode code, const char format[], ...)
{
  va_list arguments;

  if (fault->code) return;
  fault->code = code;
  va_start(arguments, format);
  (void)vsnprintf(fault->message, sizeof(fault->message), format, arguments);
  va_end(arguments);
}

PetscErrorCode FaultRaise(MPI_Comm comm, const Fault *fault)
{
  PetscMPIInt rank, size, first;
  Fault       shared = *fault;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  first = fault->code ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(&shared, sizeof(shared), MPI_BYTE, first, comm));
  SETERRQ(comm, shared.code, "%s", shared.message);
}
