"""Elasticity against exact solutions: smooth ones with all kinds of data, those of Kirsch and Lame, and that of Williams on the L.

With the argument `print` it prints the rates.
"""
import math
import os
import sys

import numpy as np
from support.program import reports
from support.vtu import read_vtu

GEOMETRY = f"{os.environ['ROOT']}/tutorials/geometry"
ELASTIC = "-equation elasticity -pc_bpxthb_preset fast -ksp_rtol 1e-11"
NU = 0.3
MU = 1 / (2 * (1 + NU))


def note(text):
    if sys.argv[1:] == ["print"]:
        print(text, flush=True)
    return text


def traction(stress):
    return ",".join("+".join(f"({entry})*n{name}" for entry, name in zip(row, "xyz")) for row in stress)


def smooth(dim):
    """u = d sin(a . x), with E = 2 + x, nu = 0.2 + y / 20 and c = 1 + y."""
    a, d, axes = [2, 1.4, 1][:dim], [1, -0.6, 0.8][:dim], range(dim)
    phase, nu = "+".join(f"{factor}*{name}" for factor, name in zip(a, "xyz")), "(0.2+y/20)"
    lam, mu = f"(2+x)*{nu}/(1+{nu})/(1-2*{nu})", f"(2+x)/2/(1+{nu})"
    slopes = [(f"{lam}/(2+x)", f"{mu}/(2+x)"), (f"(2+x)*(1+2*{nu}^2)/((1+{nu})*(1-2*{nu}))^2/20", f"-{mu}/(1+{nu})/20"), (0, 0)]

    def hooke(i, j, first, second):
        return f"(({first})*({float(np.dot(a, d)) * (i == j)})+({second})*({d[i] * a[j] + d[j] * a[i]}))"

    source = ",".join(f"(1+y)*({d[i]})*sin({phase})" + "".join(
        f"+{a[j]}*sin({phase})*{hooke(i, j, lam, mu)}-cos({phase})*{hooke(i, j, *slopes[j])}" for j in axes) for i in axes)
    stress = [[f"cos({phase})*{hooke(i, j, lam, mu)}" for j in axes] for i in axes]
    exact = ",".join(f"({factor})*sin({phase})" for factor in d)
    return f"-young 2+x -poisson_ratio {nu} -reaction 1+y -exact {exact} -source {source} -neumann {traction(stress)}"


def check_rates(name, options, p, ranks=1):
    """Solves on two meshes, and returns the report of the finer."""
    coarse, fine = (reports(f"{ELASTIC} {options} -dm_thb_degree {p} -dm_refine {n} -estimate", ranks)[0] for n in (0, 1))
    rate = {key: math.log2(coarse[key] / fine[key]) for key in ("error_l2", "error_h1", "estimate")}
    effectivity = fine["estimate"] / fine["error_h1"]
    found = note(f"{name}, degree {p}: " + ", ".join(f"{key} {value:.2f}" for key, value in rate.items())
                 + f", effectivity {effectivity:.1f}, H1 error {fine['error_h1']:.1e}, {fine['iterations']} iterations")
    assert all(-0.2 < rate[key] - p - (key == "error_l2") < 0.6 for key in rate) and 0.5 < effectivity < 30, found
    return fine


def check_smooth():
    annulus = f"-dm_thb_geometry '{GEOMETRY}/annulus.txt' -dm_thb_dirichlet 1 -fixed_y 2 {smooth(2)}"
    check_rates("2D", f"{annulus} -dm_thb_cells 16", 1)
    check_rates("2D", f"{annulus} -dm_thb_cells 12 -dm_thb_boxes 1,0,0,12,12 -dm_thb_basis hb", 2, ranks=3)
    check_rates("2D, rational", f"{annulus} -dm_thb_cells 20 -dm_thb_rational", 3)
    check_rates("3D", f"-dm_thb_geometry '{GEOMETRY}/thick-annulus.txt' -dm_thb_dirichlet 1 -fixed_z 5 -dm_thb_cells 3,8,2 {smooth(3)}", 2)


def check_kirsch():
    """A plate with a hole of radius 1 under unit tension. The stress beside the hole is 3, and nu times that across the plane."""
    r, t, kappa = "hypot(x,y)", "atan2(y,x)", 3 - 4 * NU
    exact = ",".join(f"({r}*({first})*{f}({t})+2/{r}*(({second})*{f}({t})+{f}(3*{t}))-2/{r}^3*{f}(3*{t}))/{8 * MU}"
                     for f, first, second in (("cos", kappa + 1, 1 + kappa), ("sin", kappa - 3, 1 - kappa)))
    tail = f"(1.5/{r}^4-1/{r}^2)"
    shear = f"-0.5/{r}^2*sin(2*{t})+{tail}*sin(4*{t})"
    stress = [[f"1-1.5/{r}^2*cos(2*{t})+{tail}*cos(4*{t})", shear], [shear, f"-0.5/{r}^2*cos(2*{t})-{tail}*cos(4*{t})"]]
    check_rates("Kirsch", f"-dm_thb_geometry '{GEOMETRY}/plate-with-hole.txt' -dm_thb_cells 32,8 -fixed_x 4 -fixed_y 3 -dirichlet 0 "
                f"-source 0 -neumann {traction(stress)} -exact {exact} -output kirsch.vtu", 2)
    mesh = read_vtu("kirsch.vtu")
    top = np.linalg.norm(mesh.points - [0, 1, 0], axis=1).argmin()
    peak = mesh.point_data["von_mises"][top] / math.sqrt(1 - NU + NU ** 2)
    assert abs(peak - 3) < 0.02, note(f"Kirsch: the peak is {peak}")
    assert np.allclose(mesh.point_data["displacement"][top], [0, -(1 + kappa) / (8 * MU), 0], rtol=0, atol=1e-4)


def check_lame():
    """A cylinder with the radii 1 and 2 under a unit inner pressure has u_r = (1 + nu) / 3 ((1 - 2 nu) r + 4 / r)."""
    radial = f"{(1 + NU) / 3}*({1 - 2 * NU}+4/(x^2+y^2))"
    plane = f"-dm_thb_geometry '{GEOMETRY}/annulus.txt' -source 0 -exact {radial}*x,{radial}*y"
    pressure = "-neumann '-nx*(boundary==1),-ny*(boundary==1)"
    check_rates("Lame", f"{plane} {pressure}' -fixed_x 4 -fixed_y 3 -dirichlet 0 -dm_thb_rational", 3)
    check_rates("Lame in 3D", f"-dm_thb_geometry '{GEOMETRY}/thick-annulus.txt' -source 0 -exact {radial}*x,{radial}*y,0 {pressure},0' "
                "-fixed_x 4 -fixed_y 3 -fixed_z 5,6 -dirichlet 0 -dm_thb_cells 6,4,1", 2)
    # Nothing holds this one, and its space lacks the rotation. The stress is (I + 4 (I - 2 x x^T / r^2) / r^2) / 3.
    stress = [[f"({int(i == j)}*(1+4/(x^2+y^2))-8*{i}*{j}/(x^2+y^2)^2)/3" for j in "xy"] for i in "xy"]
    check_rates("Lame, free", f"{plane} -neumann {traction(stress)} -dm_thb_dirichlet none", 3, ranks=2)


def check_williams():
    """The first mode of a free re-entrant corner. Uniform meshes give N^-0.27, and the optimal rate for degree 2 is 1 / N."""
    alpha, half = 0.544483736782464, 3 * math.pi / 4
    first, second = -math.cos((alpha + 1) * half) / math.cos((alpha - 1) * half), 4 * (1 - NU)
    t, size = "atan2(-x-y,y-x)", f"hypot(x,y)^({alpha - 1})"
    radial = f"(({(second - alpha - 1) * first})*cos({1 - alpha}*{t})-{alpha + 1}*cos({alpha + 1}*{t}))"
    angular = f"({alpha + 1}*sin({alpha + 1}*{t})-({(second + alpha - 1) * first})*sin({1 - alpha}*{t}))"
    steps = reports(f"-equation elasticity -pc_bpxthb_preset fast -dm_thb_geometry '{GEOMETRY}/l-shape.txt' -dm_thb_cells 4 -source 0 "
                    f"-dm_thb_dirichlet 2 -exact {size}*({radial}*x-{angular}*y),{size}*({radial}*y+{angular}*x) "
                    "-adapt -adapt_max_unknowns 6000")
    before, last = steps[-4], steps[-1]
    rate = math.log(before["error_h1"] / last["error_h1"]) / math.log(last["unknowns"] / before["unknowns"])
    effectivities = [step["estimate"] / step["error_h1"] for step in steps]
    found = note(f"L: N^-{rate:.2f}, effectivity {min(effectivities):.1f} to {max(effectivities):.1f}, {last['levels']} levels, "
                 f"{last['unknowns']} unknowns, at most {max(step['iterations'] for step in steps)} iterations")
    assert rate > 0.95 and max(effectivities) < 3 * min(effectivities), found


check_smooth()
check_kirsch()
check_lame()
check_williams()
