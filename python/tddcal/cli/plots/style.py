# SPDX-License-Identifier: GPL-3.0-or-later
"""What all figures share."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure

from ...errors import InputError
from ...files.output import check_writable, replacing

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def new_figure(width: float = 7, height: float = 4.2) -> Figure:
    return Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def plain(text: object) -> str:
    """A user's words, which Matplotlib must not read as a formula."""
    return str(text).replace("$", r"\$")


def check_plot_path(path: Path) -> None:
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of .{', .'.join(_FORMATS)}")
    check_writable(path)


def save(figure: Figure, path: Path) -> None:
    with replacing(path, "wb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=path.suffix[1:].lower())
