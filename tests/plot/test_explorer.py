import contextlib
import html
import re
import signal
import socket
import subprocess
import sys

import numpy as np
import panel as pn
import psutil
import pytest
import xarray as xr
from plot.figure_reading import slope

import gwxr
from gwxr.plot.explorer import serve
from gwxr.plot.explorer.form import FIELDS, rectangle
from gwxr.plot.page import write_page

MARKUP = "<img src=x onerror=alert(1)>"


class Driver:
    """Uses an explorer without a browser."""

    def __init__(self, ds):
        self.app = ds.gw.explore()
        self.view = self.app.__panel__()
        self.view.get_root()

    def set(self, label, value):
        (widget,) = [w for w in self.view.select(pn.widgets.Widget) if w.label.startswith(label)]
        widget.value = value

    def click(self, x, y):
        self.view.select(pn.pane.HoloViews)[0].object.streams[1].event(x=x, y=y)

    def markup(self, name):
        return "".join(p.object for p in self.view.select(pn.pane.HTML) if name in p.css_classes)

    def cell(self):
        rows = re.findall(r"<tr><td>(.*?)</td><td [^>]*>(.*?)</td>", self.markup("cell"))
        return {what: float(value.replace("−", "-").replace(",", "")) for what, value in rows}


def test_a_cell_shows_darcys_law():
    driver = Driver(slope())
    driver.set("k (m/d)", 20.0)
    driver.set("fixed head that was 9.75", 19.25)
    driver.click(510, 110)
    assert driver.cell() == pytest.approx(
        {
            "head": 9.25,
            "drawdown since opening": -4.5,
            **{"along x": 1.6, "along y": 0, "upward": 0, "speed": 1.6},
            **{f"{name} face": 0 for name in ("top", "bottom", "south", "north")},
            **{"west face": 200, "east face": -200},
        }
    )


def test_a_well_in_an_axial_model_draws_down_as_thiem_says():
    ds = gwxr.grid(np.geomspace(0.1, 1000, 41), top=0, bottom=-10, axial=True)
    ds = ds.assign(k=10.0, well_x=("well", [0.11]), well_rate=("well", [-1.0]))
    driver = Driver(ds.assign(fixed_head=xr.where(ds.x == ds.x[-1], 3.0, np.nan)))
    driver.set("well 0", -200 * np.pi)
    driver.click(float(ds.x[20]), -5)
    assert driver.cell()["drawdown by the wells"] == pytest.approx(1.9 * np.log(10), abs=1e-3)
    assert driver.cell()["outer face"] == 628.3


def test_knobs_keep_units_patterns_and_other_layers():
    ds = slope(bottom=[-5, -10]).rename(k="K")
    ds["recharge"] = xr.DataArray(0.5, attrs={"units": "mm/d"})
    ds["drain_elevation"], ds["drain_resistance"] = (ds.y / 10).where(ds.x > 500), 100.0
    before, driver = ds.copy(deep=True), Driver(ds)
    driver.set("recharge (mm/d)", 2.0)
    driver.set("drain level (shift, m)", -1.0)
    driver.set("all layers", 3.0)
    driver.set("layer", 1)
    driver.set("k, layer 2", 1.0)
    result = driver.app.result
    assert result.K.values.tolist() == [30, 3]
    assert float(result.recharge_flow.sum()) == pytest.approx(2e-3 * 900 * 400)
    xr.testing.assert_allclose(result.drain_elevation, ds.drain_elevation - 1)
    xr.testing.assert_identical(ds, before)


def test_a_fault_takes_the_numbers_away_until_it_is_mended():
    driver = Driver(slope())
    (download,) = driver.view.select(pn.widgets.FileDownload)
    for value, words in [(-1.0, "'k' is -1"), (None, "is empty")]:
        driver.set("k (m/d)", value)
        assert words in html.unescape(driver.markup("messages"))
        assert driver.app.result is None
        assert download.disabled
    driver.set("k (m/d)", 5.0)
    assert "error" not in driver.markup("messages")
    assert not download.disabled


def test_an_unforeseen_error_leaves_no_old_numbers(monkeypatch):
    driver = Driver(slope())
    monkeypatch.setattr("gwxr.plot.explorer.workbench.Solution", None)
    with pytest.raises(TypeError):
        driver.set("k (m/d)", 5.0)
    assert "TypeError" in driver.markup("messages")
    assert driver.view.select(pn.widgets.FileDownload)[0].disabled


@pytest.mark.parametrize(("name", "words"), [("k", "'k' is missing"), ("x", "coordinate 'x'")])
def test_a_model_that_cannot_be_solved_opens_with_its_fault(name, words):
    assert words in html.unescape(Driver(slope().drop_vars(name)).markup("messages"))


def test_members_and_times_are_chosen():
    ds = gwxr.grid([0, 10, 20], [0, 10, 20], top=0, bottom=-10, time=[0, 1, 3])
    ds = ds.assign(k=1.0, Ss=0.1, initial_head=0.0, recharge=("case", [0.1, 0.2]))
    driver = Driver(ds)
    driver.set("case", 1)
    driver.click(5, 5)
    assert driver.cell()["drawdown since the start"] == -0.6
    assert (driver.cell()["storage"], driver.cell()["recharge"]) == (-20, 20)
    driver.set("time", 0)
    assert driver.cell()["head"] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"columns": 2}, "at least 3"),
        ({"rows": 10**9}, "at most 1,000,000"),
        ({"thickness": 0}, "above 0"),
        ({"porosity": 30}, "at most 1"),
        ({"left": None}, "is empty"),
    ],
)
def test_the_form_refuses_what_is_no_model(change, message):
    with pytest.raises(gwxr.ModelError, match=message):
        rectangle({name: value for name, (_, value) in FIELDS.items()} | change)


def test_a_port_that_is_taken_is_named():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(OSError, match="Give another"),
    ):
        serve(None, taken.getsockname()[1], False)


@contextlib.contextmanager
def command(*arguments):
    line = [sys.executable, "-m", "gwxr", "explore", "--no-browser", *arguments]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            sockets = psutil.Process(server.pid).net_connections()
            assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
            yield address
        finally:
            server.send_signal(signal.SIGTERM)


def enter(page, label, value):
    page.get_by_label(label).fill(value)
    page.get_by_label(label).press("Enter")


def test_in_a_browser_a_new_value_gives_a_new_head(page, tmp_path):
    with command() as address:
        page.goto(address)
        enter(page, "columns", "5")
        enter(page, "rows", "3")
        page.get_by_role("button", name="Start").click()
        page.get_by_text("Solved in").wait_for()
        enter(page, "recharge (m/d)", "0.004")
        page.locator(".picture .bk-events").click()
        # Midway between heads of 12 and 10 m, 800 m apart: 11 + N L² / (8 k b).
        page.locator(".cell tr", has_text=re.compile(r"^head12\.600m$")).wait_for()
        with page.expect_download() as download:
            page.get_by_text("Download NetCDF").click()
        download.value.save_as(tmp_path / "result.nc")
        enter(page, "k (m/d)", "-3")
        page.locator(".error", has_text="'k' is -3").wait_for()
    with gwxr.open_dataset(tmp_path / "result.nc") as result:
        assert float(result.heads.sel(x=500).mean()) == pytest.approx(12.6)


def test_in_a_browser_names_from_a_file_stay_text(page, tmp_path):
    ds = slope().assign_coords(well=[MARKUP], layer=[MARKUP]).assign_attrs(title=MARKUP)
    ds = ds.assign(well_x=("well", [510.0]), well_y=("well", [110.0]), well_rate=("well", [-1.0]))
    ds.gw.to_netcdf(tmp_path / "model.nc")
    with command(tmp_path / "model.nc") as address:
        page.goto(address)
        page.locator(".picture .bk-events").click()
        page.locator(".cell th", has_text=MARKUP).wait_for()
        assert page.get_by_label(f"well {MARKUP}").input_value() == "-1"
        enter(page, "k (m/d)", "-3")
        page.locator(".error", has_text=MARKUP).wait_for()
        assert page.locator("img").count() == 0


def test_the_page_of_a_result_opens_offline(page, tmp_path):
    name = f"</script>{MARKUP}"
    ds = slope(bottom=[-5, -10]).assign_coords(layer=[name, "sand"]).assign_attrs(title=name)
    write_page(ds.gw.solve(), tmp_path / "page.html")
    page.goto((tmp_path / "page.html").as_uri())
    page.locator(".bk-Figure").nth(3).wait_for()
    assert page.locator("h1").inner_text() == name
    assert page.locator("img").count() == 0
