# SPDX-License-Identifier: GPL-3.0-or-later
"""What all figures share."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...errors import InputError
from ...files.guard import claim
from ...files.kinds import MAKER, PLOT
from ...files.output import replacing

_MARK = f"Drawn by {MAKER}"
# How each format takes the mark by which a plot is known as ours.
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": _MARK}},
    **{name: {"metadata": {"Creator": _MARK}} for name in ("svg", "pdf")},
    **{name: {"pil_kwargs": {"comment": _MARK}} for name in ("jpg", "jpeg")},
}


def new_figure(width: float = 7, height: float = 4.2) -> Figure:
    return Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def plain(text: object) -> str:
    """A user's words, which Matplotlib must not read as a formula."""
    return str(text).replace("$", r"\$")


def check_plot_path(path: Path, role: str = "--plot") -> None:
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of .{', .'.join(_FORMATS)}")
    claim(path, role, PLOT)


def save(figure: Figure, path: Path) -> None:
    form = path.suffix[1:].lower()
    with replacing(path, "wb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=form, **_FORMATS[form])
