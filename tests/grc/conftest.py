# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack

import pytest


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture(scope="session")
def application():
    from PyQt5.QtWidgets import QApplication

    return QApplication(["tests", "-platform", "offscreen"])
