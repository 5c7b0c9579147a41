#include "writer/names.h"
#include <iconv.h>

/* Whether a string is UTF-8, and lacks U+FFFE and U+FFFF, which XML forbids. */
static PetscBool IsUnicode(const char name[])
{
  uint32_t      characters[PETSC_MAX_PATH_LEN];
  char         *from = (char *)name, *to = (char *)characters;
  size_t        length = strlen(name), room = sizeof(characters);
  const iconv_t decoder = iconv_open("UTF-32LE", "UTF-8");

  (void)iconv(decoder, &from, &length, &to, &room);
  (void)iconv_close(decoder);
  return (PetscBool)(!length && !strstr(name, "\uFFFE") && !strstr(name, "\uFFFF"));
}

/* Copies the first `length` bytes of a name into a string of at most `size`, as text that XML can hold. A control character becomes % and
   its two hexadecimal digits, and so does each byte beyond ASCII unless the name is UTF-8. */
static void MakeLegible(const char name[], size_t length, size_t size, char legible[])
{
  const unsigned char *byte    = (const unsigned char *)name;
  const unsigned       highest = IsUnicode(name) ? 0xFF : '~';
  size_t               used    = 0;

  legible[0] = 0;
  for (size_t k = 0; k < length && used + 4 < size; k++)
    used += snprintf(legible + used, size - used, byte[k] < ' ' || byte[k] > highest ? "%%%02X" : "%c", byte[k]);
}

PetscErrorCode DraftPrintName(Draft *draft, const char name[])
{
  char legible[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  MakeLegible(name, strlen(name), sizeof(legible), legible);
  for (const char *c = legible; *c; c++) PetscCall(DraftPrint(draft, strchr("<>&\"", *c) ? "&#%d;" : "%c", *c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *NameBeside(const char filename[], const char ending[], size_t size, char path[])
{
  const char *slash = strrchr(filename, '/'), *name = slash ? slash + 1 : filename;
  char        legible[PETSC_MAX_PATH_LEN];

  MakeLegible(name, (size_t)(strrchr(name, '.') - name), sizeof(legible), legible);
  (void)snprintf(path, size, "%.*s%s%s", (int)(name - filename), filename, legible, ending);
  return path + PetscMin((size_t)(name - filename), strlen(path));
}
