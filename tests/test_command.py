import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import assert_same_heads, basic, budget_gap, in_time

import gwxr
from gwxr.cli import main
from gwxr.run import progress


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    in_time().gw.to_netcdf("model.nc")
    return "model.nc"


def test_solve(model, capsys):
    assert main(["solve", model, "-o", model, "--theta", "0.5", "--substeps", "2"]) == 0
    assert_same_heads(gwxr.open_dataset(model), in_time().gw.solve(theta=0.5, substeps=2))
    assert "Budget in m3 d-1 at time 0.05" in capsys.readouterr().out


def test_check(model, capsys):
    assert main(["check", model]) == 0
    basic().assign(k=-1.0).gw.to_netcdf(model)
    assert main(["check", model]) == 1
    assert "'k' is -1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.nc", "-o", "out.nc"], "no file absent.nc"),
        (["solve", "model.nc", "-o", "absent/out.nc"], "does not exist"),
        (["solve", "model.nc", "-o", "out.nc", "--substeps", "many"], "'substeps' is 'many'"),
        (["check", __file__], "NetCDF"),
    ],
)
def test_errors_are_one_message(model, capsys, arguments, message):
    assert main(arguments) == 1
    assert message in capsys.readouterr().err


def test_demo(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "demo.nc")]) == 0
    assert "recharge" in capsys.readouterr().out
    assert budget_gap(gwxr.open_dataset(tmp_path / "demo.nc")) < 1e-6
    assert (tmp_path / "demo.html").stat().st_size > 1e5


@pytest.mark.parametrize("name", gwxr.examples.__all__)
def test_examples(name):
    ds = getattr(gwxr.examples, name)()
    report, result = ds.gw.check(), ds.gw.solve()
    assert report.warnings == report.advice == []
    assert budget_gap(result) < 1e-6
    assert not np.any(result.gw.water_table() > result.top)


def test_heavy_libraries_wait_until_they_are_used():
    code = """if True:
        import sys, xarray
        before = set(sys.modules)
        import gwxr
        added = {name.split(".")[0] for name in set(sys.modules) - before}
        print(sorted(added - sys.stdlib_module_names))
        gwxr.examples.island().gw.solve()
        print(sorted({"numba", "pyproj", "holoviews", "tqdm"} & set(sys.modules)))
    """
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert output.splitlines()[0] == "['gwxr']"
    assert output.splitlines()[1] in ("[]", "['tqdm']")


def test_progress_shows_when_asked_or_when_it_takes_long(capsys, monkeypatch):
    in_time().gw.solve(progress=True)
    assert "4/4" in capsys.readouterr().err
    monkeypatch.setattr(progress, "DELAY", 1000.0)
    in_time().gw.solve()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "DELAY", 1e-3)
    with progress.Progress(2, "step"):
        while "0/2" not in capsys.readouterr().err:
            time.sleep(0.01)


def test_a_modflow_feature_can_be_ignored(shared, capsys):
    folder = str(shared / "modflow6" / "test004_lpfss")
    assert main(["check", folder]) == 1
    assert "REWET" in capsys.readouterr().err
    assert main(["check", folder, "--ignore", "REWET"]) == 0
