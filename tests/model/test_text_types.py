"""Labels mean the same in each of NumPy's types for text. xarray makes all of them."""

import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_heads, basic
from numpy.dtypes import StringDType

import gwxr
from gwxr.run.fingerprint import fingerprint_of
from gwxr.run.options import Options
from gwxr.run.solve import prepare

pytestmark = pytest.mark.parametrize(
    "text", [str, object, StringDType(), StringDType(na_object=np.nan)], ids=str
)


def numbered():
    """One well by its layer, and one by its screen."""
    screen = {"well_top": ("well", [np.nan, -2]), "well_bottom": ("well", [np.nan, -20])}
    return basic().assign(well_layer=("well", [2, np.nan]), **screen)


def named(text, blank=""):
    layers, wells = (np.array(labels, text) for labels in (["clay", "sand"], ["a", "b"]))
    ds = numbered().assign_coords(layer=layers, well=wells)
    return ds.assign(well_layer=("well", np.array(["sand", blank], text)))


def test_a_blank_layer_leaves_the_screen_to_decide(text):
    blank = getattr(text, "na_object", "")
    assert named(text, blank).gw.solve().heads.values == pytest.approx(
        numbered().gw.solve().heads.values
    )


def test_scenarios_match_their_points(text):
    ds = named(text)
    variants = {"all": ds, "one": ds.isel(well=[1]), "numbers": ds.assign_coords(well=[1, 2])}
    result = gwxr.scenarios(variants).gw.solve()
    for label, variant in variants.items():
        assert_same_heads(result.sel(scenario=label), variant.gw.solve())


def test_a_table_joins_the_wells(text):
    table = {"x": [15], "y": [5], "rate": [-1], "top": [-1], "bottom": [-9]}
    joined = named(text).gw.add_wells(table | {"name": np.array([" c "], text)})
    assert joined.well.values.tolist() == ["a", "b", "c"]
    assert joined.well_layer.values.tolist() == ["sand", "", ""]
    assert joined.gw.solve().well_flow.values == pytest.approx([-5, -2, -1])


def test_a_run_is_not_resumed_with_other_long_labels(text):
    def fingerprint(label):
        k = xr.DataArray([1.0, 2.0], {"case": np.array([label, "b"], text)})
        return fingerprint_of(*prepare(basic().assign(k=k), Options(), None))

    first, other = (f"a label that is too long to be stored in place: {n}" for n in (1, 2))
    assert fingerprint(first) == fingerprint(first) != fingerprint(other)


def test_a_legend_has_the_bare_labels(text):
    k = xr.DataArray([1.0, 2.0], {"case": np.array(["low", "high"], text)})
    figure = basic().assign(k=k).gw.solve().gw.plot.profile(y=15, layer=1)
    assert [curve.label for curve in figure] == ["low", "high"]


@pytest.mark.parametrize("chosen", ["gravel", ["clay", "gravel"], ["sand", "gravel"]])
def test_a_selection_of_named_layers_does_not_grow(text, chosen, tmp_path):
    names = np.array(["sand", "clay", "gravel"], text)
    ds = gwxr.grid(np.arange(0, 50, 10), top=0, bottom=[-20, -30, -40], layer=names)
    ds = ds.assign(k=1.0, fixed_head=(ds.x / 10).where((ds.x < 10) | (ds.x > 30)))
    ds.gw.solve().gw.to_netcdf(tmp_path / "result.nc")
    with gwxr.open_dataset(tmp_path / "result.nc") as result:
        with pytest.raises(gwxr.ModelError, match="layers would grow"):
            result.sel(layer=chosen).gw.solve()
        with pytest.raises(gwxr.ModelError, match="needs all layers"):
            result.sel(layer=chosen).gw.sample({"x": [15], "z": [-5]})
    # Each carries 0.1 m²/d for each metre of its thickness.
    upper = ds.sel(layer=["sand", "clay"])
    relabelled = ds.sel(layer=["gravel"]).assign(top=-30).assign_coords(layer=["gravel"])
    for part, thickness in ((upper, 30), (relabelled, 10)):
        assert part.gw.solve().gw.budget().inflow.sum() == pytest.approx(0.1 * thickness)
