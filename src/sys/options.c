#include "sys/options.h"
#include <errno.h>

PetscErrorCode OptionsInteger(OptionItems PetscOptionsObject, const char option[], const char help[], const char manual[], PetscInt current,
                              PetscInt *value, PetscBool *set)
{
  const char *text = NULL, *prefix = PetscOptionsObject->prefix;
  PetscBool   given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(PetscOptionsObject->options, prefix, option, &text, &given));
  if (given && text) {
    long long number;

    errno  = 0;
    number = strtoll(text, NULL, 10);
    PetscCheck(errno != ERANGE && number == (PetscInt)number, PetscOptionsObject->comm, PETSC_ERR_ARG_OUTOFRANGE,
               "-%s%s %.60s is too large for an integer of %d bits", prefix ? prefix : "", option + 1, text, 8 * (int)sizeof(PetscInt));
  }
  PetscCall(PetscOptionsInt(option, help, manual, current, value, set));
  PetscFunctionReturn(PETSC_SUCCESS);
}
