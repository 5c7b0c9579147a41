#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
  return StartsAsGoTools(bytes, size) ? Fuzz(bytes, size) : 0;
}
