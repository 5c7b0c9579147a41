#include "numbers.h"

PetscErrorCode NumberListRead(const char option[], NumberList *list)
{
  const char *text = NULL;
  char       *end;
  PetscBool   set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &text, &set));
  if (!text) text = "";
  if (!set || !strcmp(text, "none")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(strlen(text) + 1, &list->value));
  for (const char *next = text;; next = end + 1) {
    const double    number = strtod(next, &end);
    const PetscBool read   = (PetscBool)(end > next && isfinite(number));

    end += strspn(end, " ");
    PetscCheck(read && (*end == ',' || !*end), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "%s needs numbers with commas between them, not \"%.60s\"", option, next);
    list->value[list->count++] = number;
    if (!*end) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
