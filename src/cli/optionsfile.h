/* Brings a file of options into the form in which PETSc splits a string of them. This runs before PetscInitialize(). */
#pragma once
#include "library.h"

/* Gives the text in UTF-8. Returns errno, which is EILSEQ if it is no text. The caller frees it with free(), also after an error. */
int OptionsFileRead(const char filename[], char **text);
/* Whether PETSc has to read the file itself: for YAML, aliases, or a variable in its name. The text may be NULL. */
PetscBool OptionsFileIsForPetsc(const char filename[], const char text[]);
/* Leaves only spaces between the words, and only double quotes around them. Returns the quote that is not closed, or NULL. */
const char *OptionsTextSimplify(char text[], PetscBool comments);
