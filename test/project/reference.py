"""The function reference of `make docs` shows every word of every manual entry, and links what the entries refer to."""
import html
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(os.environ["ROOT"])
if not shutil.which("doxygen"):
    print("Skipped: there is no Doxygen")
    sys.exit()


def words(text):
    return " ".join(re.findall(r"\w+", text))


environment = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
subprocess.run(["make", "-C", ROOT, "run-doxygen", f"BUILD={Path.cwd()}"], env=environment, check=True, stdout=subprocess.PIPE)
pages = "".join(path.read_text(encoding="utf-8") for path in Path("docs").glob("*.html"))
shown = words(html.unescape(re.sub(r"<[^>]*>", " ", pages)))
header = (ROOT / "include/bpxthb.h").read_text(encoding="utf-8")
sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("src/*/*.c"))
entries = re.findall(r"^/\*(?:@C?|MC)\n  \w+ - (.*?)[@M]\*/", sources, re.MULTILINE | re.DOTALL)
functions = re.findall(r"PETSC_EXTERN PetscErrorCode (\w+)", header)
assert len(entries) >= len(functions) > 0

for line in "".join(entries).splitlines():
    text = re.sub(r"^\.seealso:|^  \S+ Parameters?:$", "", line)
    assert words(text) in shown, f"The reference lacks the line: {line}"
for name in functions:
    assert re.search(rf'<h2 class="memtitle">.*\b{name}\(\)</h2>', pages), f"{name} has no section"
for name in re.findall(r"`((?:DMTHB|PCBPXTHB)\w*(?:\(\))?)`", "".join(re.findall(r"^\.seealso:.*", sources, re.MULTILINE))):
    assert f">{name}</a>" in pages, f"The reference has no link to {name}"
