/* Between the eight entries of a pair of columns, and the few of them that are stored.

   Bit 2 r + c of a mask is set if row r has an entry in column c of the pair. The stored values follow each other in the order of their
   bits. One permutation, from a table, spreads them out over a vector, or gathers them from it. */
#pragma once
#include "sys/sys.h"

#define PAIR 8 /* entries */

typedef uint8_t PairMask;

typedef struct {
  IntOctet before; /* for each bit, how many lower ones are set */
  IntOctet isSet;  /* for each bit, -1 if it is set, and else 0 */
} __attribute__((aligned(64))) Spreading;

/* By mask. Valid after PairMasksSetUp(), which may be called again and again. */
extern Spreading PairSpreading[256] __attribute__((visibility("hidden")));
extern IntOctet  PairSetBits[256] __attribute__((visibility("hidden")));
void             PairMasksSetUp(void);

INLINED int PairCount(PairMask mask)
{
  return __builtin_popcount(mask);
}

/* Sets the entries of a pair from its stored values, after which up to PAIR more are read. */
INLINED void PairSpread(PairMask mask, const float value[], FloatOctet *entries)
{
  FloatOctetPermute((const FloatOctet *)value, &PairSpreading[mask].before, entries);
  *entries = (FloatOctet)((IntOctet)*entries & PairSpreading[mask].isSet);
}

/* The other way round. It spoils what follows the stored values, up to PAIR in all. */
INLINED void PairGather(PairMask mask, const FloatOctet *entries, float value[])
{
  FloatOctetPermute(entries, &PairSetBits[mask], (FloatOctet *)value);
}
