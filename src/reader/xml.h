/* XML documents through libxml2, with lines that can be trusted. No other file or host is ever opened. */
#pragma once
#include "reader/text.h"
#include <libxml/tree.h>

/* Overwrites parts of the text. There is no document after a refusal; otherwise the caller frees it with xmlFreeDoc(). */
PetscErrorCode XmlParse(Reader *reader, char text[], xmlDoc **document);

PetscInt  XmlLine(const xmlNode *element);
PetscBool XmlIs(const xmlNode *node, const char name[]);
/* The first element of that name among a node and its later siblings, or NULL. */
const xmlNode *XmlFind(const xmlNode *node, const char name[]);
PetscInt       XmlCount(const xmlNode *parent, const char name[]);
/* The child of a name that must occur exactly once. */
PetscErrorCode XmlOnlyChild(Reader *reader, const xmlNode *parent, const char name[], const xmlNode **child);
#define ForChildren(child, parent, name)                                                                                                   \
  for (const xmlNode *(child) = XmlFind((parent)->children, name); child; (child) = XmlFind((child)->next, name))

/* The content of an element that holds nothing but text. */
PetscErrorCode XmlContent(Reader *reader, const xmlNode *element, Text *text);
/* The value without surrounding space; empty if the attribute is absent. */
Text XmlAttribute(const xmlNode *element, const char name[]);
/* Case is ignored, and "" matches an absent attribute. */
PetscBool      XmlAttributeIs(const xmlNode *element, const char name[], const char value[]);
PetscErrorCode XmlInteger(Reader *reader, const xmlNode *element, const char name[], Index *value);
