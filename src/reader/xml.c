#include "reader/text.h"
#if defined(BPXTHB_HAVE_LIBXML2)
  #include "reader/xml.h"
  #include <libxml/SAX2.h>
  #include <libxml/parser.h>

/* Overwrites with spaces each stretch from `open` to `close`, and keeps the lines. */
static void Blank(char text[], const char open[], const char close[])
{
  for (char *c = text; *c; c++) {
    if (*c != *open || strncmp(c, open, strlen(open)) != 0) continue;
    const char *end = strstr(c + strlen(open), close);

    if (!end) return;
    end += strlen(close) - 1;
    for (; c < end; c++)
      if (*c != '\n') *c = ' ';
    *c = ' ';
  }
}

/* A node's own line number has only 16 bits. */
static void StartElement(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri, int namespaces,
                         const xmlChar **namespace, int attributes, int defaulted, const xmlChar **attribute)
{
  xmlParserCtxt *parser = context;
  xmlNode       *parent = parser->node;

  xmlSAX2StartElementNs(context, name, prefix, uri, namespaces, namespace, attributes, defaulted, attribute);
  if (parser->node != parent) parser->node->_private = (void *)(intptr_t)xmlSAX2GetLineNumber(context); // NOLINT(performance-no-int-to-ptr)
}

/* Only the first error tells the cause. */
static void RecordError(void *context, const xmlError *error)
{
  const char *message = error->message ? error->message : "";

  if (error->level == XML_ERR_FATAL)
    ReaderRefuse(((xmlParserCtxt *)context)->_private, error->line, "the XML is cut off or malformed: %.*s", (int)strcspn(message, "\n"),
                 message);
}

/* Stops before any entity can be declared. */
static void RefuseDoctype(void *context, const xmlChar *name, const xmlChar *external, const xmlChar *system)
{
  xmlParserCtxt *parser = context;

  if (!external && !system && *parser->input->cur == '>') return;
  ReaderRefuse(parser->_private, xmlSAX2GetLineNumber(context),
               "document type definitions and entities are not read; remove the <!DOCTYPE>");
  xmlStopParser(parser);
}

PetscErrorCode XmlParse(Reader *reader, char text[], xmlDoc **document)
{
  xmlParserCtxt *parser = xmlNewParserCtxt();

  PetscFunctionBegin;
  PetscCheck(parser, PETSC_COMM_SELF, PETSC_ERR_MEM, "libxml2 is out of memory");
  /* G+Smo allows comments ahead of the declaration, and "--" inside them. The declared encoding no longer holds for decoded text. */
  Blank(text, "<!--", "-->");
  Blank(text, "<?", "?>");
  parser->_private            = reader;
  parser->sax->startElementNs = StartElement;
  parser->sax->internalSubset = RefuseDoctype;
  parser->sax->serror         = (xmlStructuredErrorFunc)RecordError; /* the error is not const before libxml2 2.12 */
  /* With that handler libxml2 prints nothing. XML_PARSE_NOERROR must not be set: from 2.13 on it silences the handler too. */
  *document = xmlCtxtReadMemory(parser, text, (int)strlen(text), NULL, NULL, XML_PARSE_NONET | XML_PARSE_NOCDATA | XML_PARSE_HUGE);
  xmlFreeParserCtxt(parser);
  if (!xmlDocGetRootElement(*document)) ReaderRefuse(reader, NOWHERE, "the XML is cut off or malformed");
  if (reader->fault.code) {
    xmlFreeDoc(*document);
    *document = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt XmlLine(const xmlNode *element)
{
  return (PetscInt)(intptr_t)element->_private;
}

PetscBool XmlIs(const xmlNode *node, const char name[])
{
  return (PetscBool)(node->type == XML_ELEMENT_NODE && !strcmp((const char *)node->name, name));
}

const xmlNode *XmlFind(const xmlNode *node, const char name[])
{
  while (node && !XmlIs(node, name)) node = node->next;
  return node;
}

PetscInt XmlCount(const xmlNode *parent, const char name[])
{
  PetscInt count = 0;

  ForChildren (child, parent, name) count++;
  return count;
}

PetscErrorCode XmlOnlyChild(Reader *reader, const xmlNode *parent, const char name[], const xmlNode **child)
{
  const PetscInt count = XmlCount(parent, name);

  PetscFunctionBegin;
  *child = XmlFind(parent->children, name);
  ReaderCheck(count == 1, reader, XmlLine(parent), "<%s> must hold one <%s>, but holds %" PetscInt_FMT, parent->name, name, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Text TextOf(const xmlNode *node, PetscInt line)
{
  const char *string = node && node->type == XML_TEXT_NODE && node->content ? (const char *)node->content : "";

  return (Text){string, string + strlen(string), line};
}

PetscErrorCode XmlContent(Reader *reader, const xmlNode *element, Text *text)
{
  const xmlNode *child = element->children;

  PetscFunctionBegin;
  *text = TextOf(child, XmlLine(element));
  ReaderCheck(!child || (child->type == XML_TEXT_NODE && !child->next), reader, text->line, "<%s> must hold numbers and nothing else",
              element->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Text XmlAttribute(const xmlNode *element, const char name[])
{
  const xmlAttr *attribute = element->properties;
  Text           text;

  while (attribute && strcmp((const char *)attribute->name, name) != 0) attribute = attribute->next;
  text = TextOf(attribute ? attribute->children : NULL, XmlLine(element));
  while (text.at < text.end && *text.at == ' ') text.at++;
  while (text.at < text.end && text.end[-1] == ' ') text.end--;
  return text;
}

PetscBool XmlAttributeIs(const xmlNode *element, const char name[], const char value[])
{
  const Text text   = XmlAttribute(element, name);
  const int  length = (int)strlen(value);

  return (PetscBool)(text.end - text.at == length && !xmlStrncasecmp((const xmlChar *)text.at, (const xmlChar *)value, length));
}

PetscErrorCode XmlInteger(Reader *reader, const xmlNode *element, const char name[], Index *value)
{
  Text text = XmlAttribute(element, name);

  PetscFunctionBegin;
  *value = 0;
  ReaderCheck(TextCountWords(text) == 1, reader, text.line, "<%s> needs an attribute %s with one number", element->name, name);
  PetscCall(TextInteger(reader, &text, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
