#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
  return !IsPetscBinary(bytes, size) && !memchr(bytes, '<', size) ? Fuzz(bytes, size) : 0;
}
