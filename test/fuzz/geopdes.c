#include "fuzz.h"

/* All text that is not XML, which includes the files of GoTools. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
  return !IsPetscBinary(bytes, size) && !memchr(bytes, '<', size) ? Fuzz(bytes, size) : 0;
}
