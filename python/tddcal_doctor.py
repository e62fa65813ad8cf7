# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks an installation. Each import is tried in a child process, since a bad one can crash."""

import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_SITE = Path(__file__).absolute().parent
_BLOCK_FILE = "tddcal_plan.block.yml"
_IS_CONDA = Path(sys.prefix, "conda-meta").is_dir()
_GRC_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = dict(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
wanted = inspect.signature(Config).parameters
print(*Config(**{name: known[name] for name in known if name in wanted}).block_paths, sep="\\n")
"""
_PACKAGES = (
    "h5py",
    "libconf",
    "matplotlib",
    "networkx",
    "prometheus_client",
    "scipy",
    "threadpoolctl",
    "tqdm",
    "yaml",
    "zmq",
)
_CONDA_NAMES = {"matplotlib": "matplotlib-base", "yaml": "pyyaml", "zmq": "pyzmq"}
_REINSTALL = (
    "build the conda package again, for this environment's Python and GNU Radio"
    if _IS_CONDA
    else "build gr-tddcal again from a clean folder (with pip:"
    " --force-reinstall --no-deps --no-cache-dir)"
)


class Finding(NamedTuple):
    subject: str
    detail: str
    remedy: str = ""  # empty if all is well


def _install(apt: str, conda: str) -> str:
    return f"`conda install -c conda-forge {conda}`" if _IS_CONDA else f"`apt install {apt}`"


def _run(code: str, interpreter: str | None = None) -> tuple[bool, str]:
    """Whether the code ran, and its output or the first cause of its error.

    Without an `interpreter`, it runs as the `tddcal` command does.
    """
    if interpreter is None:
        interpreter, code = (
            sys.executable,
            f"import sys; sys.path.insert(1, {str(_SITE)!r}); {code}",
        )
    try:
        done = subprocess.run(
            [interpreter, "-c", code], capture_output=True, text=True, timeout=120, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    if done.returncode == 0:
        return True, done.stdout.strip()
    errors = [line for line in done.stderr.splitlines() if "Error" in line.partition(":")[0]]
    return False, errors[0] if errors else f"it ended with status {done.returncode}"


def _interpreter() -> Finding:
    found, detail = _run("import importlib.util as u; u.find_spec('gnuradio.gr').origin")
    if found:
        return Finding("Interpreter", sys.executable)
    for other in () if _IS_CONDA else ("/usr/bin/python3", shutil.which("python3") or ""):
        if other and _run("import gnuradio.gr", other)[0]:
            remedy = f"install into a venv made by `{other} -m venv --system-site-packages`"
            return Finding("Interpreter", f"{sys.executable} does not find GNU Radio", remedy)
    install = _install("gnuradio gnuradio-dev", "gnuradio")
    return Finding("Interpreter", detail, f"install GNU Radio 3.10: {install}")


def _numpy() -> Finding:
    found, detail = _run("import numpy; print(numpy.__version__, 'in', numpy.__path__[0])")
    if not found:
        return Finding("NumPy", detail, _install("python3-numpy", "numpy"))
    works, fault = _run(
        "from gnuradio import blocks; import numpy; blocks.vector_source_f(numpy.ones(1))"
    )
    if works:
        return Finding("NumPy", detail)
    remedy = (
        "`pip uninstall numpy scipy pmt`: GNU Radio needs the distribution's NumPy,"
        " and PyPI's pmt is another package"
    ) + (f"; then {_install('', '--force-reinstall numpy scipy')}" if _IS_CONDA else "")
    return Finding("NumPy", f"{detail}; GNU Radio fails with {fault}", remedy)


def _libraries() -> Finding:
    missing = [name for name in _PACKAGES if not _run(f"import {name}")[0]]
    present, note = [name for name in _PACKAGES if name not in missing], ""
    if _IS_CONDA and "libconf" in missing:  # conda-forge has no package of it
        missing.remove("libconf")
        note = "; OpenAirInterface's files need `pip install libconf`"
    if not missing:
        return Finding("Libraries", ", ".join(present) + note)
    install = _install(
        " ".join(f"python3-{name.replace('_', '-')}" for name in missing),
        " ".join(_CONDA_NAMES.get(name, name) for name in missing),
    )
    return Finding("Libraries", f"cannot import {', '.join(missing)}", install)


def _bindings() -> Finding:
    works, detail = _run(
        "from gnuradio import tddcal; print('gr-tddcal', tddcal.__version__, 'in',"
        " tddcal.__path__[0])"
    )
    if works:
        return Finding("pybind11", detail)
    if "unknown base type" in detail:
        remedy = (
            "it was built with another pybind11 than GNU Radio: `pip uninstall pybind11`,"
            f" {_install('pybind11-dev', 'pybind11')}, then {_REINSTALL}"
        )
    else:
        remedy = f"it does not fit this GNU Radio or this Python, or is not all there: {_REINSTALL}"
    return Finding("pybind11", detail, remedy)


def _block_folder() -> Path | None:
    prefixes = [
        Path(sysconfig.get_path("data")),
        Path(sys.argv[0]).absolute().parent.parent,
        *Path(__file__).absolute().parents,
    ]
    folders = (prefix / "share/gnuradio/grc/blocks" for prefix in prefixes)
    return next((folder for folder in folders if (folder / _BLOCK_FILE).exists()), None)


def _companion_interpreter() -> str | None:
    # In a conda environment, the system's Companion is of another GNU Radio.
    grcc = shutil.which("grcc", path=Path(sys.prefix, "bin") if _IS_CONDA else None)
    if grcc is None:
        return None
    with Path(grcc).open("rb") as script:
        return shutil.which(
            script.readline().decode(errors="replace").removeprefix("#!").split()[-1]
        )


def _companion() -> Finding:
    """Companion has its own interpreter, which must find the blocks and import the package."""
    interpreter, install = _companion_interpreter(), _install("gnuradio", "gnuradio-grc")
    if _IS_CONDA and not interpreter and (folder := _block_folder()):
        return Finding("GRC blocks", f"{folder}; to open them, {install}")
    works, detail = _run(_GRC_PATHS, interpreter) if interpreter else (False, "no grcc on PATH")
    if not (works and interpreter):
        return Finding("GRC blocks", detail, f"install GNU Radio Companion: {install}")
    found = [folder for folder in detail.splitlines() if (Path(folder) / _BLOCK_FILE).exists()]
    installed = _block_folder()
    if not found and installed is None:
        return Finding("GRC blocks", "not installed", _REINSTALL)

    missing = {} if found else {"GRC_BLOCKS_PATH": installed}
    if not _run("from gnuradio import tddcal", interpreter)[0]:
        missing["PYTHONPATH"] = _SITE
    if not missing:
        return Finding("GRC blocks", found[0])
    settings = " ".join(f"{name}={shlex.quote(str(path))}" for name, path in missing.items())
    return Finding(
        "GRC blocks", "Companion and grcc do not find this installation", f"export {settings}"
    )


def findings() -> Iterator[Finding]:
    """A check that could only repeat an earlier fault is left out."""
    for checks in ((_interpreter,), (_numpy, _libraries), (_bindings, _companion)):
        results = [check() for check in checks]
        yield from results
        if any(result.remedy for result in results):
            return


def main() -> int:
    status = 0
    for finding in findings():
        print(f"{'FAULT' if finding.remedy else 'ok':<6}{finding.subject:<13}{finding.detail}")
        if finding.remedy:
            print(f"{'':<6}{'Remedy':<13}{finding.remedy}")
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
