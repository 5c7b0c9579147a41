"""Doxygen's input filter. It prints the public header, with each manual entry of src/ in Doxygen's form above its declaration.

The entries have PETSc's form: a line "Name - summary", and then paragraphs, which may start with a title such as "Input Parameters:".
A comment that stands alone in the header starts a group of declarations, and any other describes the declaration that it touches.
"""
import re
import sys
from pathlib import Path

ENTRY = re.compile(r"^/\*(?:@C?|MC)\n  (\w+) - (.*?)\n[@M]\*/", re.MULTILINE | re.DOTALL)
DECLARATION = re.compile(r"^(?=(?:PETSC_EXTERN PetscErrorCode|#define) (\w+))", re.MULTILINE)
DIRECTIONS = {"Input": "in", "Output": "out", "Input/Output": "in,out"}

HEADER = Path(sys.argv[1])
TEXT = HEADER.read_text(encoding="utf-8")
DECLARED = set(re.findall(r"\b(?:DMTHB|PC_?BPXTHB)\w*", TEXT))


def code(quoted: re.Match[str]) -> str:
    return f"<tt>{'#' if quoted[1] in DECLARED else ''}{quoted[1]}</tt>"


def inline(text: str) -> str:
    """Plain text on one line. What stands in backquotes becomes code, and a link if the header declares it."""
    escaped = re.sub(r"([\\@&$#<>%\"])", r"\\\1", " ".join(text.split()))
    return re.sub(r"`([^`]+)`", code, escaped)


def items(lines: str) -> list[tuple[str, str]]:
    """The name and the meaning of each item of a list, which starts with +, . or - in the first column."""
    parts = [inline(item).partition(" - ") for item in re.split(r"^[-+.] ", lines, flags=re.MULTILINE)[1:]]
    return [(name, meaning) for name, _, meaning in parts]


def convert_paragraph(paragraph: str) -> str:
    if paragraph.startswith(".seealso:"):
        return "@see " + inline(paragraph.removeprefix(".seealso:"))
    if paragraph.startswith("  Level:"):
        return "@par Level\n" + inline(paragraph.removeprefix("  Level:"))
    first, _, rest = paragraph.partition("\n")
    title = first.strip().removesuffix(":")
    if re.fullmatch(r"\S+ Parameters?", title):
        return "\n".join(f"@param[{DIRECTIONS[title.split()[0]]}] {name} {meaning}" for name, meaning in items(rest))
    if title.startswith("Options Database Key"):
        return f"@par {title}\n" + "<br>\n".join(f"<tt>{name}</tt>: {meaning}" for name, meaning in items(rest))
    if title == "References":
        return f"@par {title}\n" + "<br>\n".join(meaning for _, meaning in items(rest))
    if title in ("Note", "Notes"):
        return f"@par {title}\n{inline(rest)}"
    return inline(paragraph)


def convert_entry(entry: str) -> str:
    """Further paragraphs of the notes stay under their title."""
    summary, *paragraphs = entry.split("\n\n")
    parts, in_notes = [f"@brief {inline(summary)}"], False
    for part in map(convert_paragraph, paragraphs):
        if part.startswith("@"):
            in_notes = part.startswith("@par Note")
        parts.append(f"@par\n{part}" if in_notes and not part.startswith("@") else part)
    return "\n\n".join(parts)


def convert_comments(paragraph: str) -> str:
    paragraph = re.sub(r"\A/\*(.*?)\*/", lambda found: f"/** {inline(found[1])} */", paragraph, flags=re.DOTALL)
    return re.sub(r"(?<=; ) */\*(.*?)\*/", lambda found: f"/**< {inline(found[1])} */", paragraph)


def main() -> None:
    sources = "".join(path.read_text(encoding="utf-8") for path in sorted(HEADER.parents[1].glob("src/*/*.c")))
    entries = {name: convert_entry(entry) for name, entry in ENTRY.findall(sources)}
    declarations = TEXT.partition("#define BPXTHB_H\n")[2].removesuffix("#endif\n")
    titles = ["The DM and the PC"]
    print(f"/** @defgroup group0 {titles[0]}\n@{{ */")
    for paragraph in declarations.split("\n\n"):
        heading = re.fullmatch(r"/\* ([^\n]*) \*/", paragraph)
        if heading:
            print(f"/** @}} */\n/** @defgroup group{len(titles)} {heading[1]}\n@{{ */")
            titles.append(heading[1])
        else:
            print(DECLARATION.sub(lambda found: f"/** {entries.pop(found[1], '')} */\n", convert_comments(paragraph)))
    print("/** @} */")
    # The entries that are left describe the PC types that only options can name.
    for name, entry in entries.items():
        print(f"/** @page {name} {name}\n{entry} */")
    links = [f"@ref group{number}" for number in range(len(titles))] + [f"@subpage {name}" for name in entries]
    print("/** @mainpage The C interface\nThe header <tt>bpxthb.h</tt> has these parts. The box at the top finds any name.")
    print("<ul>", *(f"<li>{link}" for link in links), "</ul> */", sep="\n")


main()
