/* The XML format of G+Smo: tensor-product and hierarchical bases, and geometries on them. */
#include "reader/text.h"
#if defined(BPXTHB_HAVE_LIBXML2)
  #include "reader/gismo.h"
  #include "reader/xmlnumbers.h"

static PetscErrorCode ReadUniformKnots(Reader *reader, const xmlNode *element, Index degree, KnotVector *knots)
{
  const PetscInt line = XmlLine(element);
  Index          functions;

  PetscFunctionBegin;
  ReaderCall(reader, XmlInteger(reader, element, "csize", &functions));
  ReaderCheck(functions <= MAX_DERIVED_POINTS, reader, line, "csize %" PetscInt64_FMT " exceeds the limit of %d", functions,
              MAX_DERIVED_POINTS);
  ReaderCall(reader, KnotVectorCheckSize(reader, line, degree, functions));
  *knots = (KnotVector){(PetscInt)degree, (PetscInt)(functions + degree + 1), line, NULL};
  PetscCall(PetscMalloc1(knots->count, &knots->value));
  for (PetscInt i = 0; i < knots->count; i++)
    knots->value[i] = PetscClipInterval((PetscReal)(i - degree) / (PetscReal)(functions - degree), 0, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadListedKnots(Reader *reader, const xmlNode *element, Index degree, KnotVector *knots)
{
  XmlNumbers numbers;

  PetscFunctionBegin;
  ReaderCall(reader, XmlNumbersOpen(reader, element, -1, "knots", &numbers));
  const PetscInt line = numbers.text.line, count = numbers.count;

  ReaderCall(reader, KnotVectorCheckSize(reader, line, degree, count - degree + (reader->shortKnots ? 1 : -1)));
  *knots = (KnotVector){(PetscInt)degree, count, line, NULL};
  PetscCall(PetscMalloc1(count, &knots->value));
  for (PetscInt i = 0; i < count; i++) ReaderCall(reader, XmlNumbersNext(reader, &numbers, &knots->value[i]));
  if (reader->shortKnots && KnotVectorMayBeShort(knots)) PetscCall(KnotVectorAddOutermost(knots));
  ReaderCall(reader, KnotVectorCheckSize(reader, line, degree, KnotVectorFunctions(knots)));
  PetscCall(KnotVectorCheck(reader, knots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKnots(Reader *reader, const xmlNode *element, KnotVector *knots)
{
  const PetscBool uniform = XmlAttributeIs(element, "mode", "uniform");
  Index           degree;

  PetscFunctionBegin;
  ReaderCheck(uniform || XmlAttributeIs(element, "mode", ""), reader, XmlLine(element),
              "the only mode of a <KnotVector> is uniform; list the knots instead");
  ReaderCall(reader, XmlInteger(reader, element, "degree", &degree));
  PetscCall(uniform ? ReadUniformKnots(reader, element, degree, knots) : ReadListedKnots(reader, element, degree, knots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The D of a type that is `stem` followed by D; 0 for other types. */
static PetscInt TypeDimension(const xmlNode *basis, const char stem[])
{
  char type[32];

  for (int dim = 1; dim <= 3; dim++) {
    (void)snprintf(type, sizeof(type), "%s%d", stem, dim);
    if (XmlAttributeIs(basis, "type", type)) return dim;
  }
  return 0;
}

static PetscErrorCode CheckType(Reader *reader, const xmlNode *basis, PetscBool known)
{
  const Text type = XmlAttribute(basis, "type");

  PetscFunctionBegin;
  ReaderCheck(known, reader, type.line,
              "a basis of type \"%.*s\" cannot be read here; the types are B-spline, NURBS, HB and THB in 1 to 3 dimensions",
              TextQuoted(type), type.at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDirection(Reader *reader, const xmlNode *basis, Spline *spline)
{
  const xmlNode *knots;

  PetscFunctionBegin;
  ReaderCall(reader, CheckType(reader, basis, XmlAttributeIs(basis, "type", "BSplineBasis")));
  ReaderCall(reader, XmlOnlyChild(reader, basis, "KnotVector", &knots));
  PetscCall(ReadKnots(reader, knots, &spline->knots[spline->dim++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTensorBasis(Reader *reader, const xmlNode *basis, Spline *spline)
{
  const PetscInt dim = TypeDimension(basis, "TensorBSplineBasis"), found = XmlCount(basis, "Basis");

  PetscFunctionBegin;
  if (!dim) PetscCall(ReadDirection(reader, basis, spline));
  else {
    ReaderCheck(found == dim, reader, XmlLine(basis), "expected %" PetscInt_FMT " directions but found %" PetscInt_FMT, dim, found);
    ForChildren (direction, basis, "Basis") ReaderCall(reader, ReadDirection(reader, direction, spline));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the part of the box that lies in the domain, if that refines anything. */
static PetscErrorCode ReadBox(Reader *reader, const xmlNode *element, const Index cells[], Spline *spline)
{
  LevelBox box = {0, 0, {{0, 0, 0}, {1, 1, 1}}};
  Text     text;

  PetscFunctionBegin;
  ReaderCall(reader, XmlInteger(reader, element, "level", &box.level));
  ReaderCheck(box.level <= MAX_BOX_LEVEL, reader, XmlLine(element), "level %" PetscInt64_FMT " exceeds the limit of %d", box.level,
              MAX_BOX_LEVEL);
  ReaderCall(reader, XmlContent(reader, element, &text));
  ReaderCall(reader, TextExpect(reader, text, 2 * spline->dim, "corner indices"));
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, TextInteger(reader, &text, &box.cells.lo[d]));
  for (PetscInt d = 0; d < spline->dim; d++) {
    ReaderCall(reader, TextInteger(reader, &text, &box.cells.hi[d]));
    ReaderCheck(box.cells.lo[d] <= box.cells.hi[d], reader, text.line,
                "the box runs backwards from %" PetscInt64_FMT " to %" PetscInt64_FMT "; give the lower corner, then the upper",
                box.cells.lo[d], box.cells.hi[d]);
    ReaderCheck(!box.level || KnotVectorIsClamped(&spline->knots[d]), reader, spline->knots[d].place,
                "a basis with boxes needs its end knots repeated degree + 1 times");
    ReaderCheck(box.cells.lo[d] <= cells[d] << box.level, reader, XmlLine(element),
                "the box lies outside the domain, which has %" PetscInt64_FMT
                " cells of its level along direction %d; correct or remove it",
                cells[d] << box.level, (int)d);
    box.cells.hi[d] = PetscMin(box.cells.hi[d], cells[d] << box.level);
  }
  if (box.level && !BoxIsEmpty(&box.cells)) spline->box[spline->boxes++] = box;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBoxes(Reader *reader, const xmlNode *basis, Spline *spline)
{
  Index cells[3] = {0};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < spline->dim; d++) cells[d] = KnotVectorCells(&spline->knots[d]);
  PetscCall(PetscMalloc1(XmlCount(basis, "box"), &spline->box));
  ForChildren (box, basis, "box") ReaderCall(reader, ReadBox(reader, box, cells, spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rational and hierarchical bases wrap a tensor-product one. *weights stays as it is unless the basis is rational. */
static PetscErrorCode ReadAnyBasis(Reader *reader, const xmlNode *basis, Spline *spline, const xmlNode **weights)
{
  const PetscInt rational = XmlAttributeIs(basis, "type", "NurbsBasis") ? 1 : TypeDimension(basis, "TensorNurbsBasis");
  const PetscInt hb = TypeDimension(basis, "HBSplineBasis"), thb = TypeDimension(basis, "THBSplineBasis"), dim = rational + hb + thb;
  const xmlNode *tensor = basis;

  PetscFunctionBegin;
  ReaderCheck(!XmlAttributeIs(basis, "manualLevels", "true"), reader, XmlLine(basis),
              "manualLevels are not supported: each level must bisect the one before");
  if (dim) ReaderCall(reader, XmlOnlyChild(reader, basis, "Basis", &tensor));
  ReaderCall(reader, ReadTensorBasis(reader, tensor, spline));
  ReaderCheck(!dim || dim == spline->dim, reader, XmlLine(tensor),
              "a basis of dimension %" PetscInt_FMT " stands inside one of dimension %" PetscInt_FMT, spline->dim, dim);
  spline->truncated = (PetscBool)!hb;
  if (rational) PetscCall(XmlOnlyChild(reader, basis, "weights", weights));
  else ReaderCheck(!XmlCount(basis, "weights"), reader, XmlLine(basis), "this basis has <weights>, but its type is not a NURBS type");
  if (hb || thb) PetscCall(ReadBoxes(reader, basis, spline));
  else ReaderCheck(!XmlCount(basis, "box"), reader, XmlLine(basis), "this basis has a <box>, but its type is not an HB or THB type");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With boxes, the number of points is checked when the spline is flattened. */
static PetscErrorCode ReadPoints(Reader *reader, const xmlNode *coefs, Spline *spline)
{
  const PetscBool planes = XmlAttributeIs(coefs, "order", "coordinates");
  Index           coordinates;
  XmlNumbers      numbers;

  PetscFunctionBegin;
  spline->place = XmlLine(coefs);
  ReaderCall(reader, XmlInteger(reader, coefs, "geoDim", &coordinates));
  ReaderCall(reader, SplineCheckCoordinates(reader, spline->place, spline->dim, coordinates));
  const PetscInt r = (PetscInt)coordinates;

  spline->coordinates = r;
  ReaderCall(reader, XmlNumbersOpen(reader, coefs, spline->boxes ? -1 : r * SplineFunctions(spline), "coordinates", &numbers));
  ReaderCheck(numbers.count && numbers.count % r == 0, reader, spline->place,
              "%" PetscInt_FMT " numbers do not make points of %" PetscInt_FMT " coordinates; the data are cut off or geoDim is wrong",
              numbers.count, r);
  PetscCall(SplineAllocatePoints(spline, numbers.count / r));
  for (PetscInt k = 0, n = spline->points; k < r * n; k++)
    ReaderCall(reader, XmlNumbersNext(reader, &numbers, planes ? &spline->point[k % n][k / n] : &spline->point[k / r][k % r]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWeights(Reader *reader, const xmlNode *weights, Spline *spline)
{
  XmlNumbers numbers;
  PetscReal  weight;

  PetscFunctionBegin;
  ReaderCall(reader, XmlNumbersOpen(reader, weights, spline->points, "weights", &numbers));
  for (PetscInt i = 0; i < spline->points; i++) {
    ReaderCall(reader, XmlNumbersNext(reader, &numbers, &weight));
    ReaderCall(reader, SplineSetWeight(reader, numbers.text.line, spline, i, weight));
    for (PetscInt c = 0; c < 3; c++) spline->point[i][c] *= weight;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds out whether the number of control points fits knot vectors that lack their outermost knots. The format has no other count. */
static PetscErrorCode InferShortKnots(Reader *reader, const xmlNode *geometry, const xmlNode *basis)
{
  Reader         trial  = {.name = "", .shortKnots = PETSC_TRUE};
  Spline         spline = {0};
  const xmlNode *coefs = XmlFind(geometry->children, "coefs"), *weights = NULL;
  Index          coordinates = 0;
  XmlNumbers     numbers;

  PetscFunctionBegin;
  reader->shortKnots = PETSC_FALSE;
  if (!coefs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReadAnyBasis(&trial, basis, &spline, &weights));
  PetscCall(XmlInteger(&trial, coefs, "geoDim", &coordinates));
  if (!trial.fault.code && !spline.boxes) {
    PetscCall(XmlNumbersOpen(&trial, coefs, (PetscReal)coordinates * SplineFunctions(&spline), "coordinates", &numbers));
    reader->shortKnots = (PetscBool)!trial.fault.code;
  }
  PetscCall(SplineFree(&spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadGeometryElement(Reader *reader, const xmlNode *geometry, Spline *spline)
{
  const xmlNode *basis, *coefs, *weights = NULL;

  PetscFunctionBegin;
  ReaderCheck(!XmlCount(geometry, "transform"), reader, XmlLine(geometry),
              "a <transform> is not supported; apply it to the control points");
  ReaderCall(reader, XmlOnlyChild(reader, geometry, "Basis", &basis));
  PetscCall(InferShortKnots(reader, geometry, basis));
  ReaderCall(reader, ReadAnyBasis(reader, basis, spline, &weights));
  ReaderCall(reader, XmlOnlyChild(reader, geometry, "coefs", &coefs));
  ReaderCall(reader, ReadPoints(reader, coefs, spline));
  if (weights) PetscCall(ReadWeights(reader, weights, spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadBasisElement(Reader *reader, const xmlNode *basis, Spline *spline)
{
  const xmlNode *weights = NULL;

  PetscFunctionBegin;
  ReaderCall(reader, ReadAnyBasis(reader, basis, spline, &weights));
  ReaderCheck(!weights, reader, XmlLine(basis), "a NURBS basis cannot be a space; give the B-spline basis inside it");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
