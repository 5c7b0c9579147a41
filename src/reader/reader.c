#include "reader/reader.h"
#include <stdarg.h>

void ReaderRefuse(Reader *reader, PetscInt place, const char format[], ...)
{
  const size_t length = strlen(reader->name), room             = 200; /* a long path must not push the cause out of the message */
  char         cause[sizeof(reader->fault.message)], where[32] = "";
  va_list      arguments;

  va_start(arguments, format);
  (void)vsnprintf(cause, sizeof(cause), format, arguments);
  va_end(arguments);
  if (place != NOWHERE) (void)snprintf(where, sizeof(where), ", %s %" PetscInt_FMT, reader->binary ? "byte" : "line", place);
  FaultSet(&reader->fault, PETSC_ERR_FILE_UNEXPECTED, "%s%s%s: %s", length > room ? "..." : "",
           reader->name + length - PetscMin(length, room), where, cause);
}

PetscErrorCode ReaderChoose(Reader *reader, PetscInt count)
{
  const char *what = reader->basis ? "bases" : "geometries", *option = reader->basis ? "-dm_thb_load_index" : "-dm_thb_geometry_index";

  PetscFunctionBegin;
  ReaderCheck(reader->choice != PETSC_DECIDE || count == 1, reader, NOWHERE,
              "the file holds %" PetscInt_FMT " %s; pick one with %s, counting from 0", count, what, option);
  if (reader->choice == PETSC_DECIDE) reader->choice = 0;
  ReaderCheck(reader->choice >= 0 && reader->choice < count, reader, NOWHERE,
              "there is no number %" PetscInt_FMT " among its %s; %s must be from 0 to %" PetscInt_FMT, reader->choice, what, option,
              count - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
