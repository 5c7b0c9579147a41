"""The README and docs/ against the product: links, names, options and examples.

An example is checked according to the language of its block:

    sh      It is run. The blocks of a page follow each other as in one shell, which starts in a folder like the project's. `make` only
            says what it would do, unless it installs. Of a block that starts with the comment "Not run by the tests:" and a reason,
            only the syntax is checked.
    python  It is run in the same way.
    output  The example before it must print these lines, in order. Times may differ, and so may iterations by one.
    c       Its lines must stand, in order, in a tutorial or a test. manual-examples.c runs those that stand nowhere else.
"""
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT, BUILD, PETSC = (Path(os.environ[name]) for name in ("ROOT", "BUILD", "PETSC_PREFIX"))
PAGES = {page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NOT_RUN = re.compile(r"(#!.*\n)?# Not run by the tests: \S")
# What an example says if this machine lacks an optional part.
LACKING = re.compile(r".*(PETSc with HDF5|without libxml2|No module named|ex\d+\.c: No such file|petscksp\.mod|finclude/\w+\.h: No such).*")
faults = []


def expect(condition, page, message):
    if not condition:
        faults.append(f"{page.relative_to(ROOT)}: {message}")


def sources(*patterns):
    return [path.read_text(encoding="utf-8") for pattern in patterns for path in ROOT.glob(pattern)]


def prose(page):
    return BLOCK.sub("", PAGES[page])


def quoted(page):
    return re.findall(r"`([^`]+)`", prose(page))


def anchors(page):
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)}


def links(page):
    return [link.partition("#")[::2] for link in re.findall(r"\]\(([^)]+)\)", prose(page)) if "://" not in link]


def check_links():
    for page in PAGES:
        for path, anchor in links(page):
            target = Path(os.path.normpath(page.parent / path)) if path else page
            expect(target.exists() and (not anchor or anchor in anchors(target)), page, f"the link to {path} {anchor} is broken")
        for path in filter(re.compile(r"(\.ci|conf|docs|include|python|src|test|tutorials)/[\w./-]*$").match, quoted(page)):
            expect((ROOT / path).exists(), page, f"{path} does not exist")
    readme = ROOT / "README.md"
    for page in set(PAGES) - {readme, *(ROOT / path for path, _ in links(readme))}:
        expect(False, readme, f"there is no link to {page.name}")
    for image in set(ROOT.glob("docs/images/*")) - {page.parent / path for page in PAGES for path, _ in links(page)}:
        expect(False, image, "no page shows it")


def check_names():
    [header] = sources("include/bpxthb.h")
    ours = re.compile(r"\b(?:DMTHB|PC_?BPXTHB|BPXTHB)\w+")
    events = "".join(sources("src/pc/package.c", "src/operations/type.c"))
    targets = re.findall(r"^([\w-]+):.*## ", "".join(sources("makefile", "conf/*.mk")), re.MULTILINE)
    for page, text in PAGES.items():
        for name in set(ours.findall(text)) - set(ours.findall(header)):
            expect(f'"{name}"' in events, page, f"the header has no {name}")
        for target in re.findall(r"`make ([a-z][\w-]*)(?:`| [A-Z])", text):
            expect(target in targets, page, f"`make help` has no target {target}")
    version = ".".join(re.findall(r"#define BPXTHB_VERSION_\w+ +(\d+)", header))
    expect(f"\nversion: {version}\n" in sources("CITATION.cff")[0], ROOT / "CITATION.cff", f"the version is not {version}")


def check_messages():
    """What the page on failures puts in double quotes is a part of one of our messages."""
    page = ROOT / "docs/troubleshooting.md"
    code = re.sub(r'"\s+"', "", "".join(sources("src/*/*.c", "python/bpxthb/*.py", "conf/dependencies")))
    for message in re.findall(r'"([^"]+)"', prose(page)):
        expect(message in code, page, f"no message says '{message}'")


def check_report():
    page = ROOT / "docs/program.md"
    options = "-source 0 -exact x -estimate -condition -report report.json"
    subprocess.run([BUILD / "bin/bpxthb", *options.split()], check=True, stdout=subprocess.PIPE)
    report = json.loads(Path("report.json").read_text(encoding="utf-8"))
    fields = {f"seconds.{name}" for name in report.pop("seconds")} | set(report)
    expect(fields <= set(quoted(page)), page, f"the fields {fields - set(quoted(page))} are missing")


def check_manual_entries():
    """Each public function has an entry above its definition that says who calls it, and lists exactly its parameters."""
    [header] = sources("include/bpxthb.h")
    entry = re.compile(r"/\*@C?\n  (\w+) - ((?:(?!@\*/).)*)@\*/\nPetscErrorCode \1\(", re.DOTALL)
    entries = {name: (path, text) for path in ROOT.glob("src/*/*.c") for name, text in entry.findall(path.read_text(encoding="utf-8"))}
    for name, arguments in re.findall(r"PETSC_EXTERN PetscErrorCode (\w+)\(([^)]*)\)", header):
        expect(name in entries, ROOT / "include/bpxthb.h", f"{name} has no manual entry")
        if name not in entries:
            continue
        path, text = entries[name]
        declared = set(re.findall(r"(\w+)(?:\[\w*\])*(?:,|$)", arguments)) - {"void"}
        lists = "".join(re.findall(r"^  (?:Input|Output|Input/Output) Parameters?:\n((?:.+\n)+)", text, re.MULTILINE))
        listed = set(re.findall(r"^[-+.] (\w+) +- \S", lists, re.MULTILINE))
        expect(listed == declared, path, f"the entry of {name} and its declaration differ in {sorted(listed ^ declared)}")
        expect(re.search(r"^  (Not |Logically )?Collective", text, re.MULTILINE), path, f"the entry of {name} does not say who calls it")


def options_from(shown, *patterns):
    """The options in those sections of -help whose titles stand in these sources, each with the function that it refers to."""
    code = "".join(sources(*patterns))
    sections = [section.strip().partition("\n") for section in re.split(r"^-{9,}$|^(?=  \w+ options$)", shown, flags=re.MULTILINE)]
    lines = "\n".join(body for title, _, body in sections if title and f'"{title.rstrip(":")}"' in code)
    return dict(re.findall(r"^  (-\w+).*\((\w+)\)$", lines, re.MULTILINE))


def check_options():
    shown = subprocess.run([BUILD / "bin/bpxthb", "-help"], check=True, stdout=subprocess.PIPE, text=True).stdout
    known = {"-dm_view", *re.findall(r"(?<![\w-])-[a-z]\w*", shown)}
    library, program = options_from(shown, "src/dm/*.c", "src/pc/*.c"), options_from(shown, "src/cli/*.c")
    assert "-dm_refine" in library and "-pc_bpxthb_type" in library and "-source" in program, shown
    [tested] = sources("test/dm/options.c")
    page = ROOT / "docs/options.md"
    for option, setter in library.items():
        expect(re.search(rf"^\|.*`{option}\b.*\| `{setter}` \|$", PAGES[page], re.MULTILINE), page, f"no row has {option} and {setter}")
        expect(re.search(rf"{option[1:]}\b", tested), ROOT / "test/dm/options.c", f"{option} is not tested")
    for page, options in (page, library), (ROOT / "docs/program.md", program):
        named = {option for text in quoted(page) for option in re.findall(r"^-[a-z]\w+", text)}
        expect(named >= set(options), page, f"{set(options) - named} are missing")
        for option in named - known:
            expect(option.endswith("_"), page, f"-help has no {option}")
    for page, text in PAGES.items():
        for option in set(re.findall(r"(?<![\w-])-(?:dm_thb|pc_bpxthb|adapt)\w*", text)) - known:
            expect(option.endswith("_") and any(name.startswith(option) for name in known), page, f"-help has no {option}")


def statements(code):
    """The lines of C code, without comments, PetscCall() and white space."""
    code = re.sub(r"PetscCall\((.*)\);", r"\1;", re.sub(r"/\*.*?\*/", "", code, flags=re.DOTALL))
    return [line for line in re.sub(r"[ \t]", "", code).splitlines() if line]


def is_excerpt(block, source):
    rest = iter(source)
    return all(line in rest for line in block)


def make_tools(folder):
    """The commands that the pages use, for this build. `make` only says what it would do, but installs what is already built."""
    make = shlex.join([shutil.which("make"), "-C", str(ROOT), f"BUILD={BUILD}"])
    built = shlex.join(f"--assume-old={BUILD / path}" for path in ("lib/libbpxthb.so", "bin/bpxthb"))
    real = "PATH=" + shlex.quote(f"{BUILD}/bin:{os.environ['PATH']}")  # without these tools, which would call themselves
    launch = f'{real} {os.environ["MPIEXEC"]} "${{@/#python3/{sys.executable}}}"'
    tools = {"make": f'export {real}; if [ "$1" = install ]; then {make} {built} "$@"; else {make} --dry-run "$@"; fi',
             "mpiexec": launch, "mpicc": f'{real} {os.environ["CC"]} "$@"',
             "python3": f'{shlex.quote(sys.executable)} -B "$@"'}
    folder.mkdir()
    for name, command in tools.items():
        (folder / name).write_text(f"#!/bin/bash\n{command}\n", encoding="utf-8")
        (folder / name).chmod(0o755)


def is_same_line(shown, printed):
    shown, printed = shown.split(), printed.split()

    def agree(label, first, second):
        if first == second or label == "seconds":
            return True
        if not all(re.fullmatch(r"\d+(\.\d+(e[-+]\d+)?)?", word) for word in (first, second)):
            return False
        if label == "iterations":
            return abs(int(first) - int(second)) <= 1
        return "." in first and math.isclose(float(first), float(second), rel_tol=1e-3)

    return len(shown) == len(printed) and all(map(agree, ["", *shown], shown, printed))


def check_output(page, shown, printed):
    rest = iter(printed.splitlines())
    found = all(any(is_same_line(line, other) for other in rest) for line in shown.splitlines())
    expect(found, page, f"it shows\n{shown}but the example prints\n{printed}")


def run_example(page, script, folder, tools):
    """Returns what the script prints, or None if it is skipped. It leaves its variables and its folder to the next one."""
    environment = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "DESTDIR")}
    environment["HOME"] = str(folder)
    for name, first in ("PATH", f"{tools}:{BUILD}/bin"), ("PKG_CONFIG_PATH", PETSC / "lib/pkgconfig"), ("LD_LIBRARY_PATH", PETSC / "lib"):
        environment[name] = ":".join(filter(None, [str(first), os.environ.get(name)]))
    state = shlex.quote(str(folder / ".state"))
    command = ["bash", "-n" if NOT_RUN.match(script) else "-e", "-o", "pipefail", "-c",
               f'source {state}; cd "$PWD"; set -a\n{script}\nexport -p >{state}']
    result = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    lacking = LACKING.search(result.stdout)
    if result.returncode and lacking:
        print(f"Skipped: an example of {page.name}: {lacking[0]}")
        return None
    complaint = re.search(r"bpxthb: warning|options you set that were not used|^\[ *\d+\] ?\d+ bytes", result.stdout, re.MULTILINE)
    expect(not result.returncode and not complaint, page, f"this example fails:\n{script}\n{result.stdout[-2000:]}")
    return result.stdout


def check_examples():
    compiled = [statements(source) for source in sources("tutorials/*.c", "test/*/*.c")]
    tools = Path("tools").resolve()
    make_tools(tools)
    for page, text in PAGES.items():
        folder = Path(page.stem).resolve()
        folder.mkdir()
        for name, target in ("build", BUILD), ("tutorials", ROOT / "tutorials"), ("test", ROOT / "test"):
            (folder / name).symlink_to(target)
        (folder / ".state").touch()
        printed = ""
        for language, code in BLOCK.findall(text):
            if printed is None and page.name == "lesson.md":  # Each step needs the files of the one before.
                break
            if language in ("sh", "python"):
                printed = run_example(page, code if language == "sh" else shlex.join([sys.executable, "-c", code]), folder, tools)
            elif language == "output":
                check_output(page, code, printed)
            elif language == "c":
                expect(any(is_excerpt(statements(code), source) for source in compiled), page, f"no tutorial or test has\n{code}")
            else:
                expect(not language, page, f"an example in {language} cannot be checked")


check_links()
check_names()
check_messages()
check_report()
check_manual_entries()
check_options()
check_examples()
sys.exit("\n".join(faults) or 0)
