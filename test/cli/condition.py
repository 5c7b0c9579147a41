"""-condition without a preconditioner, against the eigenvalues of the multilinear stiffness matrix on a uniform mesh."""
import itertools
import json
import math
import os
import shlex
import subprocess


def eigenvalues(dim, cells):
    """Sines diagonalise the 1D stiffness and mass matrices alike. The extremes are products of the lowest and the highest."""
    cosines = [math.cos(math.pi * k / cells) for k in (1, cells - 1)]
    factors = [((2 - 2 * c) * cells, (2 + c) / (3 * cells)) for c in cosines]
    return [sum(k / m for k, m in mode) * math.prod(m for _, m in mode) for mode in itertools.product(factors, repeat=dim)]


for ranks, dim, coarse, levels in [(1, 1, 8, 11), (3, 2, 6, 4), (1, 3, 3, 3), (3, 2, 2, 1), (1, 1, 3, 1)]:
    options = f"-dm_thb_dim {dim} -dm_thb_degree 1 -dm_thb_cells {coarse} -levels {levels} -pc_type none -ksp_type preonly -condition"
    subprocess.run([*shlex.split(os.environ["MPIEXEC"]), "-n", str(ranks), f"{os.environ['BUILD']}/bin/bpxthb", *options.split(),
                    "-report", "report.json"], check=True, stdout=subprocess.DEVNULL)
    with open("report.json") as stream:
        report = json.load(stream)
    exact = eigenvalues(dim, coarse * 2 ** (levels - 1))
    for found, expected in ((report["lambda_min"], min(exact)), (report["lambda_max"], max(exact))):
        assert math.isclose(found, expected, rel_tol=2e-3), f"{options}: {found} should be {expected}"
