#include "smoother/masks.h"

Spreading PairSpreading[256];
IntOctet  PairSetBits[256];

void PairMasksSetUp(void)
{
  static PetscBool done = PETSC_FALSE;

  if (done) return;
  for (int mask = 0; mask < 256; mask++) {
    int count = 0;

    for (int bit = 0; bit < PAIR; bit++) {
      PairSpreading[mask].before[bit] = count;
      if (!(mask >> bit & 1)) continue;
      PairSpreading[mask].isSet[bit] = -1;
      PairSetBits[mask][count++]     = bit;
    }
  }
  done = PETSC_TRUE;
}
