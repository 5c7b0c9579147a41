/* Text as editors and programs save it, and the numbers in it. Nothing here depends on the locale. */
#pragma once
#include "reader/reader.h"

/* Turns UTF-8, UTF-16, UTF-32 or a code page into a string of printable ASCII, spaces and '\n'. Other letters, which belong in
   names and comments only, become '?'. The caller frees the text. */
PetscErrorCode TextDecode(Reader *reader, const unsigned char bytes[], size_t size, char **text);

/* The unread part of a stretch of decoded text. */
typedef struct {
  const char *at, *end;
  PetscInt    line;
} Text;

/* Splits off the next word, which is empty at the end. */
Text     TextWord(Text *text);
PetscInt TextCountWords(Text text);
/* How much of it a message quotes, for "%.*s". */
int TextQuoted(Text text);

PetscErrorCode TextReal(Reader *reader, Text *text, PetscReal *value);
/* A whole number, however it is spelt. */
PetscErrorCode TextInteger(Reader *reader, Text *text, Index *value);
/* The number of a side, which files count from 1 and the result from 0. */
PetscErrorCode TextSide(Reader *reader, Text *text, PetscInt dim, PetscInt *side);
/* Refuses a text that is not `expected` numbers. `what` names them, in the plural. */
PetscErrorCode TextExpect(Reader *reader, Text text, PetscReal expected, const char what[]);

static inline PetscBool IsDigit(char c)
{
  return (PetscBool)(c >= '0' && c <= '9');
}
