# SPDX-License-Identifier: GPL-3.0-or-later
"""The displays of the channels and of the UEs' places."""

import math
from collections import deque
from typing import Any

import numpy as np

import pmt

from ... import _native
from ...design import BasePlan
from ...errors import InputError
from ...plan import Plan
from ...scenario.wideband import subcarriers_hz
from ..locating import known_places
from .base import display

_HEIGHT, _LEGEND_ROW, _LEGEND_COLUMN = 300, 30, 110  # pixels
_LEGEND_COLUMNS = 8
_TRAIL_STEPS = 500
_FADED = 0.3


def _value(message: pmt.pmt_base, key: str) -> pmt.pmt_base:
    return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)


def _colour(index: int, count: int) -> Any:
    import pyqtgraph

    return pyqtgraph.intColor(index, hues=count, maxValue=190)


class _plot_display(display):
    """Plots side by side, above one legend."""

    def __init__(self, name: str, plan: BasePlan, port: str) -> None:
        super().__init__(name, plan, port)
        import pyqtgraph

        self._widget = pyqtgraph.GraphicsLayoutWidget()
        self._widget.setBackground("w")
        self._widget.setMinimumHeight(_HEIGHT)

    def _add_plot(self, title: str, x_label: str, y_label: str) -> Any:
        plot = self._widget.addPlot()
        plot.setTitle(title, color="k")
        plot.showGrid(x=True, y=True, alpha=0.15)
        for side, label in (("bottom", x_label), ("left", y_label)):
            plot.getAxis(side).enableAutoSIPrefix(False)
            plot.getAxis(side).setLabel(label)
            plot.getAxis(side).setTextPen("k")
        return plot

    def _add_legend(self, items: dict[str, Any]) -> None:
        import pyqtgraph

        legend = pyqtgraph.LegendItem(colCount=min(len(items), _LEGEND_COLUMNS), labelTextColor="k")
        for name, item in items.items():
            legend.addItem(item, name)
        self._widget.addItem(legend, row=1, col=0, colspan=len(self._widget.ci.items))
        layout = self._widget.ci.layout
        layout.setRowFixedHeight(1, _LEGEND_ROW * math.ceil(len(items) / _LEGEND_COLUMNS))
        legend.setMaximumWidth(_LEGEND_COLUMN * legend.columnCount)


class channel_display(_plot_display):
    """Plots one UE's channel to each antenna across the band, from a `channel_meter`'s `csi`.

    The phases are against the first antenna of the first locked AP. An AP with no lock has none.

    Args:
        plan: A wideband plan.
        ue: Whose channels to show, from 0.
    """

    def __init__(self, plan: BasePlan, ue: int = 0) -> None:
        hertz = subcarriers_hz(plan.design)
        if ue not in range(plan.ues):
            raise InputError(f"ue: {ue} is not a UE from 0 to {plan.ues - 1}")
        super().__init__("channel_display", plan, "csi")
        self._ue, self._mhz = ue, (hertz - hertz[len(hertz) // 2]) / 1e6
        plots = [
            self._add_plot(f"Channels of UE {ue}", "MHz from the carrier", label)
            for label in ("SNR (dB)", "Phase (degrees)")
        ]
        plots[1].setYRange(-180, 180)
        self._curves = [
            [each.plot(pen=_colour(ap, plan.aps), connect="finite") for each in plots]
            for ap, _ in np.ndindex(plan.aps, plan.antennas)
        ]
        firsts = self._curves[:: plan.antennas]
        self._add_legend({f"AP {ap}": gain for ap, (gain, _) in enumerate(firsts)})

    def _show(self, messages: list[pmt.pmt_base]) -> None:
        newest, shape = messages[-1], (self._plan.ues, len(self._curves), len(self._mhz))
        csi = np.reshape(_native.complex_array(_value(newest, "csi")), shape)[self._ue]
        is_heard = pmt.u8vector_elements(_value(newest, "heard"))[self._ue] > 0
        csi = np.where((csi != 0) & is_heard, csi, np.nan)
        locked = np.repeat(pmt.u8vector_elements(_value(newest, "locked")), self._plan.antennas) > 0
        degrees = np.angle(csi * csi[np.argmax(locked)].conj(), deg=True)
        degrees[~locked] = np.nan
        degrees[abs(np.diff(degrees, append=degrees[:, -1:])) > 180] = np.nan  # no line at a wrap
        for curves, *rows in zip(self._curves, 20 * np.log10(abs(csi)), degrees, strict=True):
            for curve, row in zip(curves, rows, strict=True):
                curve.setData(*((self._mhz, row) if np.isfinite(row).any() else ([], [])))

    def _show_silence(self) -> None:
        for gain, phase in self._curves:
            gain.setData([], [])
            phase.setData([], [])


class position_display(_plot_display):
    """A map of the antennas, and of each UE with its trail, from a `locator`'s `positions`.

    Args:
        plan: A wideband plan.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__("position_display", plan, "positions")
        plot = self._add_plot("Estimated positions", "x (m)", "y (m)")
        plot.setAspectLocked()
        colours = [_colour(ue, plan.ues) for ue in range(plan.ues)]
        self._trails = [plot.plot(pen=each, connect="finite") for each in colours]
        self._marks = [plot.plot(pen=None, symbol="o", symbolBrush=each) for each in colours]
        self._steps: deque[np.ndarray] = deque(maxlen=_TRAIL_STEPS)
        named = {f"UE {ue}": mark for ue, mark in enumerate(self._marks)}
        if (antennas_m := known_places(plan.scenario)[0]) is not None:
            x, y, _ = antennas_m.reshape(-1, 3).T
            named["Antennas"] = plot.plot(x, y, pen=None, symbol="t1", symbolBrush="k")
        self._add_legend(named)

    def _show(self, messages: list[pmt.pmt_base]) -> None:
        for each in messages:
            places = pmt.f64vector_elements(_value(each, "places_m"))
            self._steps.append(np.reshape(places, (self._plan.ues, 3)))
        walks = np.stack(list(self._steps), axis=-1)
        for trail, mark, (x, y, _) in zip(self._trails, self._marks, walks, strict=True):
            trail.setData(*((x, y) if np.isfinite(x).any() else ([], [])))
            mark.setOpacity(1)
            mark.setData(*((x[-1:], y[-1:]) if np.isfinite(x[-1]) else ([], [])))

    def _show_silence(self) -> None:
        for mark in self._marks:
            mark.setOpacity(_FADED)
