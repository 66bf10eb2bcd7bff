"""Builds the wheel that has the self-contained program inside, for pip and for scripts/wheel."""
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMMAND = '\n[project.scripts]\ncovlab = "covlab_program:main"\n'
BUILD = "import sys; from setuptools import build_meta; build_meta.build_wheel(sys.argv[1])"


def unpack_program(scratch: Path, folder: Path) -> None:
    """pip must not install system packages, so CMake names those that are missing."""
    if subprocess.run([ROOT / "scripts/archive", scratch], env=os.environ | {"COVLAB_NO_INSTALL": "1"},
                      stdout=subprocess.DEVNULL, check=False).returncode != 0:
        raise SystemExit("The covlab program could not be built; the lines above say what is missing. On Debian or "
                         "Ubuntu, `scripts/wheel` in covlab's source installs that and makes the wheel.")
    folder.mkdir()
    subprocess.run(["tar", "--extract", "--strip-components=1", "--directory", folder, "--file",
                    next(scratch.glob("*.tar.gz"))], check=True)
    shutil.copy(ROOT / "clients/wheel/command.py", folder / "__init__.py")
    for unneeded in ("python", "wheel"):
        shutil.rmtree(folder / "share/covlab/clients" / unneeded)


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    if sys.platform != "linux":
        raise SystemExit("The covlab program needs Linux. docs/install.md says what can be done on other systems.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source = scratch / "source"
        shutil.copytree(ROOT / "clients/python", source, ignore=shutil.ignore_patterns("build", "*.egg-info"))
        unpack_program(scratch, source / "src/covlab_program")
        with open(source / "pyproject.toml", "a") as file:
            file.write(COMMAND)
        (source / "setup.cfg").write_text(f"[bdist_wheel]\nplat_name = linux_{platform.machine()}\n")
        subprocess.run([sys.executable, "-c", BUILD, scratch / "made"], cwd=source, stdout=subprocess.DEVNULL,
                       check=True)
        wheel, = (scratch / "made").iterdir()
        os.makedirs(wheel_directory, exist_ok=True)
        shutil.copy(wheel, wheel_directory)
        return wheel.name


if __name__ == "__main__":
    print(Path(sys.argv[1], build_wheel(sys.argv[1])))
