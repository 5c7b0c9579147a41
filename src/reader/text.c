#include "reader/text.h"
#include "sys/utf8.h"

#define MAX_NUMBER_LENGTH 400

/* The character that the bytes start with, as the formats see it, or 0 if no text holds it. */
static char Simplify(const char bytes[], size_t size, size_t *length)
{
  /* Line ends, the no-break space in UTF-8 and in code pages, the byte-order mark, and the minus sign. */
  static const char *const spellings[][2] = {{"\r\n", "\n"}, {"\r", "\n"},          {"\n", "\n"},         {"\xC2\xA0", " "},
                                             {"\xA0", " "},  {"\xEF\xBB\xBF", " "}, {"\xE2\x88\x92", "-"}};
  const unsigned char      byte           = (unsigned char)*bytes;

  *length = 1;
  if (byte >= ' ' && byte <= '~') return *bytes;
  if (byte && strchr("\t\v\f\x1A", byte)) return ' '; /* DOS ends its files with the last */
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spellings); k++) {
    *length = strlen(spellings[k][0]);
    if (*length <= size && !memcmp(bytes, spellings[k][0], *length)) return *spellings[k][1];
  }
  *length = 1;
  return byte < ' ' ? 0 : '?';
}

PetscErrorCode TextDecode(Reader *reader, const unsigned char bytes[], size_t size, char **text)
{
  PetscInt line = 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(DecodedRoom(bytes, size) + 1, text));
  const int error = DecodeUTF8(bytes, &size, *text);
  char     *in = *text, *out = *text;

  if (error && error != EINVAL) ReaderRefuse(reader, NOWHERE, "this is not " FORMATS_READ);
  for (size_t i = 0, length = 1; i < size; i += length) {
    const char simple = Simplify(in + i, size - i, &length);

    ReaderCheck(simple, reader, line, "control character %d; this is not " FORMATS_READ, in[i]);
    line += simple == '\n';
    *out++ = simple;
  }
  *out = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Text TextWord(Text *text)
{
  Text word;

  for (; text->at < text->end; text->at++) {
    if (*text->at > ' ') break;
    if (*text->at == '\n') text->line++;
  }
  word = *text;
  for (; text->at < text->end; text->at++)
    if (*text->at <= ' ') break;
  word.end = text->at;
  return word;
}

PetscInt TextCountWords(Text text)
{
  PetscInt count = 0;

  while (TextWord(&text).at < text.end) count++;
  return count;
}

int TextQuoted(Text text)
{
  return (int)PetscMin(text.end - text.at, 40);
}

/* Reads what follows the digits: e-3, Fortran's D-3 and Q-3, or the bare -100 that Fortran writes when it runs out of room. */
static PetscBool ScanExponent(const char *c, const char *end, PetscBool point, long *exponent)
{
  PetscBool negative;

  *exponent = 0;
  if (c == end) return PETSC_TRUE;
  if (strchr("eEdDqQ", *c)) c++;
  else if (!point || end - c != 4) return PETSC_FALSE;
  negative = (PetscBool)(c < end && *c == '-');
  if (c < end && (*c == '-' || *c == '+')) c++;
  if (c == end) return PETSC_FALSE;
  for (; c < end; c++) {
    if (!IsDigit(*c)) return PETSC_FALSE;
    *exponent = PetscMin(10 * *exponent + (*c - '0'), 99999);
  }
  if (negative) *exponent = -*exponent;
  return PETSC_TRUE;
}

/* NaN unless it is a decimal number. The point is moved into the exponent, so that strtod() meets nothing that a locale changes. */
static PetscReal ScanDecimal(const char *c, const char *end)
{
  char      plain[MAX_NUMBER_LENGTH + 32];
  int       length = 0, digits = 0, decimals = 0;
  long      exponent;
  PetscBool point = PETSC_FALSE;

  if (end - c > MAX_NUMBER_LENGTH) return NAN;
  if (c < end && (*c == '-' || *c == '+')) plain[length++] = *c++;
  for (; c < end; c++) {
    if (IsDigit(*c)) {
      plain[length++] = *c;
      digits++;
      if (point) decimals++;
    } else if (*c == '.' && !point) point = PETSC_TRUE;
    else break;
  }
  if (!digits || !ScanExponent(c, end, point, &exponent)) return NAN;
  (void)snprintf(plain + length, sizeof(plain) - length, "e%ld", exponent - decimals);
  return strtod(plain, NULL);
}

PetscErrorCode TextReal(Reader *reader, Text *text, PetscReal *value)
{
  const Text  word  = TextWord(text);
  const char *end   = word.end - (word.at < word.end && word.end[-1] == ','); /* "1, 2" can only be a list */
  const char *slash = memchr(word.at, '/', end - word.at);

  PetscFunctionBegin;
  *value = ScanDecimal(word.at, slash ? slash : end);
  if (slash) {
    const PetscReal denominator = ScanDecimal(slash + 1, end);

    *value = denominator != 0 && isfinite(denominator) ? *value / denominator : NAN;
  }
  ReaderCheck(!memchr(word.at, ',', end - word.at), reader, word.line,
              "\"%.*s\" has a comma; write decimal points, not decimal commas, and put spaces between numbers", TextQuoted(word), word.at);
  ReaderCheck(isfinite(*value), reader, word.line, "\"%.*s\" is not a finite number", TextQuoted(word), word.at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextInteger(Reader *reader, Text *text, Index *value)
{
  Text       ahead = *text;
  const Text word  = TextWord(&ahead);
  PetscReal  real;

  PetscFunctionBegin;
  *value = 0;
  ReaderCall(reader, TextReal(reader, text, &real));
  ReaderCheck(real >= 0 && real <= 1e15 && real == PetscFloorReal(real), reader, word.line, "\"%.*s\" is not a whole number from 0 to 1e15",
              TextQuoted(word), word.at);
  *value = (Index)real;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextSide(Reader *reader, Text *text, PetscInt dim, PetscInt *side)
{
  Index number;

  PetscFunctionBegin;
  ReaderCall(reader, TextInteger(reader, text, &number));
  ReaderCheck(number >= 1 && number <= 2 * (Index)dim, reader, text->line,
              "there is no side %" PetscInt64_FMT " in %dD; sides are numbered from 1 to %d", number, (int)dim, 2 * (int)dim);
  *side = (PetscInt)number - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextExpect(Reader *reader, Text text, PetscReal expected, const char what[])
{
  const PetscInt found = TextCountWords(text), line = text.line;
  PetscReal      value;

  PetscFunctionBegin;
  if (found == expected) PetscFunctionReturn(PETSC_SUCCESS);
  /* A word that is not a number explains more than the count does. */
  for (PetscInt i = 0; i < found; i++) ReaderCall(reader, TextReal(reader, &text, &value));
  ReaderRefuse(reader, line, "expected %.0f %s but found %" PetscInt_FMT "; %s", expected, what, found,
               found < expected ? "the data are cut off or a count is wrong" : "there are surplus numbers or a count is wrong");
  PetscFunctionReturn(PETSC_SUCCESS);
}
