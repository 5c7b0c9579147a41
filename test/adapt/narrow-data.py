"""The estimate sees data between the Gauss points, and the norms of errors have enough points."""
import math

from support.program import reports

PEAK = "1e4*exp(-((x-0.5)^2+(y-0.5)^2)/1e-5)"
# With the total load Q = 0.1 pi, the Gaussian's mean of the Green function is log(R / s) + (gamma - log 2) / 2 over 2 pi, where s^2 = 1e-5,
# and R is the conformal radius of the unit square at its centre.
RADIUS = 4 * math.sqrt(math.pi) / math.gamma(0.25) ** 2
ENERGY = (0.1 * math.pi) ** 2 / (2 * math.pi) * (math.log(RADIUS / math.sqrt(1e-5)) + (0.5772156649 - math.log(2)) / 2)
last = reports(f"-source '{PEAK}' -adapt -adapt_tol 5e-3", ranks=2)[-1]
assert math.isclose(last["energy"], ENERGY, rel_tol=1e-4), last

# Wherever a peak of the stated width lies, and in whichever datum, the first estimate is of its size and not that of rounding.
for options in ("-dm_thb_dim 1 -source '1e4*exp(-((x-0.1301)/3e-4)^2)'",
                "-source '1e4*exp(-((x-0.2812)^2+(y-0.75)^2)/2e-3^2)'",
                "-dm_thb_dim 3 -dm_thb_cells 2 -source '1e2*exp(-((x-0.5)^2+(y-0.4)^2+(z-0.5)^2)/1.6e-2^2)'",
                "-source 0 -dm_thb_dirichlet 1 -neumann '1e2*exp(-((x-1)^2+(y-0.5)^2)/2e-3^2)'",
                "-source 0 -dirichlet 'exp(-((x-1)^2+(y-0.5)^2)/2e-3^2)'",
                "-source 0 -dirichlet 1+x -reaction '1e4*exp(-((x-0.5)^2+(y-0.5)^2)/2e-3^2)'"):
    first = reports(f"{options} -adapt -adapt_max_unknowns 1")[0]
    assert first["estimate"] > 1e-2, (options, first)

# The error of x^3 is h^3 times the Bernoulli polynomial B3 on each cell, whose square has the integral 1/840.
error = reports("-dm_thb_dim 1 -dm_thb_cells 16 -source '-6*x' -exact 'x^3'")[0]["error_l2"]
assert math.isclose(error, 16**-3 / math.sqrt(840), rel_tol=1e-6), error
