#include "fuzz.h"

/* All that the other targets leave. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
  return !IsPetscBinary(bytes, size) && !memchr(bytes, '<', size) && !StartsAsGoTools(bytes, size) ? Fuzz(bytes, size) : 0;
}
