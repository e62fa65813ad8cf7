# SPDX-License-Identifier: GPL-3.0-or-later
"""No module imports itself by way of others, not even for its types."""

import grimp
import networkx as nx
from helpers import ROOT


def test_the_package_has_no_import_cycles(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "python")
    found = grimp.build_graph("tddcal", cache_dir=None)
    imports = nx.DiGraph(
        (module, imported)
        for module in found.modules
        for imported in found.find_modules_directly_imported_by(module)
        if imported != "tddcal"  # as which `from .. import _native` counts
    )
    assert imports.has_edge("tddcal.oscillators", "tddcal.scenario")  # only for its types
    assert list(nx.simple_cycles(imports)) == []
