/* Reading a text file however an editor has saved it. This runs before PetscInitialize(), so it uses the C library's memory. */
#include "cli.h"
#include <errno.h>
#include <iconv.h>

/* No options file is this long, and a device might never end. */
#define MOST_BYTES ((size_t)1 << 28)

/* Gives errno. The bytes are followed by a zero. */
static int ReadBytes(const char filename[], char **bytes, size_t *size)
{
  FILE *file = fopen(filename, "rb"), *copy;
  char  block[4096];
  int   error = 0;

  if (!file) return errno;
  copy = open_memstream(bytes, size);
  if (!copy) error = ENOMEM;
  while (!error && !feof(file)) {
    const size_t count = fread(block, 1, sizeof(block), file);

    if (ferror(file)) error = errno;
    else if (fwrite(block, 1, count, copy) < count || fflush(copy)) error = ENOMEM;
    else if (*size > MOST_BYTES) error = EFBIG;
  }
  if (copy) (void)fclose(copy);
  (void)fclose(file);
  return error;
}

/* UTF-16 and UTF-32 show by their byte-order mark, or by the zeros in their first character. Any other text gives NULL. */
static const char *WideEncoding(const char bytes[], size_t size)
{
  if (size >= 4 && !bytes[0] && !bytes[1]) return "UTF-32BE";
  if (size >= 4 && !bytes[2] && !bytes[3]) return "UTF-32LE";
  if (size >= 2 && (!bytes[0] || !memcmp(bytes, "\xfe\xff", 2))) return "UTF-16BE";
  if (size >= 2 && (!bytes[1] || !memcmp(bytes, "\xff\xfe", 2))) return "UTF-16LE";
  return NULL;
}

/* Replaces the bytes by their UTF-8, which is at most 3/2 as long. Gives errno. */
static int ConvertToUTF8(const char encoding[], char **bytes, size_t *size)
{
  iconv_t converter = iconv_open("UTF-8", encoding);
  size_t  room      = 2 * *size;
  char   *converted, *in = *bytes, *out;
  int     error = 0;

  if ((intptr_t)converter == -1) return errno;
  converted = calloc(room + 1, 1);
  out       = converted;
  if (!converted) error = ENOMEM;
  else if (iconv(converter, &in, size, &out, &room) == (size_t)-1) error = EILSEQ;
  (void)iconv_close(converter);
  free(*bytes);
  *bytes = converted;
  *size  = (size_t)(out - converted);
  return error;
}

/* Drops byte-order marks and the end-of-file mark of DOS, and turns CR and CR LF into LF and no-break spaces into spaces. */
static void Normalize(char text[])
{
  const char *in  = text;
  char       *out = text;

  while (*in) {
    if (!strncmp(in, "\xef\xbb\xbf", 3)) {
      in += 3;
    } else if (!strncmp(in, "\xc2\xa0", 2)) {
      *out++ = ' ';
      in += 2;
    } else if (*in == '\r') {
      *out++ = '\n';
      in += in[1] == '\n' ? 2 : 1;
    } else if (*in == '\x1a') {
      in++;
    } else {
      *out++ = *in++;
    }
  }
  *out = 0;
}

int TextFileRead(const char filename[], char **text)
{
  size_t size = 0;
  int    error;

  *text = NULL;
  error = ReadBytes(filename, text, &size);
  if (error || !*text) return error ? error : ENOMEM;
  const char *encoding = WideEncoding(*text, size);

  if (encoding) error = ConvertToUTF8(encoding, text, &size);
  if (error) return error;
  if (strlen(*text) < size) return EILSEQ;
  Normalize(*text);
  return 0;
}
