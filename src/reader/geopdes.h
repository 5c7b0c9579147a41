/* What the two parts of the reader of GeoPDEs text share. */
#pragma once
#include "reader/text.h"

/* The counts of the first line. */
typedef struct {
  Index dim, coordinates, patches, interfaces, subdomains;
} Header;

/* geopdes.c */
/* Splits off the next line that holds more than a comment, without its comment. It is empty at the end of the file. */
Text NextLine(Text *file);
/* The same for a line that must hold `count` numbers, which `what` names. */
PetscErrorCode NextNumbers(Reader *reader, Text *file, PetscReal count, const char what[], Text *line);

/* records.c */
PetscErrorCode ReadInterfaceRecords(Reader *reader, Text *file, const Header *header, DomainParts *parts);
/* Skips the subdomains, and reads the boundaries up to the end of the file. */
PetscErrorCode ReadBoundaryRecords(Reader *reader, Text file, const Header *header, DomainParts *parts);
