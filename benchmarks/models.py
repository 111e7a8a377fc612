"""The seeded models of the benchmarks."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter, label

import gwxr

CELLS = ("layer", "y", "x")


def smooth(rng, shape, length):
    """Return smooth noise with a standard deviation of 1 in each layer."""
    field = gaussian_filter(rng.standard_normal(shape), (0, length, length), mode="wrap")
    field -= field.mean(axis=(1, 2), keepdims=True)
    return field / field.std(axis=(1, 2), keepdims=True)


def patches(rng, shape, fraction, length):
    """Return the columns outside random patches, as far as they are linked to the first column."""
    field = smooth(rng, (1, *shape), length)[0]
    groups, _ = label(field >= np.quantile(field, fraction))
    return np.isin(groups, groups[:, 0]) & (groups > 0)


def layered(n, layers=10, *, rows=None, edges=None, inactive=0.05, patch=4.0, seed=0):
    """Aquifers between aquitards, with recharge, wells, and fixed heads along one side."""
    rng = np.random.default_rng(seed)
    rows = rows or n
    edges = 50.0 * np.arange(n + 1) if edges is None else edges
    aquifer = np.arange(layers) % 2 == 0
    thickness = np.where(aquifer, rng.uniform(20, 40, layers), rng.uniform(5, 10, layers))
    k = np.where(aquifer, rng.uniform(5, 30, layers), rng.uniform(0.005, 0.05, layers))
    ds = gwxr.grid(edges, edges[: rows + 1], top=0, bottom=-np.cumsum(thickness))
    ds["k"] = CELLS, k[:, None, None] * np.exp(1.5 * smooth(rng, (layers, rows, n), 6.0))
    ds["kz"] = ds.k / 10
    active = patches(rng, (rows, n), inactive, patch)
    ds["IBOUND"] = CELLS[1:], (active * np.where(np.arange(n) == 0, -1, 1)).astype(np.int8)
    ds["initial_head"] = 0.0
    ds["recharge"] = 3e-4
    return with_wells(ds, rng, aquifer)


def with_wells(ds, rng, aquifer):
    row, column = np.nonzero(ds.IBOUND.values > 0)
    chosen = rng.choice(row.size, max(1, round(ds.IBOUND.size / 1800)), replace=False)
    area = np.ptp(ds.x_bounds.values) * np.ptp(ds.y_bounds.values)
    return ds.assign(
        well_x=("well", ds.x.values[column[chosen]]),
        well_y=("well", ds.y.values[row[chosen]]),
        well_layer=("well", rng.choice(ds.layer.values[aquifer], chosen.size)),
        well_rate=("well", -1.5e-4 * area / chosen.size * rng.uniform(0.5, 1.5, chosen.size)),
    )


def transient(n, steps=100, layers=10):
    """Steps of ten days, in each of which the recharge and every well's rate change."""
    rng = np.random.default_rng(1)
    ds = layered(n, layers).assign_coords(time=10.0 * np.arange(steps + 1))
    season = 1 + np.sin(2 * np.pi * ds.time / 365) + rng.normal(0, 0.3, steps + 1)
    duty = xr.DataArray(rng.uniform(0, 2, (steps + 1, ds.sizes["well"])), dims=("time", "well"))
    return ds.assign(Ss=1e-5, recharge=ds.recharge * season, well_rate=ds.well_rate * duty)


def drained(n, layers=10):
    """The top layer has a water table, and a drain in every column."""
    rng = np.random.default_rng(2)
    ds = layered(n, layers)
    ground = 3 + smooth(rng, (1, n, n), 10.0)[0]
    return ds.assign(
        top=(CELLS[1:], ground + 1),
        unconfined=ds.layer == 1,
        drain_elevation=(CELLS[1:], ground - 2),
        drain_resistance=100.0,
    )


def small():
    """A water table, a river and six wells on 40 by 20 cells: the size of Freyberg's model."""
    rng = np.random.default_rng(3)
    ds = gwxr.grid(250.0 * np.arange(21), 250.0 * np.arange(41), top=35, bottom=0)
    ds["k"] = CELLS, 8 * np.exp(0.5 * smooth(rng, (1, 40, 20), 3.0))
    ds["unconfined"], ds["recharge"] = True, 1.4e-4
    ds["fixed_head"] = xr.where(ds.y == ds.y[-1], 15.0, np.nan)
    stage = 15 + ds.y.values / 2000
    return ds.assign(
        river_x=3625.0,
        river_y=("river", ds.y.values),
        river_stage=("river", stage),
        river_bottom=("river", stage - 1),
        river_conductance=4000.0,
        well_x=("well", rng.uniform(1000, 4500, 6)),
        well_y=("well", rng.uniform(1000, 9000, 6)),
        well_rate=-300.0,
    )


def telescoped(n):
    widths = 0.5 * 1000 ** np.abs(np.linspace(-1, 1, n))
    return layered(n, 6, edges=np.append(0, widths.cumsum()), inactive=0)


def anisotropic(n):
    ds = layered(n, 6)
    return ds.assign(ky=100 * ds.k)


def contrasts(n):
    ds = layered(n, 4)
    lenses = smooth(np.random.default_rng(4), ds.k.shape, 3.0) > 0.3
    ds["k"] = ds["kz"] = CELLS, np.where(lenses, 1e4, 1e-4)
    return ds.assign(recharge=ds.recharge * 1e-4, well_rate=ds.well_rate * 1e-4)


def sheet_piles(n):
    ds = layered(n, 6)
    a, b = n // 3 | 1, 2 * n // 3 & ~1
    across_x, across_y = np.zeros((2, *ds.k.shape))
    across_x[:5, a:b, [a - 1, b - 1]] = across_y[:5, [a, b], a:b] = 1e6
    return ds.assign(resistance_x=(CELLS, across_x), resistance_y=(CELLS, across_y))


def winding(n):
    """One channel, two cells wide, that doubles back across the whole grid."""
    ds = layered(n, 3, inactive=0)
    row, column = np.indices((n, n))
    channel = (column % 3 != 2) | np.where(column % 6 == 2, row < 2, row >= n - 2)
    ds["IBOUND"] = ds.IBOUND * channel
    return ds.drop_dims("well").assign(recharge=ds.recharge * 1e-4)


def fragmented(n):
    return layered(n, 4, inactive=0.4, patch=1.0)


def thin_layers(n):
    ds = layered(n // 3, 100)
    k = 5 * np.exp(1.5 * smooth(np.random.default_rng(5), ds.k.shape, 3.0))
    return ds.assign(bottom=-0.2 * ds.layer, k=(CELLS, k), kz=(CELLS, k / 10))


def section(n):
    ds = layered(10 * n, 80, rows=1, inactive=0)
    return ds.assign(recharge=ds.recharge / 100, well_rate=ds.well_rate / 100)


UNKIND = {
    "telescoped, aspect ratio 1,000": telescoped,
    "ky = 100 k": anisotropic,
    "contrasts of 1e8": contrasts,
    "sheet piles": sheet_piles,
    "one long thin channel": winding,
    "fragmented": fragmented,
    "100 thin layers": thin_layers,
    "one-row section": section,
}


def random_water_table(seed):
    """A water-table model with relief, thin layers, rough conductivity and random boundaries.

    It has a solution: a river or a fixed head can take or give any amount, and wells taper.
    One in four is transient.
    """
    rng = np.random.default_rng(seed)
    layers, rows, columns = rng.integers(1, 6), rng.integers(8, 31), rng.integers(8, 31)
    size = 10 ** rng.uniform(0.7, 2.3)
    plan = CELLS[1:]

    def field(count=1):
        return smooth(rng, (count, rows, columns), rng.uniform(1, 5))

    relief = 10 ** rng.uniform(0, 1.6)
    top = relief * (field()[0] / 2 + rng.uniform(0, 2) * np.linspace(0, 1, columns))
    thickness = 10 ** rng.uniform(-0.7, 1.4, (layers, 1, 1)) * np.exp(0.5 * field(layers))
    bottom = top - thickness.cumsum(axis=0)
    ds = gwxr.grid(
        size * np.arange(columns + 1), size * np.arange(rows + 1), top=top, bottom=bottom
    )
    k = 10 ** rng.uniform(-1.5, 1.5, (layers, 1, 1)) * np.exp(rng.uniform(0, 3) * field(layers))
    ds["k"] = CELLS, k
    ds["kz"] = ds.k * 10 ** rng.uniform(-2, 0)
    ds["unconfined"] = ds.layer <= (layers if rng.random() < 0.8 else 1)
    recharge = 10 ** rng.uniform(-5.5, -2.5)
    ds["recharge"] = recharge
    low = top <= np.quantile(top, rng.uniform(0.02, 0.15))
    level = np.where(low, top - rng.uniform(0.1, 0.7) * thickness[0], np.nan)
    if rng.random() < 0.5:
        ds["fixed_head"], ds["fixed_layer"] = (plan, level), 1
    else:
        ds["river_stage"], ds["river_bottom"] = (plan, level), (plan, level - 0.2 * thickness[0])
        ds["river_resistance"] = 10 ** rng.uniform(-1, 2)
    if rng.random() < 0.7:
        ds["drain_elevation"] = plan, top - 0.1 * thickness[0]
        ds["drain_resistance"] = 10 ** rng.uniform(-1, 2.5)
    if rng.random() < 0.5:
        ds["et_surface"], ds["et_depth"] = ds.top, rng.uniform(0.2, 1) * thickness[0].min()
        ds["et_rate"] = recharge * rng.uniform(0.5, 5)
    if rng.random() < 0.4:
        ds["ghb_head"] = (
            plan,
            np.where(np.arange(columns) == columns - 1, (top + bottom[-1]) / 2, np.nan),
        )
        ds["ghb_resistance"], ds["ghb_layer"] = 10 ** rng.uniform(0, 3), layers
    if count := rng.integers(0, 6):
        ds["well_x"] = "well", rng.uniform(0, size * columns, count)
        ds["well_y"] = "well", rng.uniform(0, size * rows, count)
        ds["well_layer"] = "well", rng.integers(1, layers + 1, count)
        ds["well_rate"] = "well", -recharge * size**2 * rows * columns * rng.uniform(0, 0.6, count)
    ds["initial_head"] = plan, top
    if seed % 4 == 3:
        ds = ds.assign_coords(time=np.append(0, np.cumsum(10 ** rng.uniform(0, 2.5, 4))))
        ds["Ss"], ds["Sy"] = 1e-5, rng.uniform(0.02, 0.3)
        ds["initial_head"] = plan, top - rng.uniform(0, 0.9) * (top - bottom[-1])
        ds["recharge"] = "time", recharge * rng.uniform(0, 3, 5)
    return ds
