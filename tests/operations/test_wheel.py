"""The wheel holds the whole package. tests/benchmarks/pip_routes.py installs and runs it."""

import shutil
import sys
import zipfile

from operating import LAUNCH, call


def test_the_wheel_has_every_file_and_the_command(tmp_path):
    source, checkout = tmp_path / "source", LAUNCH.parent
    shutil.copytree(checkout / "parsi", source / "parsi", ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(checkout / name, source)
    files = {str(path.relative_to(source)) for path in (source / "parsi").rglob("*") if path.is_file()}

    result = call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source)
    assert result.returncode == 0, result.stdout + result.stderr
    with zipfile.ZipFile(next(tmp_path.glob("parsi-*-py3-none-any.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("parsi/")} == files
        entry_points = next(name for name in wheel.namelist() if name.endswith("entry_points.txt"))
        assert b"parsi = parsi.__main__:script" in wheel.read(entry_points)
