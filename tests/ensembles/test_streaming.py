import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import basic, in_time

import gwxr
from gwxr.run import parts

KILLED = """
import dask, os, signal, sys
dask.config.set(num_workers=2)
sys.path.insert(0, sys.argv[1])
from ensembles.test_streaming import KINDS, parts
save, saved = parts._save, []

def save_and_die(path, arrays):
    save(path, arrays)
    saved.append(path)
    if len(saved) == 3:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

parts._save = save_and_die
model, options = KINDS[sys.argv[2]]
model().gw.solve(to=sys.argv[3], **options)
"""


def long_run():
    ds = in_time(times=np.arange(170) / 100)
    return ds.assign(recharge=1e-3 * (ds.time // 0.3), drain_elevation=0.99, drain_resistance=5.0)


def many_members():
    return basic().assign(k=("member", np.linspace(1, 5, 300)))


KINDS = {"steps": (long_run, {"substeps": "auto"}), "members": (many_members, {})}


def assert_same_results(streamed, expected):
    for name in expected:
        np.testing.assert_array_equal(streamed[name], expected[name], err_msg=name)


@pytest.mark.parametrize("kind", KINDS)
def test_a_killed_run_resumes_to_the_same_result(kind, tmp_path, monkeypatch):
    (model, options), path = KINDS[kind], tmp_path / "out.nc"
    killed = subprocess.run(
        [sys.executable, "-c", KILLED, str(Path(__file__).parents[1]), kind, str(path)]
    )
    assert killed.returncode < 0
    assert not path.exists()
    with pytest.raises(gwxr.ModelError, match="has not finished"):
        gwxr.open_dataset(path)
    with pytest.raises(gwxr.ModelError, match="unfinished run of another model"):
        model().assign(Ss=2e-4).gw.solve(to=path, **options)

    done = {one.stem for one in (tmp_path / "out.nc.partial").glob("*.npz")}
    saved, save = [], parts._save
    monkeypatch.setattr(
        parts, "_save", lambda path, arrays: saved.append(path.stem) or save(path, arrays)
    )
    result = model().gw.solve(to=path, **options)
    assert saved
    assert done - set(saved)
    assert result.heads.chunks
    assert_same_results(result, model().gw.solve(**options))
    assert [one.name for one in tmp_path.iterdir()] == ["out.nc"]


def test_chunked_stresses_are_read_a_chunk_at_a_time(tmp_path):
    ds, sizes = long_run().chunk(time=10), []

    def watched(block):
        sizes.append(block.size)
        return block

    ds["recharge"] = ds.recharge.copy(data=ds.recharge.data.map_blocks(watched, meta=np.empty(0)))
    assert_same_results(ds.gw.solve(to=tmp_path / "out.nc"), long_run().gw.solve())
    assert max(sizes) == 10


def test_a_refused_model_leaves_nothing_behind_and_the_old_file_whole(tmp_path):
    path = tmp_path / "out.nc"
    path.write_text("old")
    with pytest.raises(gwxr.ModelError):
        basic().assign(k=-1.0).gw.solve(to=path)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


def test_someone_elses_folder_is_left_alone(tmp_path):
    (tmp_path / "out.nc.partial").mkdir()
    (tmp_path / "out.nc.partial" / "notes.txt").touch()
    with pytest.raises(gwxr.ModelError, match="in the way"):
        basic().gw.solve(to=tmp_path / "out.nc")


def test_warnings_reach_the_caller(tmp_path):
    ds = basic().assign(unconfined=True, well_rate=-5000.0)
    with pytest.warns(gwxr.ModelWarning, match="deliver less"):
        ds.gw.solve(to=tmp_path / "out.nc")
