/* The patches, interfaces and boundaries of GeoPDEs and G+Smo files, in each of their forms, and what is refused in them. */
/* ranks: 1 3 */
#include "support/patchfiles.h"

/* Two unit squares side by side. The second is upside down, so the interface is reversed. */
#define LEFT       "1 1\n2 2\n0 0 1 1\n0 0 1 1\n0 1 0 1\n0 0 1 1\n1 1 1 1\n"
#define RIGHT      "1 1\n2 2\n0 0 1 1\n0 0 1 1\n1 2 1 2\n1 1 0 0\n1 1 1 1\n"
#define NAMED      "PATCH 1\n" LEFT "PATCH 2\n" RIGHT
#define INTERFACE  "INTERFACE 1\n1 2\n2 1\n-1\n"
#define SUBDOMAIN  "SUBDOMAIN 1\n1 2\n"
#define BOUNDARIES "EXTERNAL BOUNDARY 7\n1\n1 1\n2nd boundary\n1\n2 2\n"
#define TWO_TEXT   "2 2 2 1 1\n" NAMED INTERFACE SUBDOMAIN BOUNDARIES

/* The knots 0 0 1 1 in base 64. */
#define BINARY_KNOTS                                                                                                                       \
  "<Basis type=\"BSplineBasis\"><KnotVector degree=\"1\" "                                                                                 \
  "format=\"B64Float64\">AAAAAAAAAAAAAAAAAAAAAAAAAAAAAPA/AAAAAAAA8D8=</KnotVector></Basis>"
#define BINARY_BASIS "<Basis type=\"TensorBSplineBasis2\">" BINARY_KNOTS BINARY_KNOTS "</Basis>"

#define GEOMETRY(id, coefs) "<Geometry id=\"" id "\">" TRAPEZOID_BASIS "<coefs geoDim=\"3\">" coefs "</coefs></Geometry>"
#define TWO_XML                                                                                                                            \
  "<xml><MultiPatch id=\"7\"><patches type=\"id_index\">7 5</patches>\n<interfaces>7 2 5 1 0 1 1 0</interfaces>\n"                         \
  "<boundary>7 1 5 2</boundary></MultiPatch>" GEOMETRY("1", "0 0 0 9 0 0 0 9 0 9 9 0") GEOMETRY("5", "1 1 0 2 1 0 1 0 0 2 0 0")            \
      GEOMETRY("7", "0 0 0 1 0 0 0 1 0 1 1 0") "</xml>"

static PetscErrorCode CheckTwoSquares(const char name[], PetscInt choice, PetscInt boundaries)
{
  DomainParts parts;

  PetscFunctionBegin;
  PetscCall(ReadGeometry(PETSC_COMM_WORLD, name, choice, &parts));
  Check(parts.patches == 2 && parts.interfaces == 1 && parts.boundaries == boundaries && parts.sides == 2, "%s has other counts", name);
  const Interface    *interface = parts.interface;
  const BoundarySide *side      = parts.side;

  Check(parts.patch[0]->coordinates == 2 && parts.patch[0]->control[0][1] == 1 && parts.patch[1]->control[0][1] == 2,
        "%s has other patches", name);
  Check(interface->patch == 0 && interface->side == 1 && interface->glue.patch == 1 && interface->glue.side == 0, "%s glues other sides",
        name);
  Check(interface->oriented && interface->glue.direction[1] == 1 && interface->glue.reversed[1], "%s has another orientation", name);
  Check(side[0].patch == 0 && side[0].side == 0 && side[0].boundary == 1, "%s has another first boundary", name);
  Check(side[1].patch == 1 && side[1].side == 1 && side[1].boundary == boundaries, "%s has another last boundary", name);
  PetscCall(DomainPartsFree(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefused(const char text[], const char from[], const char to[], const char message[])
{
  DomainParts parts;

  PetscFunctionBegin;
  CheckFails(ReadGeometry(PETSC_COMM_WORLD, SaveEdited(text, from, to), PETSC_DECIDE, &parts), message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGeoPDEs(void)
{
  const char *const versions[] = {TWO_TEXT,
                                  "2 2 2 1\n" NAMED INTERFACE                               BOUNDARIES,
                                  "2 2 2 1\n" NAMED INTERFACE SUBDOMAIN                     BOUNDARIES,
                                  "# nurbs mesh v.0.7\n2 2 1 1\n" NAMED INTERFACE SUBDOMAIN BOUNDARIES,
                                  "2 2 1 1\n" NAMED INTERFACE SUBDOMAIN                     BOUNDARIES,
                                  "2 2 1\n" LEFT RIGHT INTERFACE                            BOUNDARIES};
  FileContents      basis;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(versions); k++) PetscCall(CheckTwoSquares(SaveText(versions[k]), PETSC_DECIDE, 2));
  PetscCall(CheckRefused(TWO_TEXT, "2 1\n-1", "3 1\n-1", "line 20: there is no patch 3"));
  PetscCall(CheckRefused(TWO_TEXT, "2 1\n-1", "2 5\n-1", "line 20: there is no side 5"));
  PetscCall(CheckRefused(TWO_TEXT, "-1", "0", "line 21: an orientation flag is 0"));
  PetscCall(CheckRefused(TWO_TEXT, "2 2 2 1 1", "2 2 2 0 1", "line 18: \"INTERFACE 1\" is one more"));
  PetscCall(CheckRefused(TWO_TEXT, "7\n1\n", "7\n0\n", "line 26: expected the name of a boundary"));
  PetscCall(CheckRefused(TWO_TEXT, "boundary\n1\n", "boundary\n2\n", "the file is cut off"));
  PetscCall(CheckRefused(TWO_TEXT, SUBDOMAIN BOUNDARIES, "", "the file is cut off: a subdomain"));
  CheckFails(ReadBasis(PETSC_COMM_WORLD, SaveText(TWO_TEXT), PETSC_DECIDE, &basis), "-dm_thb_geometry");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGismo(void)
{
  FileContents basis;
  Nurbs       *alone;

  PetscFunctionBegin;
  PetscCall(CheckTwoSquares(SaveText(TWO_XML), PETSC_DECIDE, 2));
  PetscCall(CheckTwoSquares(SaveText(TWO_XML), 2, 2));
  PetscCall(CheckTwoSquares(SaveEdited(TWO_XML, "0 1 1 0<", "1 1 0 0<"), PETSC_DECIDE, 2));
  PetscCall(CheckTwoSquares(SaveEdited(TWO_XML, "<boundary>", "<boundary name=\"ends\">"), PETSC_DECIDE, 1));
  PetscCall(CheckTwoSquares(SaveEdited(TWO_XML, "7 1 5 2", "7 1</boundary><boundary/><boundary>5 2"), PETSC_DECIDE, 3));
  PetscCall(CheckTwoSquares(SaveEdited(TWO_XML, "\"5\">" TRAPEZOID_BASIS, "\"5\">" BINARY_BASIS), PETSC_DECIDE, 2));
  PetscCall(ReadOnePatch(SaveText(TWO_XML), 0, &alone));
  CheckClose(alone->control[0][1], 9, 0);
  PetscCall(NurbsDestroy(&alone));
  PetscCall(CheckRefused(TWO_XML, ">7 5<", ">7 5 7<", "names the id 7 twice"));
  PetscCall(CheckRefused(TWO_XML, ">7 5<", ">7 6<", "names the id 6, but no"));
  PetscCall(CheckRefused(TWO_XML, "7 2 5 1", "7 2 1 1", "line 2: no patch of the <MultiPatch> has the id 1"));
  PetscCall(CheckRefused(TWO_XML, "0 1 1 0<", "0 1 1<", "line 2: <interfaces> holds 7 numbers"));
  PetscCall(CheckRefused(TWO_XML, "7 1 5 2", "7 0", "line 3: there is no side 0"));
  CheckFails(ReadBasis(PETSC_COMM_WORLD, SaveText(TWO_XML), 1, &basis), "-dm_thb_geometry");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(TestGeoPDEs());
  if (HAVE_XML) PetscCall(TestGismo());
  else Skip("G+Smo files need libxml2");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
