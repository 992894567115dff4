import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from corads_train.errors import missing_extra

STEP = (
    "import corads_gym, gymnasium as gym; env = gym.make('CorrelatedAds-v0');"
    "env.reset(seed=0); env.step(0); print(corads_gym.__file__)"
)


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import corads_gym", ["torch", "pandas", "matplotlib", "corads_agents"]),
        ("import corads_agents", ["torch", "pandas", "corads_train"]),
        ("from corads_train import compare, backtest", ["torch", "corads_gym.reading"]),
        ("import corads_train.cli as cli; cli.main([])", ["numba", "numpy", "pandas", "torch"]),
    ],
)
def test_imports_stay_light(code, unwanted):
    loaded = python(f"{code}; import sys; print(*sys.modules)").splitlines()[-1].split()
    assert not set(unwanted) & set(loaded)


@pytest.mark.parametrize("writable", [True, False])
def test_compiled_code_is_cached_where_it_can_be_and_runs_where_it_cannot(root, tmp_path, writable):
    package = tmp_path / "corads_gym"
    shutil.copytree(root / "corads_gym", package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the place of each cache folder stops even the superuser from writing there.
    (tmp_path / "home").touch()
    if not writable:
        for module in package.rglob("__init__.py"):
            (module.parent / "__pycache__").touch()
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
    environment["HOME"] = str(tmp_path / "home")
    assert str(package) in python(STEP, cwd=tmp_path, env=environment)
    assert any(tmp_path.rglob("*.nbi")) == writable


def test_a_cached_kernel_follows_a_change_in_another_file(root, tmp_path):
    package = tmp_path / "corads_gym"
    shutil.copytree(root / "corads_gym", package, ignore=shutil.ignore_patterns("__pycache__"))
    header = "from corads_gym.compilation import kernel\n"
    outer = "from corads_gym.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    (package / "outer.py").write_text(header + outer)
    code = "from corads_gym.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")}
    printed = []
    for number in (1, 1, 22):
        (package / "inner.py").write_text(f"{header}@kernel\ndef inner():\n    return {number}\n")
        printed.append(python(code, cwd=tmp_path, env=environment).split())
    assert printed == [["1", "0"], ["1", "1"], ["22", "0"]]
    assert len(list(package.rglob("outer*.nbi"))) == 1


def test_training_without_the_extra_says_how_to_get_it(tmp_path):
    code = (
        "import sys; sys.modules['torch'] = None; from corads_train.cli import main;"
        "sys.stderr = sys.stdout; print(main(['train', 'ppo', '--out', 'run']))"
    )
    assert python(code, cwd=tmp_path).endswith('pip install ".[train]"\n2\n')


def test_advice_on_a_small_report_does_not_load_numba(root):
    code = (
        "import sys; from corads_train.cli import main;"
        "main('recommend examples/simulated-clicks.csv --per Impressions --like Product'.split());"
        "print('numba' in sys.modules)"
    )
    assert python(code, cwd=root).split()[-1] == "False"


@pytest.mark.parametrize(
    ("origin", "address"),
    [
        ({"url": "file:///x", "vcs_info": {"commit_id": "abc"}}, "git+file:///x@abc"),
        ({"url": "file:///x.whl", "archive_info": {}}, "file:///x.whl"),
    ],
)
def test_without_a_clone_an_extra_comes_from_where_the_package_did(
    tmp_path, monkeypatch, origin, address
):
    record = tmp_path / "corads_gym-9.dist-info"
    record.mkdir()
    (record / "direct_url.json").write_text(json.dumps(origin))
    monkeypatch.syspath_prepend(tmp_path)
    assert str(missing_extra("", "train")).endswith(f'"corads-gym[train] @ {address}"')


def test_the_citation_is_of_this_version(root):
    version = tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (root / "CITATION.cff").read_text()
