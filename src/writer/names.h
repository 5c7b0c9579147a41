/* The names of files and fields, which are any bytes, in XML, which is UTF-8 without control characters. */
#pragma once
#include "writer/draft.h"

/* Prints a name, made legible, as the value of an attribute in double quotes. */
PetscErrorCode DraftPrintName(Draft *draft, const char name[]);
/* The path of a file beside another, with an ending in place of that one's extension. Its name, which is returned, is legible. */
const char *NameBeside(const char filename[], const char ending[], size_t size, char path[]);
