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
