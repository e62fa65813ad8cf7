# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded mutations of valid input. TDDCAL_FUZZ_ROUNDS sets how many there are."""

import os
import random
import re

ROUNDS = int(os.environ.get("TDDCAL_FUZZ_ROUNDS", 300))


PIECES = [
    *b"- 0 1 -1 2 7 0.5 1e-300 1e30 1e999 99999999999999999999 NaN null none true".split(),
    *b'[] {} [[]] "" " , ; : # . [ ] { & * !'.split(),
    *(b"\n", b"\t", b" ", b"\0", b"\xff\xfe", b"\xc3", b"", b"2026-01-01T00:00:00"),
]


def mutations(data):
    chance = random.Random(len(data))
    tokens = re.findall(rb"[\w.-]+|\s|.", data)
    for _ in range(ROUNDS):
        changed = list(tokens)
        for _ in range(chance.choice([1, 1, 2, 4])):
            changed[chance.randrange(len(changed))] = chance.choice(
                chance.choice([PIECES, PIECES, tokens])
            )
        yield b"".join(
            changed[: chance.randrange(len(changed))] if chance.random() < 0.05 else changed
        )


def check(read, data, refusal):
    accepted = refused = 0
    for mutated in mutations(data):
        try:
            read(mutated)
            accepted += 1
        except refusal as error:
            assert "\n" not in str(error), mutated
            refused += 1
        except Exception as error:
            raise AssertionError(mutated[:2000]) from error
    assert accepted
    assert refused
