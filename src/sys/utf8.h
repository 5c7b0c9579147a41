/* The one decoder of text files. It needs only the C library, since the program reads its options before PETSc starts. */
#pragma once
#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

/* A file starts with a byte-order mark or with an ASCII character, and either shows whether its characters are wide. */
static inline const char *WideEncoding(const unsigned char b[], size_t size)
{
  if (size < 4) return NULL;
  if (!b[0] || (b[0] == 0xFE && b[1] == 0xFF)) return b[1] ? "UTF-16BE" : "UTF-32BE";
  if (!b[1] || (b[0] == 0xFF && b[1] == 0xFE)) return b[2] || b[3] ? "UTF-16LE" : "UTF-32LE";
  return NULL;
}

static inline size_t DecodedRoom(const unsigned char bytes[], size_t size)
{
  return WideEncoding(bytes, size) ? 2 * size : size;
}

/* Turns UTF-16 and UTF-32 into UTF-8, and copies any other bytes. The text has DecodedRoom() bytes, and *size becomes its
   length. Returns errno, which is EINVAL if only the last character is cut off. */
static inline int DecodeUTF8(const unsigned char bytes[], size_t *size, char text[])
{
  const char *encoding = WideEncoding(bytes, *size);
  char       *in = (char *)bytes, *out = text;
  size_t      room = DecodedRoom(bytes, *size);

  if (!encoding) {
    memcpy(text, bytes, *size);
    return 0;
  }
  iconv_t decoder = iconv_open("UTF-8", encoding);

  if ((intptr_t)decoder == -1) return ENOTSUP;
  const int error = iconv(decoder, &in, size, &out, &room) == (size_t)-1 ? errno : 0;

  (void)iconv_close(decoder);
  *size = (size_t)(out - text);
  return error;
}
