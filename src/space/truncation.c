/* Truncation, which turns the HB basis into the THB basis.

   Write a spline of level l - 1 in the B-splines of level l, by the two-scale relation. Its truncation trunc^l leaves out the terms of
   the B-splines whose support lies in the subdomain Omega^l, which are those that have a slot. The THB function of an active B-spline b
   of level k, its mother, is

     trunc^L( ... trunc^(k+2)(trunc^(k+1)(b))),

   where L is the finest level. It is never stored: extraction.c takes these steps when they are needed. In an HB space, they leave
   nothing out. */
#include "space/truncation.h"

void Truncate(const Space *space, const Window *window, PetscScalar coefficient[])
{
  for (PetscInt k = 0, n = BoxSize(&window->box); k < n; k++)
    if (!SurvivesTruncation(space, window->slot[k])) coefficient[k] = 0;
}

Box CollectAndTruncate(const Space *space, const Window *window, const Box *box, PetscScalar value[], SparseRow *terms)
{
  const PetscBool truncated = space->truncated;
  const Box       lines     = BoxLines(*box);
  const PetscInt  width     = BoxWidth(box, 0);
  PetscInt        n         = terms->length;
  Box             rest      = BOX_EMPTY;

  ForBox (i, &lines) {
    const PetscInt *slot  = WindowAt(window, i);
    PetscInt        first = width, last = -1;

    for (PetscInt k = 0; k < width; k++) {
      if (value[k] == 0) continue;
      if (slot[k] >= 0) {
        terms->column[n]  = slot[k];
        terms->value[n++] = value[k];
        if (truncated) {
          value[k] = 0;
          continue;
        }
      }
      first = PetscMin(first, k);
      last  = k;
    }
    BoxIncludeLine(&rest, i, first, last);
    value += width;
  }
  terms->length = n;
  return rest;
}

Box WindowSurvivors(const Window *window, const Space *space, const Box *part)
{
  const Box lines     = BoxLines(*part);
  Box       survivors = BOX_EMPTY;

  ForBox (i, &lines) {
    const PetscInt *slot  = WindowAt(window, i);
    PetscInt        first = 0, last = BoxWidth(part, 0) - 1;

    while (first <= last && !SurvivesTruncation(space, slot[first])) first++;
    while (first <= last && !SurvivesTruncation(space, slot[last])) last--;
    BoxIncludeLine(&survivors, i, first, last);
  }
  return survivors;
}
