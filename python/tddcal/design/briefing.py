# SPDX-License-Identifier: GPL-3.0-or-later
from .prior import Prior as Briefing  # noqa: F401
