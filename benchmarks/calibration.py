"""Two field tests fitted beside TTim, and the cost of a sensitivity map beside that of a solve.

The field data are read from ../shared/pumping_tests. An argument sets the map's cells along x.
"""

import contextlib
import io
import sys
import time
from pathlib import Path

import pandas as pd
import ttim
from models import layered

import gwxr

DATA = Path(__file__).parents[2] / "shared" / "pumping_tests"
# The thickness, the discharge, and first guesses that are ten times off.
TESTS = {
    "oude_korendijk": (7.0, 788.0, {"k": 6.6, "Ss": 2.5e-4}),
    "dalem": (37.0, 761.0, {"k": 4.5, "Ss": 4.8e-4, "ghb_resistance": 33.0}),
}


def with_gwxr(table, thickness, discharge, guesses):
    ds = gwxr.pumping_test(
        top=0,
        bottom=-thickness,
        discharge=discharge,
        duration=table.time.max(),
        earliest=table.time.min(),
        **guesses,
    )
    return ds.gw.calibrate(list(guesses), table, progress=False).parameters.estimate.values


def with_ttim(table, thickness, discharge, guesses):
    layers = {"z": [0, -thickness]}
    if "ghb_resistance" in guesses:
        layers = {"z": [1, 0, -thickness], "c": guesses["ghb_resistance"], "topboundary": "semi"}
    times = {"tmin": table.time.min(), "tmax": table.time.max()}
    model = ttim.ModelMaq(kaq=guesses["k"], Saq=guesses["Ss"], **layers, **times)
    ttim.Well(model, 0, 0, rw=0.1, tsandQ=[(0, discharge)], layers=0)
    model.solve(silent=True)
    fit = ttim.Calibrate(model)
    for name, guess in zip(("kaq", "Saq", "c"), guesses.values(), strict=False):
        fit.set_parameter(name=name, layers=0, initial=guess, pmin=0)
    for name, rows in table.groupby("name"):
        fit.series(name, rows.r.iloc[0], 0, 0, rows.time.to_numpy(), -rows.drawdown.to_numpy())
    with contextlib.redirect_stdout(io.StringIO()):
        fit.fit(report=False)
    return fit.parameters.optimal.to_numpy()


def race(*jobs, repeats):
    """Return the best time and the answer of each job, taking turns, after one to warm up."""
    answers, times = [job() for job in jobs], [[] for _ in jobs]
    for _ in range(repeats):
        for job, own in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [min(own) for own in times], answers


def pumping_tests():
    print("| test | gwxr [s] | TTim [s] | gwxr / TTim | gwxr's estimates | TTim's estimates |")
    print("|---|---|---|---|---|---|")
    for name, setup in TESTS.items():
        arguments = pd.read_csv(DATA / f"{name}.csv"), *setup
        jobs = (lambda fit=fit, given=arguments: fit(*given) for fit in (with_gwxr, with_ttim))
        (ours, theirs), answers = race(*jobs, repeats=5)
        found = " | ".join(", ".join(f"{value:.5g}" for value in one) for one in answers)
        print(f"| {name} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} | {found} |")


def sensitivity_map(n):
    ds = layered(n)
    point = {"x": float(ds.well_x[0]), "y": float(ds.well_y[0]), "layer": 1}
    (solve, adjoint), _ = race(
        lambda: ds.gw.solve(progress=False), lambda: ds.gw.sensitivity(point), repeats=3
    )
    print("| cells | solve [s] | sensitivity map, with its own solve [s] | in solves |")
    print("|---|---|---|---|")
    print(f"| {ds.k.size:,} | {solve:.2f} | {adjoint:.2f} | {adjoint / solve:.2f} |")


if __name__ == "__main__":
    if DATA.is_dir():
        pumping_tests()
    else:
        print("The pumping tests are left out: their data are not in ../shared/pumping_tests.")
    print()
    sensitivity_map(int(sys.argv[1]) if sys.argv[1:] else 300)
