# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the public headers' comments into the native module's help.

Usage: header_help.py OUTPUT HEADER...
"""

import json
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

COMMENT = r"(/\*!(?:(?!\*/).)*\*/\n|(?: *//! [^\n]*\n)+)"
CLASS = re.compile(COMMENT + r"(?:class TDDCAL_API|struct) (\w+)[^;{]*\{(.*?)\n\};", re.DOTALL)
METHOD = re.compile(COMMENT + r"[^(;/]*?(\w+)\(", re.DOTALL)
MEMBER = re.compile(r"(\w+)(?: = \w+)?; *//!< ([^\n]*)")


def docstring(comment: str) -> str:
    text = re.sub(r"^ *(/\*!|\*/|//! |\* ?)", "", comment.rstrip(), flags=re.MULTILINE)
    summary, *parameters = text.split("\\param ")
    lines = [
        textwrap.fill(
            " ".join(each.split()).replace(" ", ": ", 1),
            96,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
        )
        for each in parameters
    ]
    return (summary.strip() + ("\n\nArgs:\n" if lines else "") + "\n".join(lines)).strip()


def entries(header: str) -> Iterator[tuple[str, str]]:
    """A class's help ends with the arguments of its factory or its constructor."""
    for comment, name, body in CLASS.findall(header):
        members = {member: docstring(text) for text, member in METHOD.findall(body)}
        members |= dict(MEMBER.findall(body))
        made = members.pop("make", "") or members.pop(name, "")
        yield name, f"{docstring(comment)}\n\n{made}".strip()
        yield from ((f"{name}.{member}", text) for member, text in members.items())


if __name__ == "__main__":
    output, *headers = map(Path, sys.argv[1:])
    found = (entry for header in headers for entry in entries(header.read_text()))
    output.write_text("".join(f'{{ "{key}", {json.dumps(text)} }},\n' for key, text in found))
