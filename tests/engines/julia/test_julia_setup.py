"""Finding, adopting and installing Julia. Nothing here may reach a network."""

import json
import os
import shutil
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import juliapkg
import pytest

import tep
from fixtures.jump.samples import sample
from tep import bundled
from tep.engines.julia import JuliaEngine, is_ready, provision, runtime, setup, status
from tep.engines.julia.installation import (
    EXECUTABLE_VARIABLE,
    HOME_VARIABLE,
    PROJECT_VARIABLE,
    Installation,
    find_installation,
    remember,
)
from tep.engines.julia.libraries import shadowed_cpp_library
from tep.errors import EngineError, InputError


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A machine on which nothing is set up."""
    monkeypatch.setenv(HOME_VARIABLE, str(tmp_path / "home"))
    monkeypatch.delenv(EXECUTABLE_VARIABLE, raising=False)
    monkeypatch.delenv(PROJECT_VARIABLE, raising=False)
    return tmp_path / "home"


@pytest.fixture
def real(request, monkeypatch):
    """This machine's Julia, after which the machine looks as if it had none."""
    installation = find_installation()
    request.getfixturevalue("home")
    if installation.depot:
        monkeypatch.setenv("JULIA_DEPOT_PATH", installation.depot)
    return installation


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).glob("*.toml")}


def test_without_julia_everything_names_the_command_to_run(home, monkeypatch):
    monkeypatch.setattr(runtime, "_runtime", None)
    monkeypatch.delitem(sys.modules, "juliacall", raising=False)
    assert not is_ready()
    works, text = status()
    assert not works and "tep julia setup" in text
    with pytest.raises(EngineError, match="tep julia setup"):
        JuliaEngine(sample(0, False).network)
    assert not home.exists()


def test_the_variables_of_juliacall_override_the_record(home, tmp_path, monkeypatch):
    remember(Installation(str(tmp_path / "moved"), str(tmp_path)))
    assert not is_ready() and "there is no Julia at" in status()[1]
    monkeypatch.setenv(EXECUTABLE_VARIABLE, sys.executable)
    assert not is_ready() and "set both" in status()[1]
    monkeypatch.setenv(PROJECT_VARIABLE, str(tmp_path))
    assert is_ready()


@pytest.mark.parametrize("content", [b"", b"[]", b'{"executable": 1}', b"\xff"])
def test_a_damaged_record_is_not_set_up(home, content):
    home.mkdir()
    (home / "installation.json").write_bytes(content)
    assert not is_ready() and "cannot be read" in status()[1]


def test_status_does_not_take_a_record_on_trust(home, tmp_path):
    remember(Installation(sys.executable, str(tmp_path)))
    works, text = status()
    assert is_ready() and not works
    assert "cannot run TEPCore" in text and "Traceback" not in text


def test_setup_refuses_bad_arguments_and_remembers_nothing(home, tmp_path):
    with pytest.raises(InputError, match="no such program"):
        setup(tmp_path / "julia")
    with pytest.raises(InputError, match="--executable"):
        setup(project=tmp_path)
    with pytest.raises(InputError, match=r"no Project\.toml"):
        setup(sys.executable, tmp_path)
    with pytest.raises(EngineError, match="cannot be adopted"):
        setup(sys.executable)
    assert not is_ready()


def test_setup_remembers_what_juliapkg_installs(home, tmp_path, monkeypatch):
    monkeypatch.setattr(juliapkg, "resolve", lambda force: None)
    monkeypatch.setattr(juliapkg, "executable", lambda: sys.executable)
    monkeypatch.setattr(juliapkg, "project", lambda: str(tmp_path))
    monkeypatch.setattr(provision, "_probe", lambda installation: "it works")
    assert setup() == "it works"
    assert find_installation().project == str(tmp_path)


def test_a_failed_download_offers_adoption(home, monkeypatch):
    def offline(force):
        raise OSError("no route to host")

    monkeypatch.setattr(juliapkg, "resolve", offline)
    with pytest.raises(EngineError, match=r"no route to host.*--executable"):
        setup()
    assert not is_ready()


def test_juliapkg_is_asked_for_exactly_what_tepcore_needs():
    requirements = Path(tep.__file__).with_name("juliapkg.json")
    assert requirements in map(Path, juliapkg.deps.deps_files())
    package = tomllib.loads((bundled.TEPCORE / "Project.toml").read_text())
    needed = {name: {"uuid": uuid, "version": package["compat"][name]} for name, uuid in package["deps"].items()}
    del needed["LinearAlgebra"]  # part of Julia
    assert json.loads(requirements.read_text())["packages"] == needed


def test_a_pythoncall_of_another_version_is_named(home, tmp_path):
    (tmp_path / "Manifest.toml").write_text('[[deps.PythonCall]]\nversion = "0.9.1"\n')
    remember(Installation(sys.executable, str(tmp_path)))
    works, text = status()
    assert not works and f"juliacall {version('juliacall')} needs" in text and "has PythonCall 0.9.1" in text


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shares one C++ library")
def test_only_a_newer_cpp_library_of_julias_is_shadowed(tmp_path):
    executable, folder = str(tmp_path / "bin" / "julia"), tmp_path / "lib" / "julia"
    folder.mkdir(parents=True)
    for name in ("libstdc++.so.6", "libstdc++.so.6.0.9", "libstdc++.so.6.0.999-gdb.py"):
        (folder / name).touch()
    assert shadowed_cpp_library(executable) is None
    (folder / "libstdc++.so.6.0.999").touch()
    assert shadowed_cpp_library(executable) == folder / "libstdc++.so.6.0.999"


@pytest.mark.julia
def test_setup_adopts_a_project_without_changing_it(real):
    before = contents(real.project)
    assert "JuMP" in setup(real.executable, real.project)
    assert Path(find_installation().executable).samefile(real.executable)
    assert find_installation().project == real.project
    assert contents(real.project) == before


@pytest.mark.julia
def test_setup_makes_its_own_project_where_the_given_one_falls_short(real, home, tmp_path, monkeypatch):
    monkeypatch.setattr(provision, "_probe", lambda installation: "")
    given = tmp_path / "given"
    given.mkdir()
    (given / "Project.toml").write_text("[deps]\n")
    shutil.copy(Path(real.project, "Manifest.toml"), given)
    before = contents(given)
    setup(real.executable, given)
    assert Path(find_installation().project) == home / "project"
    assert contents(given) == before


@pytest.mark.julia
def test_setup_names_the_packages_that_are_missing_offline(real, tmp_path, monkeypatch):
    bundled_depot = Path(shutil.which(real.executable)).resolve().parents[1] / "share" / "julia"  # holds Pkg compiled
    monkeypatch.setenv("JULIA_DEPOT_PATH", f"{tmp_path / 'depot'}{os.pathsep}{bundled_depot}")
    (tmp_path / "Project.toml").write_text("[deps]\n")
    with pytest.raises(EngineError, match=r"not available offline: DAQP_jll, HiGHS, Ipopt, JuMP"):
        setup(real.executable, tmp_path)
    assert not is_ready()
