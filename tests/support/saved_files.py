# SPDX-License-Identifier: GPL-3.0-or-later
"""The forms in which people save text and tables."""


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def european(text):
    return text.replace(",", ";").replace(".", ",")


ANY_TEXT = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": lambda text: text.rstrip(),
    "comments": lambda text: "# Größe, x, y\n" + text.replace("\n", "\n# note\n", 2),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
}


TABLES = {
    **ANY_TEXT,
    "semicolons, decimal commas": european,
    "Excel's separator line": lambda text: "sep=;\n" + european(text) + ";;\n",
    "quoted decimal commas": by_line(
        lambda line: ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
    ),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "upper case": str.upper,
    "units in brackets": lambda text: text.replace("_s", " (s)")
    .replace("_rad", " [rad]")
    .replace("_m", " (m)"),
    "column order": by_line(lambda line: ",".join(reversed(line.split(",")))),
    "another column": by_line(lambda line: "note," + line + ","),
    "a note of two lines": by_line(lambda line: line + ',"first,\n\nsecond ""half""\n"'),
    "title": lambda text: "Measured on the roof, 3 May\n\n" + text,
    "NumPy's header": lambda text: "# " + text,
    "minus sign": lambda text: text.replace("-", "\u2212"),
}


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
