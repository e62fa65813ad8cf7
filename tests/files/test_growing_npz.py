# SPDX-License-Identifier: GPL-3.0-or-later
"""An .npz that grows, as NumPy and zipfile read it."""

import zipfile

import numpy as np
from helpers import noise

from gnuradio.tddcal.files.growing_npz import GrowingNpz

ROWS = noise(400, 3, 1000)


def opened(path):
    return GrowingNpz(
        path, {"large": ROWS[0], "count": np.zeros((), int)}, {"fixed": np.arange(5.0)}
    )


def rows_in(path):
    with zipfile.ZipFile(path) as archive:
        assert archive.testzip() is None
    with np.load(path) as found:
        count = len(found["count"])
        assert np.array_equal(found["large"], ROWS[:count])
        assert (found["count"].tolist(), found["fixed"].tolist()) == ([*range(count)], [*range(5)])
    return count


def test_it_holds_every_row_and_no_gap_once_it_is_closed(tmp_path):
    file = opened(path := tmp_path / "rows.npz")
    assert rows_in(path) == 0
    for index, row in enumerate(ROWS):
        file.append({"large": row, "count": index})
    file.close()
    assert rows_in(path) == len(ROWS)
    assert path.stat().st_size < ROWS.nbytes + 5000


def test_it_is_whole_after_every_write_but_the_one_before_its_header(tmp_path):
    file, counts, torn = opened(path := tmp_path / "rows.npz"), [], []
    write = file._write

    def watched(data, offset):
        if offset == 0:
            torn.append(len(counts))
        else:
            counts.append(rows_in(path))
        return write(data, offset)

    file._write = watched
    for index, row in enumerate(ROWS[:100]):
        file.append({"large": row, "count": index})
        if index % 60 == 59:
            file.commit()
    assert counts == sorted(counts)
    assert 60 in counts
    assert len(torn) >= 2
    file.close()
