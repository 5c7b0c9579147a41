#include "reader/text.h"
#if defined(BPXTHB_HAVE_LIBXML2)
  #include "reader/xmlnumbers.h"

static const char BASE64[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

PetscErrorCode XmlNumbersOpen(Reader *reader, const xmlNode *element, PetscReal expected, const char what[], XmlNumbers *numbers)
{
  const Text format  = XmlAttribute(element, "format");
  Index      letters = 0;

  PetscFunctionBegin;
  *numbers = (XmlNumbers){.base64 = XmlAttributeIs(element, "format", "B64Float64")};
  ReaderCheck(numbers->base64 || format.at == format.end || XmlAttributeIs(element, "format", "ASCII"), reader, format.line,
              "format \"%.*s\" is neither ASCII nor B64Float64", TextQuoted(format), format.at);
  ReaderCall(reader, XmlContent(reader, element, &numbers->text));
  if (!numbers->base64) {
    numbers->count = TextCountWords(numbers->text);
    if (expected >= 0) PetscCall(TextExpect(reader, numbers->text, expected, what));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (const char *c = numbers->text.at; c < numbers->text.end; c++) {
    ReaderCheck(strchr(BASE64, *c) || strchr("= \n", *c), reader, format.line,
                "the base 64 holds a character that is not one of its digits");
    letters += strchr(BASE64, *c) != NULL;
  }
  numbers->count = (PetscInt)(6 * letters / 64);
  ReaderCheck(6 * letters % 64 < 6, reader, format.line, "the base 64 is cut off within a number");
  ReaderCheck(expected < 0 || numbers->count == expected, reader, format.line, "expected %.0f %s but the base 64 holds %" PetscInt_FMT,
              expected, what, numbers->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each digit of base 64 gives six bits, the highest first. */
static uint64_t NextByte(XmlNumbers *numbers)
{
  while (numbers->held < 8) {
    const char *digit = strchr(BASE64, *numbers->text.at++);

    if (!digit) continue;
    numbers->bits = (numbers->bits & 0xFF) << 6 | (unsigned)(digit - BASE64);
    numbers->held += 6;
  }
  numbers->held -= 8;
  return numbers->bits >> numbers->held & 0xFF;
}

PetscErrorCode XmlNumbersNext(Reader *reader, XmlNumbers *numbers, PetscReal *value)
{
  uint64_t bits = 0;

  PetscFunctionBegin;
  if (!numbers->base64) PetscCall(TextReal(reader, &numbers->text, value));
  else {
    for (int k = 0; k < 8; k++) bits |= NextByte(numbers) << 8 * k;
    memcpy(value, &bits, sizeof(*value));
    ReaderCheck(isfinite(*value), reader, numbers->text.line, "%g is not a finite number", *value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
