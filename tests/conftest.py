# SPDX-License-Identifier: GPL-3.0-or-later
"""No test, and no process that one starts, sees the user's keys."""

import os
import tempfile

import pytest


def pytest_configure(config):
    home = tempfile.TemporaryDirectory(prefix="tddcal-config-")
    config.add_cleanup(home.cleanup)
    os.environ["XDG_CONFIG_HOME"] = home.name


@pytest.fixture
def key_folder(tmp_path, monkeypatch):
    """The default one, which does not exist yet."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    return tmp_path / "config/tddcal"
