#include "writer/names.h"

/* The length of the UTF-8 sequence that starts at b, if it is one of a character beyond ASCII that XML allows; otherwise 0. */
static size_t SequenceLength(const unsigned char b[], size_t available)
{
  const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000}; /* by length: smaller characters have a shorter sequence */
  const size_t   length  = b[0] >= 0xF0 ? 4 : b[0] >= 0xE0 ? 3 : 2;
  uint32_t       c       = b[0] & (0x7F >> length);

  if (b[0] < 0xC0 || b[0] >= 0xF8 || length > available) return 0;
  for (size_t k = 1; k < length; k++) {
    if ((b[k] & 0xC0) != 0x80) return 0;
    c = c << 6 | (b[k] & 0x3F);
  }
  if (c < least[length] || c > 0x10FFFF || (c >= 0xD800 && c <= 0xDFFF) || c == 0xFFFE || c == 0xFFFF) return 0;
  return length;
}

void MakeLegible(const char name[], size_t length, size_t size, char legible[])
{
  const unsigned char *b = (const unsigned char *)name, *end = b + length;
  size_t               used = 0;

  legible[0] = 0;
  while (b < end && used + 4 < size) {
    const size_t sequence = SequenceLength(b, end - b);

    if (sequence) used += snprintf(legible + used, size - used, "%.*s", (int)sequence, (const char *)b);
    else if (*b >= 0xA0) used += snprintf(legible + used, size - used, "%c%c", 0xC0 | *b >> 6, 0x80 | (*b & 0x3F));
    else if (*b >= ' ' && *b <= '~') used += snprintf(legible + used, size - used, "%c", *b);
    else used += snprintf(legible + used, size - used, "%%%02X", (unsigned)*b);
    b += PetscMax(sequence, 1);
  }
}

PetscErrorCode DraftPrintName(Draft *draft, const char name[])
{
  char legible[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  MakeLegible(name, strlen(name), sizeof(legible), legible);
  for (const char *c = legible; *c; c++) PetscCall(DraftPrint(draft, strchr("<>&\"", *c) ? "&#%d;" : "%c", *c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
