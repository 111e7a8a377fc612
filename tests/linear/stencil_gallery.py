"""Seeded test problems, kind and unkind. Each takes a size and returns (stencil, rhs)."""

import numpy as np
from scipy.ndimage import gaussian_filter, label

from gwxr.linear import Stencil, Weights
from gwxr.linear.stencil import AFTER, BEFORE


def smooth_field(shape, seed, length=6.0):
    noise = np.random.default_rng(seed).standard_normal(shape)
    field = gaussian_filter(noise, (0, length, length), mode="wrap")
    return (field - field.mean()) / (field.std() or 1.0)


def layering(shape, deviation=1.5, length=6.0):
    """Conductivity and thickness of aquifers that alternate with aquitards."""
    rng = np.random.default_rng(1)
    aquifer = np.arange(shape[0]) % 2 == 0
    k = np.where(aquifer, rng.uniform(5, 30, shape[0]), rng.uniform(0.005, 0.05, shape[0]))
    dz = np.where(aquifer, rng.uniform(20, 40, shape[0]), rng.uniform(5, 10, shape[0]))
    return k[:, None, None] * np.exp(deviation * smooth_field(shape, 2, length)), dz


def assemble(k, dz, dy=50.0, dx=50.0, *, ky=None, active=True, fixed=None, storage=0.0, walls=()):
    """Two-point conductances, with recharge, wells, and fixed cells along one side."""
    shape = k.shape
    sizes = [
        np.broadcast_to(np.reshape(size, form), shape)
        for size, form in zip((dz, dy, dx), [(-1, 1, 1), (-1, 1), (-1,)], strict=True)
    ]
    volume = sizes[0] * sizes[1] * sizes[2]
    if fixed is None:
        fixed = np.arange(shape[2]) == 0
    fixed = np.broadcast_to(fixed, shape)
    active = np.broadcast_to(active, shape)
    if not storage:
        groups, _ = label(active)
        active = active & np.isin(groups, groups[fixed & active])
    faces = []
    for axis, conductivity in enumerate([k / 10, k if ky is None else ky, k]):
        half = sizes[axis] ** 2 / (2 * conductivity * volume)
        weight = np.zeros(shape)
        linked = active[BEFORE[axis]] & active[AFTER[axis]]
        weight[BEFORE[axis]] = linked / (half[BEFORE[axis]] + half[AFTER[axis]])
        for wall_axis, where in walls:
            if wall_axis == axis:
                weight[where] *= 1e-6
        faces.append(Weights(weight, weight))
    rhs = np.zeros(shape)
    rhs[0] = 5e-4 * sizes[1][0] * sizes[2][0]
    rng = np.random.default_rng(3)
    for _ in range(1 + shape[1] * shape[2] // 1800):
        layer, row, column = rng.integers(shape)
        rhs[layer // 2 * 2, row, column] -= 0.2 * rhs[0].mean() * min(1800, rhs[0].size)
    return Stencil(tuple(faces), storage * volume, active & ~fixed), rhs


def patches(shape, fraction, length):
    field = smooth_field((1, *shape[1:]), 4, length)
    return field >= np.quantile(field, fraction)


def regional(n, layers=10, storage=0.0):
    shape = (layers, n, n)
    return assemble(*layering(shape), active=patches(shape, 0.05, 4.0), storage=storage)


def transient(n):
    return regional(n, storage=1e-5 / 10)


def uniform(n):
    return assemble(np.full((1, 2 * n, 2 * n + 1), 10.0), 20.0)


def telescoped(n):
    widths = 1000 ** np.abs(np.linspace(-1, 1, n)) * 0.5
    return assemble(*layering((6, n, n)), widths, widths)


def anisotropic(n):
    k, dz = layering((6, n, n))
    return assemble(k, dz, ky=100 * k)


def crossed(n):
    """The strong direction changes from one aquifer to the next."""
    k, dz = layering((6, n, n))
    return assemble(k, dz, ky=k * np.array([100, 1, 0.01, 1, 100, 1])[:, None, None])


def contrasts(n):
    k = np.where(smooth_field((4, n, n), 5, 3.0) > 0.3, 1e4, 1e-4)
    stencil, rhs = assemble(k, 10.0)
    return stencil, rhs * 1e-4


def sheet_piles(n):
    a, b = n // 3 | 1, 2 * n // 3 & ~1
    walls = [(1, np.s_[:5, edge, a + 1 : b + 1]) for edge in (a, b)]
    walls += [(2, np.s_[:5, a + 1 : b + 1, edge]) for edge in (a, b)]
    walls += [(2, np.s_[:, 3:, n // 6 & ~1])]
    return assemble(*layering((6, n, n)), 5.0, 5.0, walls=walls)


def winding(n):
    """One channel, two cells wide, that doubles back across the whole grid."""
    row, column = np.indices((n, n))
    active = (column % 3 != 2) | np.where(column % 6 == 2, row < 2, row >= n - 2)
    stencil, rhs = assemble(*layering((3, n, n)), active=active)
    return stencil, rhs * 1e-4


def fragmented(n):
    shape = (4, n, n)
    fixed = np.random.default_rng(6).random((1, n, n)) < 0.002
    return assemble(*layering(shape), active=patches(shape, 0.45, 1.0), fixed=fixed)


def thin_layers(n):
    shape = (100, n // 3, n // 3)
    return assemble(5 * np.exp(1.5 * smooth_field(shape, 7, 3.0)), 0.2)


def rough(n):
    return assemble(*layering((6, n, n), deviation=3.0, length=2.0))


def noise(n):
    return assemble(np.exp(3 * np.random.default_rng(8).standard_normal((4, n, n))), 10.0)


def section(n):
    stencil, rhs = assemble(*layering((80, 1, 5 * n)), 1.0, 10.0)
    return stencil, rhs


def separate_rows(n):
    stencil, rhs = assemble(*layering((5, n, 60)))
    none = np.zeros(rhs.shape)
    faces = (stencil.faces[0], Weights(none, none), stencil.faces[2])
    return Stencil(faces, stencil.leak, stencil.unknown), rhs


def barely_anchored(n):
    """No fixed cells, and a leak in one corner that is 1e-6 of the faces."""
    stencil, rhs = assemble(*layering((3, n, n)), fixed=False, storage=1e-300)
    leak = np.zeros(rhs.shape)
    leak[0, 1, 1] = 1e-3
    return Stencil(stencil.faces, leak, stencil.unknown), rhs * 1e-5


def upstream(stencil, layers, saturation, steepness):
    """Weight the top layers as Newton's method does a water table that slopes along x and y."""
    shape = stencil.leak.shape
    head = steepness * (np.arange(shape[2]) + 8 * smooth_field((1, *shape[1:]), 9))
    head, saturation = np.broadcast_to(head, shape), np.broadcast_to(saturation, shape)
    faces = [stencil.faces[0]]
    for axis in (1, 2):
        drop, upper = np.zeros(shape), np.ones(shape)
        drop[BEFORE[axis]] = -np.diff(head, axis=axis)
        upper[BEFORE[axis]] = np.where(
            drop[BEFORE[axis]] > 0, saturation[BEFORE[axis]], saturation[AFTER[axis]]
        )
        drop[layers:], upper[layers:] = 0, 1
        drop *= upper > 1e-8
        full = stencil.faces[axis].before
        faces.append(Weights(full * (upper + drop.clip(0)), full * (upper + (-drop).clip(0))))
    return Stencil(tuple(faces), stencil.leak, stencil.unknown)


def water_table(n):
    stencil, rhs = regional(n)
    leak = np.zeros(rhs.shape)
    leak[0] = 25.0 * (smooth_field((1, n, n), 10)[0] > 0.8)
    drained = Stencil(stencil.faces, leak, stencil.unknown)
    return upstream(drained, 1, 0.6, 0.01), rhs


def drying(n):
    stencil, rhs = regional(n, layers=3)
    saturation = (0.2 + 0.3 * smooth_field((1, n, n), 11)).clip(1e-8, 1)
    return upstream(stencil, 1, saturation, 0.05), rhs


def hillside(n):
    """One thin sheet of water on a steep base: the faces are strongly one-sided."""
    stencil, rhs = assemble(*layering((1, 2 * n, 2 * n)))
    head = np.broadcast_to(np.arange(2 * n) + 3 * smooth_field(rhs.shape, 9), rhs.shape)
    faces = [stencil.faces[0]]
    for axis in (1, 2):
        drop = np.zeros(rhs.shape)
        drop[BEFORE[axis]] = -np.diff(head, axis=axis)
        full = stencil.faces[axis].before
        faces.append(Weights(full * (0.03 + drop.clip(0)), full * (0.03 + (-drop).clip(0))))
    return Stencil(tuple(faces), stencil.leak, stencil.unknown), rhs


GALLERY = {
    problem.__name__: problem
    for problem in [
        regional,
        transient,
        uniform,
        telescoped,
        anisotropic,
        crossed,
        contrasts,
        sheet_piles,
        winding,
        fragmented,
        thin_layers,
        rough,
        noise,
        section,
        separate_rows,
        barely_anchored,
        water_table,
        drying,
        hillside,
    ]
}
