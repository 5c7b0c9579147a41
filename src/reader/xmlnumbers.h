#pragma once
#include "reader/xml.h"

/* The numbers of a <KnotVector>, <coefs> or <weights> of G+Smo, in decimal or as little-endian doubles in base 64. */
typedef struct {
  Text      text;
  PetscBool base64;
  PetscInt  count;
  unsigned  bits, held; /* decoded, but not yet used */
} XmlNumbers;

/* Counts the numbers, and refuses another count than `expected`, unless that is negative. `what` names them, in the plural. */
PetscErrorCode XmlNumbersOpen(Reader *reader, const xmlNode *element, PetscReal expected, const char what[], XmlNumbers *numbers);
/* May be called numbers->count times. */
PetscErrorCode XmlNumbersNext(Reader *reader, XmlNumbers *numbers, PetscReal *value);
