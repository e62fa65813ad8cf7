# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own NR slots, made and judged by py3gpp."""

import json

import numpy as np
import py3gpp as nr
import pytest
import sigmf
from helpers import command, command_json, noise

from gnuradio import tddcal

BLOCKS, BITS, RATE = 24, 3496, 0.5


class Pdsch:
    """One slot with one transport block in 16QAM, on half of the band's blocks."""

    def __init__(self, ue):
        self.ue = ue
        self.carrier = nr.nrCarrierConfig(NSizeGrid=BLOCKS, SubcarrierSpacing=30)
        config = nr.nrPDSCHConfig()
        config.NSizeBWP, config.NStartBWP, config.PRBSet = BLOCKS, 0, np.arange(BLOCKS // 2)
        config.SymbolAllocation = [0, 14]
        config.DMRS.NIDNSCID, config.DMRS.DMRSAdditionalPosition = 10 + ue, 1
        self.places = nr.nrPDSCHIndices(self.carrier, config)
        self.pilot_places = nr.nrPDSCHDMRSIndices(self.carrier, config)
        self.pilots = nr.nrPDSCHDMRS(config, self.carrier)
        self.info = nr.nrDLSCHInfo(BITS, RATE)
        self.payload = np.random.default_rng(ue).integers(2, size=BITS)

    def grid(self):
        graph = self.info["BGN"]
        blocks = nr.nrCodeBlockSegmentLDPC(
            nr.nrCRCEncode(self.payload, self.info["CRC"])[:, 0], graph
        )
        coded = nr.nrRateMatchLDPC(
            nr.nrLDPCEncode(blocks, graph), 4 * len(self.places), 0, "16QAM", 1
        )
        grid = np.zeros(12 * BLOCKS * 14, complex)
        grid[self.places] = nr.nrPDSCH([coded.astype(int)], ["16QAM"], 1, 1, self.ue)[0]
        grid[self.pilot_places] = self.pilots
        return grid.reshape((-1, 14), order="F")

    def decode(self, samples):
        grid = nr.nrOFDMDemodulate(self.carrier, samples, SampleRate=15_360_000)
        with np.errstate(all="ignore"):
            channel, _ = nr.nrChannelEstimate(grid, self.pilot_places, self.pilots)
        heard, gains = (each.ravel(order="F")[self.places] for each in (grid, channel))
        soft = nr.nrSymbolDemodulate(heard / gains, "16QAM", 0.05, "soft")
        soft = soft * (1 - 2 * nr.nrPRBS(self.ue * 2**15 + 1, len(soft)))
        graph = self.info["BGN"]
        blocks, _ = nr.nrLDPCDecode(nr.nrRateRecoverLDPC(soft, BITS, RATE, 0, "16QAM", 1), graph, 6)
        block, _ = nr.nrCodeBlockDesegmentLDPC(blocks, graph, BITS + self.info["L"])
        return np.ravel(block)[:BITS]


@pytest.mark.parametrize("tracker", ["oscillator", "off"])
def test_py3gpp_decodes_each_ues_own_block_only_with_calibration(tmp_path, tracker):
    slots = [Pdsch(ue) for ue in range(2)]
    np.save(tmp_path / "grids.npy", [np.tile(each.grid(), 4) for each in slots])
    arguments = ("--grids", "grids.npy", "--record", "heard", "--tracker", tracker)
    command("simulate", "nr", *arguments, "--set", "warmup_slots=60", cwd=tmp_path)
    for ue, slot in enumerate(slots):
        recording = sigmf.fromfile(str(tmp_path / f"heard/ue{ue}.sigmf-meta"))
        recording.validate()
        samples = recording.read_samples().reshape(4, 7680)
        assert np.array_equal(slot.decode(samples[3]), slot.payload) == (tracker != "off")
    captures = json.loads((tmp_path / "heard/ue0.sigmf-meta").read_text())["captures"]
    assert np.diff([each["core:global_index"] for each in captures]).tolist() == [7680, 7680, 23040]


@pytest.mark.parametrize(
    ("grids", "complaint"),
    [
        (noise(2, 14, 288), r"the shape must be \(2 UEs, 288 subcarriers"),
        (noise(2, 288, 15), "the shape must be"),
        (noise(2, 288, 0), "the shape must be"),
        (np.full((2, 288, 14), np.nan), "not finite"),
        (np.full((2, 288, 14), "x"), "must hold numbers"),
    ],
)
def test_grids_that_do_not_fit_are_refused(grids, complaint):
    with pytest.raises(tddcal.InputError, match=f"^grids: .*{complaint}"):
        tddcal.carry_grids(tddcal.load_scenario("nr"), grids)


QPSK = np.exp(0.5j * np.pi * (np.random.default_rng(0).integers(4, size=(2, 132, 14)) + 0.5))
SMALL = {"bandwidth_mhz": 5, "warmup_slots": 50}


def sinrs_db(received, grids):
    """Each subcarrier has its own gain. The FFT starts within the prefix of 18 samples."""
    symbols = received[:, 4:].reshape(2, 14, 274)[:, :, 14:270]
    got = np.fft.fftshift(np.fft.fft(symbols), 2)[:, :, 62:194].swapaxes(1, 2)
    wanted = np.mean(got / grids, axis=2, keepdims=True) * grids
    signal, error = (np.sum(np.abs(each) ** 2, axis=(1, 2)) for each in (wanted, got - wanted))
    return 10 * np.log10(signal / error)


def test_a_quiet_ue_is_named_and_normalizing_restores_it(recwarn):
    scenario, uneven = tddcal.load_scenario("nr", **SMALL), QPSK * [[[0.1]], [[0.1 * 42**0.5]]]
    full = sinrs_db(tddcal.carry_grids(scenario, QPSK), QPSK)
    restored = sinrs_db(tddcal.carry_grids(scenario, uneven, normalize=True), QPSK)
    assert restored == pytest.approx(full, abs=0.01)
    assert not [each for each in recwarn if each.category is tddcal.InputWarning]
    with pytest.warns(tddcal.InputWarning, match="full power: UE 0 at -16 dB; --normalize"):
        assert sinrs_db(tddcal.carry_grids(scenario, 10 * uneven), QPSK)[0] < full[0] - 10


def test_the_command_gives_each_level_and_names_clipping(tmp_path):
    grids = QPSK * [[[1]], [[0.1]]]
    np.save(tmp_path / "random.npy", grids)
    grids[:, :, 2] = np.abs(grids[:, :, 2])
    np.save(tmp_path / "ones.npy", grids)
    arguments = ("simulate", "nr", "--normalize", *(f"--set={a}={b}" for a, b in SMALL.items()))
    result = command_json(*arguments, "--grids", "random.npy", "--record", "a", cwd=tmp_path)
    assert result["levels"][1] == pytest.approx({"given_db": -20, "sent_db": 0}, abs=1e-6)
    assert max(each or -99 for each in result["clipping_db"]) < -35
    done = command(*arguments, "--grids", "ones.npy", "--record", "b", cwd=tmp_path)
    assert "clip, up to -1" in done.stderr
    assert done.stdout.splitlines()[-3].split() == ["1", "-20.0", "0.0"]


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    np.save(tmp_path / "grids.npy", noise(2, 288, 14))
    (tmp_path / "cut.npy").write_bytes((tmp_path / "grids.npy").read_bytes()[:-8])
    done = command(
        "simulate", "nr", "--grids", "cut.npy", "--record", "out", cwd=tmp_path, status=2
    )
    assert done.stderr.count("\n") == 1
    assert "cut.npy: not a whole .npy file" in done.stderr
