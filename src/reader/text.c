#include "reader/text.h"

#define MAX_NUMBER_LENGTH 400

typedef struct {
  const unsigned char *at, *end;
  int                  width; /* of a code unit, in bytes */
  PetscBool            big;   /* endian */
} Units;

/* A file starts with a byte-order mark or an ASCII character, and either shows the width and the order. */
static Units UnitsOf(const unsigned char b[], size_t size)
{
  Units units = {b, b + size, 1, PETSC_FALSE};

  if (size >= 4 && ((!b[0] && !b[1]) || (!b[2] && !b[3]))) units.width = 4;
  else if (size >= 2 && (!b[0] || !b[1] || (b[0] >= 0xFE && b[1] >= 0xFE))) units.width = 2;
  if (units.width > 1) units.big = (PetscBool)(!b[0] || b[0] == 0xFE);
  units.end -= size % units.width;
  return units;
}

/* A byte that does not start a UTF-8 sequence of two or three stands for itself, as in Latin-1. */
static uint32_t NextCharacter(Units *units)
{
  const unsigned char *b    = units->at;
  const int            tail = units->width > 1 ? 0 : (b[0] & 0xE0) == 0xC0 ? 1 : (b[0] & 0xF0) == 0xE0 ? 2 : 0;
  uint32_t             c    = 0;

  for (int k = 0; k < units->width; k++) c = c << 8 | b[units->big ? k : units->width - 1 - k];
  units->at += units->width;
  if (!tail || units->end - units->at < tail || (b[1] & 0xC0) != 0x80 || (b[tail] & 0xC0) != 0x80) return c;
  c &= 0x3F >> tail;
  for (int k = 0; k < tail; k++) c = c << 6 | (*units->at++ & 0x3F);
  return c;
}

/* Zero for a character that no text holds. */
static char Simplify(uint32_t c)
{
  switch (c) {
  case '\n':
  case '\r': return '\n';
  case '\t':
  case '\v':
  case '\f':
  case 0x1A: /* the end-of-file mark of DOS */
  case 0xA0: /* no-break space */
  case 0xFEFF: /* byte-order mark */ return ' ';
  case 0x2212: return '-';
  default: return (char)(c < ' ' ? 0 : c > '~' ? '?' : c);
  }
}

PetscErrorCode TextDecode(Reader *reader, const unsigned char bytes[], size_t size, char **text)
{
  Units    units    = UnitsOf(bytes, size);
  uint32_t previous = 0;
  PetscInt length = 0, line = 1;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size / units.width + 1, text));
  while (units.at < units.end) {
    const uint32_t c      = NextCharacter(&units);
    const char     simple = Simplify(c);

    ReaderCheck(simple, reader, line, "control character %u; this is not GeoPDEs text, G+Smo XML or a PetIGA binary file", (unsigned)c);
    if (c != '\n' || previous != '\r') {
      (*text)[length++] = simple;
      line += simple == '\n';
    }
    previous = c;
  }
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
