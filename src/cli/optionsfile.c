#include "optionsfile.h"
#include "../sys/utf8.h"
#include <ctype.h>
#include <strings.h>

/* No options file is this long, and a device might never end. */
#define MOST_BYTES ((size_t)1 << 26)

/* Blanks the marks that editors leave: of the byte order, of a no-break space, and of the end of a DOS file. */
static void BlankMarks(char text[])
{
  const char *const marks[] = {"\xef\xbb\xbf", "\xc2\xa0", "\x1a"};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(marks); k++)
    for (char *mark = strstr(text, marks[k]); mark; mark = strstr(mark, marks[k])) memset(mark, ' ', strlen(marks[k]));
}

int OptionsFileRead(const char filename[], char **text)
{
  FILE *file = fopen(filename, "rb");

  *text = NULL;
  if (!file) return errno;
  unsigned char *bytes = malloc(MOST_BYTES);
  size_t         size  = bytes ? fread(bytes, 1, MOST_BYTES, file) : 0;
  int            error = ferror(file) ? errno : 0;

  (void)fclose(file);
  *text = calloc(DecodedRoom(bytes, size) + 1, 1);
  if (!bytes || !*text) error = ENOMEM;
  else if (size == MOST_BYTES) error = EFBIG;
  else if (!error && (DecodeUTF8(bytes, &size, *text) || strlen(*text) < size)) error = EILSEQ;
  if (!error) BlankMarks(*text);
  free(bytes);
  return error;
}

PetscBool OptionsFileIsForPetsc(const char filename[], const char text[])
{
  const char *const endings[] = {".yaml", ".yml", ".json", ":yaml", NULL};
  PetscInt          which     = 0;

  (void)PetscStrendswithwhich(filename, endings, &which);
  if (endings[which] || strstr(filename, "${")) return PETSC_TRUE;
  if (text && (!strncmp(text, "---", 3) || !strncmp(text, "%YAML ", 6))) return PETSC_TRUE;
  for (const char *line = text; line; line = strchr(line, '\n')) {
    line += strspn(line, " \t\r\n");
    if (!strncasecmp(line, "alias", 5) && isspace((unsigned char)line[5])) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

const char *OptionsTextSimplify(char text[], PetscBool comments)
{
  for (char *c = text; *c; c++) {
    if ((*c == '"' || *c == '\'') && (c == text || c[-1] == ' ')) {
      char *end = c + 1 + strcspn(c + 1, (char[]){*c, '\n', '\r', 0});

      if (*end != *c) return c;
      *c = *end = '"';
      c         = end;
    } else if (comments && *c == '#') memset(c, ' ', strcspn(c, "\r\n"));
    else if (isspace((unsigned char)*c)) *c = ' ';
  }
  return NULL;
}
