"""Installs dsft into a virtual environment of its own, and runs it.

    python3 start.py                the demo
    python3 start.py capture.wav    any other command

The environment is .venv, or the folder that DSFT_VENV names. Activate it to have `dsft`.
"""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = Path(os.environ.get("DSFT_VENV") or ROOT / ".venv").resolve()
PROGRAMS = VENV / ("Scripts" if sys.platform == "win32" else "bin")
OLDEST_PYTHON = 3, 11
FOR_TESTS = "--for-tests"

_SOURCES = ("CMakeLists.txt", "pyproject.toml", "cpp/**/*.?pp", "cpp/**/*.txt", "python/**/*.py")


def what_to_install() -> str:
    """Return a line that says so, if the build would lack something."""
    if sys.version_info < OLDEST_PYTHON:
        return "dsft needs Python {}.{} or later; install it from python.org".format(*OLDEST_PYTHON)
    given = shlex.split(os.environ.get("CXX", ""), posix=sys.platform != "win32")
    missing = {}
    if not any(map(shutil.which, given[:1] or ["c++", "g++", "clang++"])):
        missing["g++"] = "a C++ compiler"
    if not (_has_pip() or (_has("venv") and _has("ensurepip"))):
        missing["python3-venv"] = "Python's venv module"
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing["python3-dev"] = "Python's headers"
    cure = {
        "win32": "install MinGW-w64, such as MSYS2's, and put its g++ on the PATH",
        "darwin": "run: xcode-select --install",
    }.get(sys.platform, f"on Debian or Ubuntu, run: sudo apt install {' '.join(missing)}")
    return f"dsft needs {' and '.join(missing.values())}; {cure}" if missing else ""


def _has(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def _has_pip() -> bool:
    return shutil.which("pip", path=PROGRAMS) is not None


def _is_installed() -> bool:
    command = shutil.which("dsft", path=PROGRAMS)
    newest = max(path.stat().st_mtime for pattern in _SOURCES for path in ROOT.glob(pattern))
    return command is not None and Path(command).stat().st_mtime > newest


def install(for_tests: bool) -> None:
    if line := what_to_install():
        sys.exit(line)
    print(f"Building dsft into {VENV}. The first time, that takes a few minutes.", file=sys.stderr)
    if not _has_pip():
        subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
    # With the same tools in the same place, the tests can use this build.
    pip = [
        str(PROGRAMS / "python"),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
    ]
    settings = ["build-dir=build/test", f"cmake.define.DSFT_TESTS={'ON' if for_tests else 'OFF'}"]
    settings.append("cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON")
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    for arguments in (
        # An older pip takes many minutes to find a boto3 that suits both s3fs and the tests.
        ["pip>=26", "scikit-build-core>=1", "pybind11>=3", "cmake", "ninja"],
        [
            "--no-build-isolation",
            ".[test]" if for_tests else ".[plot,audio]",
            *(f"--config-settings={each}" for each in settings),
        ],
    ):
        subprocess.run([*pip, *arguments], cwd=ROOT, env=environment, check=True, stdout=sys.stderr)


def main(arguments: list[str]) -> int:
    try:
        if arguments == [FOR_TESTS]:
            install(for_tests=True)
            return 0
        if not _is_installed():
            install(for_tests=False)
        status = subprocess.run([PROGRAMS / "dsft", *(arguments or ["demo"])]).returncode
    except subprocess.CalledProcessError as error:
        return error.returncode
    except KeyboardInterrupt:
        return 130
    if not arguments:
        activate = PROGRAMS / "activate"
        line = activate if sys.platform == "win32" else f"source {shlex.quote(str(activate))}"
        print(f"\nTo use the command dsft, or to import it, first run: {line}")
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
