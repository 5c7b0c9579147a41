"""The meshes of the benchmark. Each gives the options that describe it, and keeps what is slow to make in a cache folder."""
import shlex
import subprocess
import sys
from hashlib import sha1
from itertools import product
from math import cos, sin
from pathlib import Path
from typing import NamedTuple, Union

ROOT = Path(__file__).resolve().parents[2]


class Workspace(NamedTuple):
    program: Path  # bpxthb
    cache: Path
    unknowns: int  # at which the adaptive runs stop, or 0 for the size of each case


def checksum(text: str) -> str:
    return sha1(text.encode()).hexdigest()[:12]


class Adaptive(NamedTuple):
    """The last mesh of `bpxthb -adapt`."""
    problem: str
    unknowns: int

    def options(self, workspace: Workspace) -> str:
        recipe = f"{self.problem} -adapt_max_unknowns {workspace.unknowns or self.unknowns}"
        file = workspace.cache / f"{checksum(recipe)}.h5"
        if not file.exists():
            print(f"Making a mesh: {recipe}", file=sys.stderr, flush=True)
            draft = file.with_suffix(".draft.h5")
            command = [str(workspace.program), "-adapt", "-pc_bpxthb_preset", "fast", *shlex.split(recipe), "-output", str(draft)]
            subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
            draft.rename(file)
        return f"-dm_thb_load {shlex.quote(str(file))}"


class Model(NamedTuple):
    """A model mesh of the program."""
    space: str
    levels: int

    def options(self, workspace: Workspace) -> str:
        return f"{self.space} -levels {self.levels}"


class Strip(NamedTuple):
    """A sector of a ring, cut into `across` times `along` bilinear patches, which are refined uniformly."""
    across: int
    along: int
    space: str

    def patch(self, i: int, j: int) -> list[str]:
        corners = [(1 + (i + a) / self.across, 2 * (j + b) / self.along) for b in (0, 1) for a in (0, 1)]
        rows = [[radius * f(angle) for radius, angle in corners] for f in (cos, sin)]
        return [f"PATCH {self.number(i, j)}", "1 1", "2 2", "0 0 1 1", "0 0 1 1", *(" ".join(map(repr, row)) for row in rows), "1 1 1 1"]

    def number(self, i: int, j: int) -> int:
        return 1 + i + self.across * j

    def geopdes(self) -> str:
        """The text of a geometry file in the format of GeoPDEs."""
        places = [(i, j) for j, i in product(range(self.along), range(self.across))]
        interfaces = [f"{self.number(i - 1, j)} 2\n{self.number(i, j)} 1" for i, j in places if i > 0]
        interfaces += [f"{self.number(i, j - 1)} 4\n{self.number(i, j)} 3" for i, j in places if j > 0]
        lines = ["# nurbs geometry v.2.1", f"2 2 {len(places)} {len(interfaces)} 0"]
        lines += [line for i, j in places for line in self.patch(i, j)]
        lines += [f"INTERFACE {k}\n{sides}\n1" for k, sides in enumerate(interfaces, 1)]
        return "\n".join(lines) + "\n"

    def options(self, workspace: Workspace) -> str:
        file = workspace.cache / f"strip-{self.across}-{self.along}.txt"
        file.write_text(self.geopdes())
        return f"-dm_thb_geometry {shlex.quote(str(file))} {self.space}"


Mesh = Union[Adaptive, Model, Strip]
