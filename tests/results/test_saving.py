"""Writing and opening files under the rules of Windows, which these fixtures apply on any system."""

import errno
import os
from pathlib import Path

import netCDF4
import psutil
import pytest
import xarray as xr

import stress
from stress import saving
from stress.engine.ensemble import Ensemble
from stress.results.storage import opening
from support import STARTER


@pytest.fixture
def refusals(monkeypatch):
    """An open file cannot be replaced. Nor can a name in this list, once for each time that it is there."""
    replace, names = Path.replace, []

    def as_on_windows(self, target):
        is_open = os.path.realpath(target) in [each.path for each in psutil.Process().open_files()]
        if is_listed := Path(target).name in names:
            names.remove(Path(target).name)
        if is_open or is_listed:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(saving, "_PAUSES", (0, 0, 0))
    return names


@pytest.fixture
def ascii_only(monkeypatch):
    """netCDF reaches no file whose path is not ASCII."""
    real = netCDF4.Dataset

    class Refusing(type):
        def __call__(cls, path, *arguments, **options):
            if not str(path).isascii():
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(path, *arguments, **options)

        def __instancecheck__(cls, other):
            return isinstance(other, real)

    monkeypatch.setattr(netCDF4, "Dataset", Refusing("Dataset", (), {}))


def run(output, realisations=100, **options):
    return stress.run(STARTER, realisations=realisations, output=output, **options)


def test_a_result_that_is_open_in_a_notebook_can_be_replaced(tmp_path, refusals):
    first, earlier = run(tmp_path / "river.nc", 50), stress.open(tmp_path / "river.nc")
    assert run(tmp_path / "river.nc", 60).sizes["realisation"] == 60
    assert earlier.identical(first)


def test_a_file_in_use_is_named_before_any_work(tmp_path, refusals, monkeypatch):
    result = run(path := tmp_path / "river.nc")
    page = stress.write_report(run(None, deterministic=True), tmp_path / "page.html")
    with monkeypatch.context() as patch:
        patch.setattr(Ensemble, "simulate", None)
        with xr.open_dataset(path), pytest.raises(stress.InputError, match=r"river.nc: .* in use.*close\(\)"):
            run(path)
        with page.open(), pytest.raises(stress.InputError, match=r"page.html: .* in use"):
            stress.write_report(result, page)
    assert sorted(tmp_path.iterdir()) == [page, path]


def test_a_large_result_lets_go_of_its_file_when_closed(tmp_path, refusals, monkeypatch):
    monkeypatch.setattr(opening, "SMALL_RESULT", 1000)
    with run(tmp_path / "river.nc") as large, pytest.raises(stress.InputError, match="in use"):
        assert large["worst"].chunks
        run(tmp_path / "river.nc")
    stress.load(tmp_path / "river.nc")
    run(tmp_path / "river.nc").close()


@pytest.mark.parametrize("summary", [False, True])
def test_a_refused_rename_is_tried_again_and_a_missed_checkpoint_is_not_fatal(tmp_path, refusals, summary):
    refusals += ["checkpoint"] * 99 + ["river.nc"] * 3
    assert run(tmp_path / "river.nc", summary=summary).equals(run(None, summary=summary))
    assert "river.nc" not in refusals
    assert [path.name for path in tmp_path.iterdir()] == ["river.nc"]


def test_work_is_kept_if_the_file_is_opened_while_it_goes_on(tmp_path, refusals, monkeypatch):
    earlier, simulate, held = run(path := tmp_path / "river.nc", 50), Ensemble.simulate, []
    monkeypatch.setattr(Ensemble, "simulate", lambda *arguments: held.append(path.open()) or simulate(*arguments))
    with pytest.raises(stress.RunError, match=r"in use.*finished work is in river-2.nc"):
        run(path)
    for file in held:
        file.close()
    assert stress.open(path).equals(earlier)
    assert stress.open(tmp_path / "river-2.nc").sizes["realisation"] == 100
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("output", ["M\u00fcller/model.nc", "\ud55c\uac15/\ud55c\uac15.nc", "plain/\u00e9t\u00e9.nc"])
def test_any_letters_may_be_in_a_path(tmp_path, ascii_only, monkeypatch, output, is_large):
    (path := tmp_path / output).parent.mkdir()
    monkeypatch.chdir(path.parent)
    monkeypatch.setattr(opening, "SMALL_RESULT", 1000 if is_large else 10**9)
    for name, summary in ((path, False), (path.name, True)):
        with run(name, summary=summary) as stored:
            assert stored.equals(run(None, summary=summary))
        assert stress.run(name).equals(run(None, summary=summary))
    assert list(Path.cwd().iterdir()) == [path]


@pytest.mark.parametrize(
    ("error", "is_blamed"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), True),
        (PermissionError(errno.EACCES, "Access is denied"), False),
        (OSError(errno.ENAMETOOLONG, "File name too long"), False),
        (RuntimeError("NetCDF: HDF error"), False),
    ],
)
def test_the_disk_is_blamed_only_when_it_is_full(tmp_path, monkeypatch, error, is_blamed):
    def fail(*_):
        raise error

    monkeypatch.setattr("stress.engine.execution.storing.lay_out", fail)
    with pytest.raises(stress.RunError, match="writing failed") as raised:
        run(tmp_path / "river.nc")
    assert ("disk" in str(raised.value).replace(str(tmp_path), "")) == is_blamed
