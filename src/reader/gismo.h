/* What the two parts of the reader of G+Smo's XML share. */
#pragma once
#include "reader/xml.h"

/* gismo.c */
/* These read an element into an empty spline. */
PetscErrorCode ReadGeometryElement(Reader *reader, const xmlNode *geometry, Spline *spline);
PetscErrorCode ReadBasisElement(Reader *reader, const xmlNode *basis, Spline *spline);
