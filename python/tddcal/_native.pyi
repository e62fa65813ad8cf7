# SPDX-License-Identifier: GPL-3.0-or-later
# Written by docs/stubs.py.
from __future__ import annotations
import gnuradio.fec.fec_python
import gnuradio.gr.gr_python
import numpy
import pmt.pmt_python
import typing
__all__ = ['air_config', 'air_guest', 'ap_demodulator', 'ap_estimate', 'ap_modulator', 'arrivals', 'band_monitor', 'beacon_symbols', 'beam_exchange', 'blank_measurements', 'burst_former', 'cell_status', 'channel_estimator', 'channel_meter', 'coherent_streams', 'complex_array', 'complex_vector', 'correction_stream', 'decode_fields', 'deframer', 'destroy_together', 'encode_fields', 'feed_former', 'first_rx_gain_db', 'follow_grants', 'framer', 'fronthaul', 'gain_meter', 'gain_probe', 'grid_figures', 'grid_monitor', 'heard_sounding', 'host_codec', 'host_socket', 'joint_combiner', 'joint_downlink_beams', 'joint_precoder', 'kept_pilots', 'label_samples', 'largest_packet', 'ldpc_decoder', 'ldpc_encoder', 'least_sinr_db', 'least_tones', 'link_cipher', 'link_end', 'link_keys', 'link_quality', 'link_status', 'log_tracker', 'mailbox', 'manager_block', 'message_block', 'min_fitted_samples', 'note_source_gains', 'oscillator_bank', 'packet_decoder', 'packet_encoder', 'packet_figures', 'pair_squares', 'pdu_head', 'pdu_of', 'phase_corrector', 'phase_extractor', 'phase_monitor', 'pilot_inserter', 'pilot_labels', 'plan', 'plan_block', 'precoder', 'public_key', 'radio_clock', 'radio_receiver', 'radio_transmitter', 'rate_monitor', 'repeat_ldpc', 'repeat_viterbi', 'repeat_weights', 'report_tracker', 'report_watch', 'ripple_taps', 'silence_slots', 'simulated_air', 'slot_aligner', 'slot_gatherer', 'slot_receiver', 'slot_relay', 'slot_tracker', 'take_constellation', 'tracker', 'ue_demodulator', 'ue_modulator', 'ue_receiver', 'ue_transmitter', 'use_own_beams', 'verdict', 'version', 'virtual_air', 'virtual_monitor', 'watch_event', 'watch_news', 'watched_links']
class air_config:
    def __init__(self, arg0: typing.Any) -> None:
        ...
class air_guest:
    def __init__(self, port: int) -> None:
        ...
class ap_demodulator(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    All that a wideband AP receives: soundings, uplink symbols and calibration pilots.
    
    The input is whole slots, in vectors of antennas. Port `corrections` takes the tracker's, by
    which the carrier's offset comes out before the FFT. `measurements` go to the tracker,
    `estimates` to the `joint_precoder`, and `uplink` to the `joint_combiner`.
    
    Args:
        plan: a wideband plan
        ap: which AP this is, from 0
        lockstep: each slot waits for its correction; otherwise it takes the newest. Unset, it is on
            unless the plan's blocks run on radios.
        mute_unlocked: report no UE as heard while this AP is not locked
        timeout: seconds to wait for feedback in lockstep, before ending with an error
    """
    def __init__(self, plan: plan, ap: int, lockstep: bool | None = None, mute_unlocked: bool = True, timeout: float = 10.0) -> None:
        ...
class ap_modulator(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    All that a wideband AP sends: OFDM symbols, rotated by its correction, and calibration pilots.
    
    The input is this AP's output of the `joint_precoder`. The output is whole slots, in vectors of
    antennas. Port `corrections` takes the tracker's, and `applied` tells what each slot got.
    
    Args:
        plan: a wideband plan
        ap: which AP this is, from 0
        clock: the radio's, to run in real time: a slot whose symbols are not there in time then has
            only its calibration pilots. Null runs in lockstep.
        mute_unlocked: send only calibration pilots while this AP is not locked
        timeout: seconds to wait for feedback in lockstep, before ending with an error
    """
    def __init__(self, plan: plan, ap: int, clock: radio_clock | None = None, mute_unlocked: bool = True, timeout: float = 10.0) -> None:
        ...
    def late_grids(self) -> int:
        """
        Slots whose symbols came too late, and were dropped.
        """
    def late_slots(self) -> int:
        """
        Slots that got an older correction than was meant for them.
        """
class arrivals:
    """
    How one AP's messages have arrived, against the slot that the network as a whole has reached.
    """
    @property
    def early(self) -> int:
        """
        those that were stamped too far ahead, and were dropped
        """
    @property
    def late(self) -> int:
        """
        those whose slot was already closed
        """
    @property
    def on_time(self) -> int:
        """
        messages that were in time for their slot
        """
    @property
    def silent(self) -> bool:
        """
        the other APs have gone on for some slots without it
        """
    @property
    def slots_ahead(self) -> int:
        """
        of its last stamp, if that was out of step; otherwise 0
        """
class band_monitor(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    """
    def __init__(self, plan: plan, true_ratios: numpy.ndarray, true_chains: numpy.ndarray, warmup_slots: int) -> None:
        ...
    def error_rms(self) -> list[float]:
        ...
class beam_exchange:
    @typing.overload
    def __init__(self, doorbell: int, patience: float) -> None:
        ...
    @typing.overload
    def __init__(self, fixed_weights: numpy.ndarray) -> None:
        ...
    def counted(self) -> tuple[int, int, int, str]:
        ...
    def end_at(self, slot: int) -> None:
        ...
    def give(self, weights: numpy.ndarray) -> None:
        ...
    def refuse(self, fault: str) -> None:
        ...
    def take(self) -> numpy.ndarray:
        ...
class burst_former(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Cuts the periods in which a radio sends out of its framed stream, as timed bursts.
    
    Items are vectors of antennas. Bursts follow each other in the output. The first item of each
    carries `tx_time` and `tdd_burst_length` (long). Under a plan with periodic pilots, a burst
    leaves out the silence at its ends.
    
    Port `async_msgs` takes the USRP sink's reports.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0; -1 for a UE
        clock: the radio's, which its slot aligner sets
        padding: zeros at either end of a burst, in samples
        delay: samples by which each burst leaves early
        amplitude: of full power, against the converter's range; at most 1
    """
    def __init__(self, plan: plan, ap: int, clock: radio_clock, padding: int = 8, delay: float = 0.0, amplitude: float = 0.5) -> None:
        ...
    def _drive(self, sink: gnuradio.gr.gr_python.block) -> None:
        ...
    def bursts(self) -> int:
        """
        Bursts that it has passed on.
        """
    def late_bursts(self) -> int:
        """
        Bursts that the radio reported late, or whose time had passed before they got here.
        """
    def sequence_errors(self) -> int:
        """
        Times that the radio reported packets lost on their way from the host.
        """
    def take_slacks(self) -> list[float]:
        """
        For each burst since the last call, by how many samples it was ahead of the receiver.
        """
    def underflows(self) -> int:
        """
        Underflows that the radio reported.
        """
class cell_status:
    """
    """
    @property
    def hears_aps(self) -> bool:
        ...
    @property
    def hears_downlink(self) -> bool:
        ...
    @property
    def index_taken(self) -> bool:
        ...
    @property
    def other_count(self) -> bool:
        ...
    @property
    def refused_newcomer(self) -> bool:
        ...
class channel_estimator(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Estimates an AP's channels from the UEs' uplink pilots, by LMMSE.
    
    Items are vectors of antennas. Port `estimates` gives a dict for every slot: `slot` (uint64),
    `ap` (long) and `channel` (c32vector, UEs x antennas). A pilot that is not finite gives an
    estimate of zero.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
    """
    def __init__(self, plan: plan, ap: int) -> None:
        ...
class channel_meter(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Gives the channels from every UE to every antenna, with phases that hold between the APs.
    
    Ports `estimates` and `measurements` take every AP's, and `corrections` the tracker's. For each
    period, port `csi` gives a dict: `slot` (uint64); `csi`, a c32vector of
    [UE][AP][antenna][subcarrier], in units in which the noise on a subcarrier has power 1; the
    u8vector `heard`, for each UE; and with an entry for each AP the u8vector `locked`, the
    f64vectors `variance` (of each of its values) and `phase_variance` (rad^2, against another AP),
    the s32vector `epoch`, which rises when it has locked again on another constant phase, and the
    f64vector `gain`, its receive gain in dB if it controls that, and otherwise NaN.
    
    A UE's own oscillator and clock rotate all its channels alike. That is taken out, by keeping
    its channels as near as can be to those of the periods before.
    
    Args:
        plan: a wideband plan
        lockstep: each period waits for all APs; otherwise one that is two late is left out. Unset,
            it is on unless the plan's blocks run on radios.
    """
    def __init__(self, plan: plan, lockstep: bool | None = None) -> None:
        ...
class coherent_streams(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Makes the APs one receiver with many channels, on one time base and with steady phases.
    
    Input l is AP l's received slots, in vectors of antennas. Output l is the same, with its
    carrier's offset and its receiver's phase taken out. Item n is the same moment on all outputs.
    Port `corrections` takes the tracker's, and `measurements` every AP's. A slot leaves once the
    next one's pilots have been tracked.
    
    Each slot starts with the tags `tdd_slot`, and `tdd_phase_error_deg`, the RMS error to expect
    against another AP. Where it changes, `tdd_lock` is `locked`, `unlocked`, or `drifting` for a
    radio whose transmit and receive phases walk apart. `tdd_phase_epoch` rises when an AP has locked
    again on another constant phase than before. `tdd_deaf` is the number of items from there that
    are zeros, because some AP was sending or samples were lost.
    
    Args:
        plan: the network's plan
        lockstep: each slot waits for all inputs and its corrections, as suits simulations and
            recordings; otherwise it waits for at most eight slots. Unset, it is on unless the
            plan's blocks run on radios.
        timeout: seconds to wait for corrections in lockstep, before ending with an error
    """
    def __init__(self, plan: plan, lockstep: bool | None = None, timeout: float = 10.0) -> None:
        ...
    def is_absolute(self) -> bool:
        """
        Whether a reference has been measured, and no AP has lost its constant phase since.
        """
    def take_reference(self, distances_m: list[float], frequency_hz: float, slots: int = 20) -> None:
        """
        Makes the phases absolute, from a transmitter in line of sight that is on the air now.
        
        From then on, each output's phase against the first is that of the paths alone.
        
        Args:
            distances_m: from that transmitter to each antenna, AP by AP
            frequency_hz: the transmitter's
            slots: how many to measure over, in which all APs are locked
        """
class correction_stream(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Turns each message on port `corrections` into one float vector of APs on each output.
    
    The outputs are the predicted error in degrees, the carrier offset against AP 0 in Hz, and 1 or
    0 for lock. If they are not read, the oldest beyond `queue_limit` are dropped and counted.
    
    Args:
        plan: the network's plan
    """
    def __init__(self, plan: plan) -> None:
        ...
class deframer(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Picks the uplink data out of what an AP received.
    
    Items are vectors of antennas. The output has one item for each that the UEs sent, so that the
    streams of all APs line up; those that a shifted AP could not hear are zero.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
        tags: mark the first item from each slot with `tdd_slot`
    """
    def __init__(self, plan: plan, ap: int, tags: bool = True) -> None:
        ...
class framer(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Lays a data stream out in one AP's slots, with the demodulation pilot.
    
    Items are vectors of streams, by default one for each UE. Give every AP's framer the same
    data: each item has one place in time, and is sent by all APs whose downlink covers it. Tags on
    the data move with it. When the data ends, the last slot is filled with zeros.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
        streams: samples in an item; 0 for one for each UE
        tags: mark each slot with `tdd_slot` (uint64), and each period with `tdd_period` (symbol)
        clock: the radio's, to hold each slot back until it is due; null does not wait
    """
    def __init__(self, plan: plan, ap: int, streams: int = 0, tags: bool = True, clock: radio_clock | None = None) -> None:
        ...
class fronthaul(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    """
    @staticmethod
    def at_ap(codec: host_codec, ap: int) -> fronthaul:
        ...
    @staticmethod
    def at_tracker(codec: host_codec) -> fronthaul:
        ...
    def bytes_sent(self) -> int:
        ...
    def bytes_taken(self) -> int:
        ...
class gain_meter(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Measures the gain probe's pattern at a UE, which shows the coherent gain with no ground truth.
    
    The input is the UE's aligned stream.
    
    Args:
        plan: the network's plan
    """
    def __init__(self, plan: plan) -> None:
        ...
    def take_powers(self) -> list[float]:
        """
        The mean powers of each AP alone, all together, and the noise, since the last call; then
        the number of slots.
        """
    def take_verdict(self) -> tuple[int, float, list[int]]:
        """
        Since the last call.
        """
class gain_probe(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Replaces an AP's data with the pattern that the gain meter measures.
    
    Items are vectors of UEs, between the framer and the precoder. In each slot every AP sends the
    first UE a tone alone, then all do together, then none does.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
    """
    def __init__(self, plan: plan, ap: int) -> None:
        ...
class grid_figures:
    """
    What a `grid_monitor` has measured since its warm-up.
    """
    @property
    def bits(self) -> float:
        """
        the sum over them of log2(1 + SINR)
        """
    @property
    def elements(self) -> float:
        """
        for data in those slots, whether or not this UE was served in them
        """
    @property
    def error(self) -> list[float]:
        """
        [subcarrier], the energy of received minus sent
        """
    @property
    def signal(self) -> float:
        """
        the energy that was sent
        """
    @property
    def slots(self) -> int:
        """
        that were received
        """
    @property
    def symbols(self) -> list[complex]:
        """
        some thousand received elements, of recent slots
        """
class grid_monitor(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Measures one UE's link, downlink or uplink, from what was received.
    
    The input is the grid from a `ue_demodulator` or the `joint_combiner`. Port `sent` takes that of
    the `joint_precoder` or the `ue_modulator`. SINR is measured on each subcarrier over each slot,
    with no gain fitted. A slot in which nothing was sent counts as no bits.
    
    Args:
        plan: a wideband plan
        ue: which UE this is, from 0
        uplink: whether the input is its uplink
        warmup_slots: how many slots to leave out, from the first that is received
    """
    def __init__(self, plan: plan, ue: int, uplink: bool = False, warmup_slots: int = 0) -> None:
        ...
    def figures(self) -> grid_figures:
        """
        The sums since the warm-up.
        """
    def take_slots(self) -> list[tuple[int, float]]:
        """
        The newest slots since the last call, at most 4096, each with its bits for an element.
        """
class heard_sounding:
    @property
    def rx(self) -> int:
        ...
    @property
    def samples(self) -> list[complex]:
        ...
    @property
    def slot(self) -> int:
        ...
class host_codec:
    def __init__(self, plan: plan, network: str) -> None:
        ...
    def pack(self, port: str, message: pmt.pmt_python.pmt_base) -> list[bytes]:
        ...
    def pack_downlink(self, slot: int, ap: int, grid: numpy.ndarray) -> list[bytes]:
        ...
    def unpack(self, port: str, header: bytes) -> pmt.pmt_python.pmt_base:
        ...
class host_socket:
    def __init__(self, address: str, keys: list[str], identity: str, queue: int, relay: slot_relay, data: fronthaul | None) -> None:
        ...
    def address(self) -> str:
        ...
    def claim(self, radio: int, peer: bytes) -> bytes:
        ...
    def close(self) -> None:
        ...
    def holders(self) -> dict[int, bytes]:
        ...
    def refused_peers(self) -> int:
        ...
    def release(self, peer: bytes) -> None:
        ...
    def send(self, peer: bytes, header: bytes) -> bool:
        ...
    def set_peers(self, peers: list[bytes]) -> None:
        ...
    def take_events(self, timeout: float) -> list[tuple[bytes, bytes, str]]:
        ...
    def take_heard(self) -> list[bytes]:
        ...
class joint_combiner(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The central node of a wideband uplink: MMSE combining of all APs' antennas, on each subcarrier.
    
    Port `uplink` takes every `ap_demodulator`'s. Output k is UE k's resource grid at gain 1,
    subcarrier by subcarrier and symbol by symbol, with a tag `tdd_slot` where each slot starts.
    A tag `tdd_sinr` beside it has the estimated SINR of each subcarrier (float vector, not in dB).
    In a `central_node`, a slot in which a UE has no grant is zeros, and lacks that tag.
    
    Args:
        plan: a wideband plan
        lockstep: each slot waits for all APs; otherwise one that is two slots late is left out.
            Unset, it is on unless the plan's blocks run on radios.
    """
    def __init__(self, plan: plan, lockstep: bool | None = None) -> None:
        ...
class joint_precoder(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The central node of a wideband downlink: MMSE beams over all APs' antennas, on each subcarrier.
    
    Input k is UE k's resource grid, subcarrier by subcarrier and symbol by symbol, at a mean power
    of up to 1. A slot takes a UE's data only if the APs hear that UE. A tag `tdd_send_slot`
    (uint64) holds the data from there on until that slot; if it has passed, the data is dropped up
    to the next such tag. Output l is for AP l's
    `ap_modulator`: each slot's pilots and data, [symbol][antenna][subcarrier], tagged `tdd_slot`,
    `tdd_ap` and `tdd_grid_length`.
    
    It serves all those UEs in every slot, unless they are more than the antennas or their grids come
    from a `packet_link`. Then it chooses some for each slot, and takes only their data.
    
    Port `estimates` takes every `ap_demodulator`'s, and `corrections` the tracker's. An AP whose
    estimates are late is left out of the beams, so that the others' nulls hold. Port `sent` tells
    which data went into which slot, and `ripple` what it has learnt of each antenna's chains from
    the calibration pilots: transmit over receive, on each subcarrier.
    
    Args:
        plan: a wideband plan
        lockstep: each slot waits for all its feedback; otherwise it leaves as soon as the estimates
            are in. Unset, it is on unless the plan's blocks run on radios.
        wait_for_data: in lockstep, each slot also waits until the UEs' data fills it; otherwise it
            takes the whole symbols that are there, and the rest is silent
        mute_unlocked: leave out the APs that are not locked, too
        timeout: seconds to wait for feedback in lockstep, before ending with an error
    """
    def __init__(self, plan: plan, lockstep: bool | None = None, wait_for_data: bool = True, mute_unlocked: bool = True, timeout: float = 10.0) -> None:
        ...
    def late_elements(self) -> int:
        """
        Elements that were dropped because their `tdd_send_slot` had passed.
        """
    def served_ues(self) -> list[int]:
        """
        The UEs that the newest slot served, or that only wait for their next grant.
        """
    def serving_aps(self) -> list[int]:
        """
        The APs that sent the newest slot.
        """
class ldpc_decoder(gnuradio.fec.fec_python.generic_decoder):
    """
    Decodes what an `ldpc_encoder` has sent, alone or for gr-fec's decoder blocks.
    
    Soft bits are positive for a 1, as everywhere in GNU Radio. Those blocks get its best guess of
    every frame, whether or not the CRCs hold.
    
    Args:
        frame_bits: as the encoder's
        coded_bits: as the encoder's
        bits_per_symbol: as the encoder's
        code_rate: as the encoder's
        iterations: at most; it stops once a code block passes, or makes no more progress
        noise_variance: of the soft bits from gr-fec's blocks, which are -1 or 1 without noise. Give
            2 if they are LLRs.
    """
    def __init__(self, frame_bits: int, coded_bits: int, bits_per_symbol: int = 1, code_rate: float | None = None, iterations: int = 50, noise_variance: float = 0.25) -> None:
        ...
    def decode(self, llrs: numpy.ndarray, rv: int = 0, combine: bool = False) -> numpy.ndarray | None:
        """
        The bits of the transport block; None unless its CRCs hold.
        
        Args:
            llrs: log(P(1) / P(0)) for each coded bit of one transmission
            rv: its redundancy version, from 0 to 3
            combine: whether it is a retransmission, to be added to those before (HARQ)
        """
    def failed_frames(self) -> int:
        """
        How many frames from gr-fec's blocks have failed a CRC.
        """
class ldpc_encoder(gnuradio.fec.fec_python.generic_encoder):
    """
    5G NR's LDPC encoder for one size of transport block, alone or for gr-fec's encoder blocks.
    
    It attaches the CRCs, segments, encodes, matches the rate and interleaves, as in TS 38.212, 7.2,
    for one layer and with the full circular buffer. Bits are bytes of 0 or 1.
    
    Args:
        frame_bits: in a transport block, without its CRC
        coded_bits: in each of its transmissions; a multiple of bits_per_symbol
        bits_per_symbol: of the modulation that they are interleaved for: 1, 2, 4, 6, 8 or 10
        code_rate: that of the MCS, which chooses the base graph. Unset, it is frame_bits /
            coded_bits.
    """
    def __init__(self, frame_bits: int, coded_bits: int, bits_per_symbol: int = 1, code_rate: float | None = None) -> None:
        ...
    def encode(self, bits: numpy.ndarray, rv: int = 0) -> numpy.ndarray:
        """
        The coded bits of one transmission.
        
        Args:
            bits: the transport block
            rv: the redundancy version, from 0 to 3; gr-fec's blocks send 0
        """
class link_cipher:
    def __init__(self, at_ue: bool, keys: link_keys) -> None:
        ...
    def open(self, message: bytes) -> bytes:
        ...
    def seal(self, packet: bytes) -> bytes:
        ...
    def signalling(self) -> bytes:
        ...
    def state(self) -> str:
        ...
class link_end(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The work of a `packet_link`.
    
    The input is the grid from the other end. For each of its slots, `sender()` puts out the grid for
    a later one, whose `tdd_send_slot` names it. Ports `pdus` take and give packets.
    
    Outside a simulation it carries none until it has keys. Port `keys_due` gives a message at the
    start and then five times a second, for a block that reads them anew.
    
    Args:
        plan: a wideband plan
        ue: whose link this is, from 0
        at_ue: whether this is the UE's end, or the central node's
        lockstep: whether the network waits for each grid. Unset, it is on unless the plan's blocks
            run on radios.
        modulation: auto, careful, or one that the central node keeps to; a UE is told it
        queue_packets: how many may wait for their first try; more are dropped
        fill_bytes: above 0, random packets of this size fill the time that has no others
        warmup_slots: how many slots the counts leave out, from the first that is received
        seed: from which a simulation draws its keys
    """
    def __init__(self, plan: plan, ue: int, at_ue: bool, lockstep: bool | None = None, modulation: str = 'auto', queue_packets: int = 1000, fill_bytes: int = 0, warmup_slots: int = 0, seed: int = 0) -> None:
        ...
    def sender(self) -> gnuradio.gr.gr_python.block:
        """
        A block of its own, since streams may not close the loop through the air. Connect the ports
        `end` of the two, so that it ends with this one.
        """
    def set_keys(self, keys: link_keys | None) -> None:
        """
        From the next slot on it has these keys, or none. Any thread may call it.
        """
    def status(self) -> link_status:
        """
        The counts since the warm-up, and how each direction runs.
        """
class link_keys:
    """
    The long-term X25519 keys of one end of a link.
    """
    def __init__(self, secret: bytes, peer: bytes | None, revoked: list[bytes]) -> None:
        ...
class link_quality:
    """
    How one direction of a link runs at present.
    """
    @property
    def modulation(self) -> str:
        """
        of its newest period
        """
    @property
    def rate_bps(self) -> float:
        """
        the room for packets at that modulation, in its grants; 0 while down
        """
    @property
    def sinr_db(self) -> float | None:
        """
        as its receiver measures it; None until that is known
        """
class link_status:
    """
    What one end of a link has counted since its warm-up, in packets.
    
    Always, offered = refused + dropped + waiting + delivered + lost.
    """
    @property
    def attachment(self) -> str:
        ...
    @property
    def delivered(self) -> int:
        """
        as the other end has acknowledged
        """
    @property
    def delivered_bytes(self) -> int:
        """
        in those
        """
    @property
    def downlink(self) -> link_quality:
        """
        from the central node to the UE
        """
    @property
    def dropped(self) -> int:
        """
        since the queue was full, or to slow an IP flow down
        """
    @property
    def duplicate_ue(self) -> bool:
        ...
    @property
    def lost(self) -> int:
        """
        given up, after the last try or since the link was dead
        """
    @property
    def marked(self) -> int:
        """
        by ECN, in place of a drop
        """
    @property
    def missed(self) -> int:
        """
        that the other end began to send, and that never came
        """
    @property
    def offered(self) -> int:
        """
        to this end, for sending
        """
    @property
    def received(self) -> int:
        """
        whole, from the other end
        """
    @property
    def received_bytes(self) -> int:
        """
        in those
        """
    @property
    def refused(self) -> int:
        """
        since they were empty, too long, or no PDUs of bytes
        """
    @property
    def rejected(self) -> int:
        """
        that came, but were not authentic, or had come before
        """
    @property
    def sent_again(self) -> int:
        """
        of which some part was sent more than once
        """
    @property
    def slots(self) -> int:
        """
        since the warm-up
        """
    @property
    def ue_power_db(self) -> int:
        """
        against the UE's full power; 0 or less
        """
    @property
    def up(self) -> bool:
        """
        whether the two ends hear each other
        """
    @property
    def uplink(self) -> link_quality:
        """
        from the UE to the central node
        """
    @property
    def waiting(self) -> int:
        """
        in the queue, or for their acknowledgement
        """
class log_tracker:
    def __init__(self, arg0: typing.Any) -> None:
        ...
    def allan_variances(self, arg0: int, arg1: int) -> numpy.ndarray:
        ...
    def learned(self, arg0: int) -> tuple[float, float]:
        ...
    def outliers(self) -> int:
        ...
    def run(self, arg0: numpy.ndarray, arg1: numpy.ndarray) -> tuple[numpy.ndarray, numpy.ndarray]:
        ...
class mailbox(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Keeps the messages on port `in` for a thread outside the flowgraph, which thus never delays it.
    
    Args:
        plan: the network's plan
    """
    def __init__(self, plan: plan) -> None:
        ...
    def keep_newest(self, count: int | None) -> None:
        """
        From now on it holds only so many, or with none given all up to `queue_limit`.
        """
    def take(self) -> list[pmt.pmt_python.pmt_base]:
        """
        All since the last call, oldest first.
        """
class manager_block(message_block):
    def __init__(self, name: str, plan: plan) -> None:
        ...
    def _follow(self, watch: report_watch, lockstep: bool) -> None:
        ...
class message_block(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    """
    def __init__(self, name: str, plan: plan) -> None:
        ...
    def _count_dropped(self) -> None:
        ...
    def _listen(self, port: str, method: str) -> None:
        ...
    def _listen_for(self, relay: typing.Any) -> None:
        ...
    def _set_error(self, cause: str) -> int:
        ...
class oscillator_bank:
    def __init__(self, arg0: plan, arg1: air_config) -> None:
        ...
    def sample(self, arg0: numpy.ndarray) -> numpy.ndarray:
        ...
class packet_decoder(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Recovers one UE's packets from its resource grid. A packet comes whole, or not at all.
    
    The input is the grid from a `ue_demodulator` or the `joint_combiner`, whose tags `tdd_sinr` tell
    it which subcarriers to trust. Port `pdus` gives the packets, with the `slot` in which each
    ended.
    
    Args:
        plan: a wideband plan
        ue: as the encoder's
        modulation: as the encoder's
        warmup_slots: how many slots the figures leave out, from the first that is received
    """
    def __init__(self, plan: plan, ue: int, modulation: str = '16qam-1/2', warmup_slots: int = 0) -> None:
        ...
    def figures(self) -> packet_figures:
        """
        The counts since the warm-up.
        """
class packet_encoder(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Turns one UE's packets into its resource grid, for the downlink or the uplink.
    
    Port `pdus` takes PDUs of 1 to 9000 bytes. The output is transport blocks of a few whole OFDM
    symbols, and nothing while there are no packets. They are coded as on a link, but none is
    retransmitted.
    
    Args:
        plan: a wideband plan
        ue: which UE the packets are for or from; no other's decoder accepts them
        modulation: one of the scenario field's, from qpsk-1/4 to 1024qam-237/256
        queue_packets: how many may wait; more are dropped
        fill_bytes: above 0, random packets of this size fill the time that has no others. The
            decoder counts them, but does not pass them on.
    """
    def __init__(self, plan: plan, ue: int, modulation: str = '16qam-1/2', queue_packets: int = 1000, fill_bytes: int = 0) -> None:
        ...
    def accepted_packets(self) -> int:
        """
        Packets that were taken.
        """
    def dropped_packets(self) -> int:
        """
        Packets that found the queue full, or were no PDUs of bytes.
        """
    def refused_packets(self) -> int:
        """
        Packets that were empty or too long.
        """
class packet_figures:
    """
    What a `packet_decoder` has counted since its warm-up.
    """
    @property
    def bytes(self) -> int:
        """
        in those
        """
    @property
    def lost(self) -> int:
        """
        packets, from the gaps in their numbers
        """
    @property
    def packets(self) -> int:
        """
        that came whole
        """
    @property
    def quiet_bytes(self) -> int:
        """
        the room in the symbols since the last packet
        """
    @property
    def slots(self) -> int:
        """
        that were received
        """
class phase_corrector(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Rotates an AP's downlink by its correction, sample by sample.
    
    Items are vectors of antennas. Port `corrections` takes the tracker's messages. In real time,
    lock ends when they stay away until the predicted error has grown too high.
    
    Port `applied` gives a dict for each slot: `slot` (uint64), `ap` (long), `phase` and `variance`
    at the demodulation pilot, `frequency` (doubles), `locked` (bool), and `beam` (c32vector), which
    is its input at that pilot's first sample.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
        lockstep: each slot waits for its own correction; otherwise it predicts from the newest.
            Unset, it is on unless the plan's blocks run on radios.
        mute_unlocked: send no data while this AP is not locked
        timeout: seconds to wait for feedback in lockstep, before ending with an error
    """
    def __init__(self, plan: plan, ap: int, lockstep: bool | None = None, mute_unlocked: bool = False, timeout: float = 10.0) -> None:
        ...
    def late_slots(self) -> int:
        """
        Slots that were corrected from an older message than the latency allows.
        """
class phase_extractor(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Measures the calibration pilots in what an AP received.
    
    Items are vectors of antennas. Port `measurements` gives one dict for every slot, as soon as the
    slot's last pilot has passed: `slot` (uint64), `rx` (long), and with one entry for each usable
    pilot `tx` (s32vector) and the f64vectors `time` (of the pilot's centre, in samples from the
    start of the slot), `phase`, `variance`, `frequency` (rad/sample), `frequency_variance` (infinite
    for a pilot too short to tell) and `delay` (samples). In a sounding slot, `sounding` (c32vector,
    samples x antennas) is what the AP heard.
    
    With periodic pilots, `phase` and `delay` are those of the strongest path, `response` (c32vector,
    pilots x tones from the lowest) is each pilot's gain at each tone, and `noise` (f64vector) the
    variance of those. `astray_tx` and `astray_delay` name pilots that came beyond their margins.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
    """
    def __init__(self, plan: plan, ap: int) -> None:
        ...
    def rejected_pilots(self) -> int:
        """
        Pilots that were silent, not finite, or far from their expected strength.
        """
class phase_monitor(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Scores what the APs of a lockstep simulation radiated against the true phases. An AP that is
    silent is scored by the correction that the tracker has for it.
    
    The input is the simulated air's truth, and port `corrections` takes the tracker's messages. The
    optional output has one float vector for each slot: each AP's error against AP 0 at the
    demodulation pilot, in degrees.
    
    Args:
        plan: the network's plan
        warmup_slots: how many slots the figures leave out, from the first
        timeout: seconds to wait for feedback in lockstep, before ending with an error
    """
    def __init__(self, plan: plan, warmup_slots: int = 0, timeout: float = 10.0) -> None:
        ...
    def error_rms(self) -> float:
        """
        RMS over all pairs of APs and all slots after the warm-up, rad; 0 before there is one.
        """
    def lock_slot(self) -> int:
        """
        The first slot, counted from the start, in which all APs were locked; -1 if none.
        """
    def locked_share(self) -> float:
        """
        The share of APs and slots after the warm-up that were locked.
        """
    def overconfident_share(self) -> float:
        """
        The share of APs and slots, from the start, that were locked and yet more than three times
        their stated error off.
        """
    def predicted_rms(self) -> float:
        """
        What the tracker predicted for error_rms(), rad.
        """
    def slots(self) -> int:
        """
        Slots seen so far.
        """
    def timing_rms(self) -> float:
        """
        RMS over all pairs of APs of the difference between their times of sending, samples.
        """
class pilot_inserter(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Writes an AP's calibration pilots into its framed stream.
    
    Items are vectors of antennas. Place it after the phase corrector: pilots go out uncorrected.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
    """
    def __init__(self, plan: plan, ap: int) -> None:
        ...
class pilot_labels:
    def __init__(self, arg0: plan) -> None:
        ...
    def read(self, arg0: numpy.ndarray, arg1: float, arg2: int) -> int | None:
        ...
    @property
    def margin(self) -> int:
        ...
    @property
    def slots(self) -> int:
        ...
    @property
    def window(self) -> int:
        ...
class plan:
    @typing.overload
    def __init__(self, twin: plan) -> None:
        ...
    @typing.overload
    def __init__(self, arg0: typing.Any) -> None:
        ...
    def _lockstep(self) -> bool:
        ...
    def _presume_real_time(self) -> None:
        ...
    def _recount(self, arg0: int) -> None:
        ...
    def _replace(self, arg0: plan, arg1: int) -> int:
        ...
    def _set_lockstep(self, arg0: bool) -> None:
        ...
    def _text(self) -> str:
        ...
    @property
    def _uplink_pilot_centre(self) -> float:
        ...
class plan_block(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The base of the blocks that follow a plan. Each throws std::invalid_argument for an invalid one.
    
    Each message port queues at most `queue_limit` messages; newer ones are dropped and counted, as
    are messages that are malformed, duplicate, stale or too far ahead. A flowgraph that is stopped
    and started again begins anew at the plan's first slot. So it does after lock() and unlock(),
    which discard the samples in its buffers.
    """
    def dropped_messages(self) -> int:
        """
        Messages that were malformed, duplicate, stale or too many.
        """
    def error(self) -> str:
        """
        Why this block ended the flowgraph; empty if it did not.
        """
class precoder(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Beamforms a framed stream, by conjugate, zero-forcing or joint weights as the plan says.
    
    Input items are vectors of UEs, output items vectors of antennas. Port `estimates` takes the
    channel estimator's messages. In real time it rotates an older estimate on at the rate it has
    seen, so that all APs precode for the same moment.
    
    Joint weights are over all APs' antennas, so `estimates` must take every AP's, and `corrections`
    the tracker's. They leave out an AP whose estimates are four slots late.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
        lockstep: each slot waits for its own estimates; otherwise it predicts from the newest.
            Unset, it is on unless the plan's blocks run on radios.
        unit_beams: beams have norm 1 exactly, whatever the receiver's gain, and not on average
        timeout: seconds to wait for feedback in lockstep, before ending with an error
        mute_unlocked: joint beams leave out the APs that are not locked
    """
    def __init__(self, plan: plan, ap: int, lockstep: bool | None = None, unit_beams: bool = False, timeout: float = 10.0, mute_unlocked: bool = False) -> None:
        ...
class radio_clock:
    """
    Where the network's slots lie on one radio's clock, and how far that radio has got.
    
    The slot aligner sets it; the framer and the burst former of the same radio read it.
    
    Args:
        plan: the network's plan
        lead_time: seconds before its start at which a slot is released for sending
    """
    def __init__(self, plan: plan, lead_time: float) -> None:
        ...
    def front_end_delay(self) -> float:
        """
        What the radios have found their front end to delay beyond the bursts' advance, in samples.
        """
    def started(self) -> bool:
        """
        Whether the radio has found the slots.
        """
class radio_receiver(slot_aligner, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    """
    def __init__(self, plan: plan, ap: int, clock: radio_clock, mute_unlocked: bool) -> None:
        ...
    def rejected_pilots(self) -> int:
        ...
class radio_transmitter(burst_former, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    """
    def __init__(self, plan: plan, ap: int, clock: radio_clock, probe: bool, mute_unlocked: bool) -> None:
        ...
    def late_slots(self) -> int:
        ...
class rate_monitor(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Measures the downlink spectral efficiency from what the UEs received.
    
    Input 0 is the data that was sent and input 1 the UE receiver's output, both vectors of UEs. For
    each sample of the frame, the part of the output that correlates with the data is signal, and the
    rest is noise: the use-and-then-forget rate.
    
    Args:
        plan: the network's plan
        warmup_slots: how many slots the figures leave out, from the first
    """
    def __init__(self, plan: plan, warmup_slots: int = 0) -> None:
        ...
    def spectral_efficiency(self) -> list[float]:
        """
        For each UE, in bit/s/Hz; 0 until two frames after the warm-up have passed.
        """
class report_tracker:
    def __init__(self, plan: plan, built_in: str = '') -> None:
        ...
    def close_next(self) -> typing.Any:
        ...
    def outliers(self) -> int:
        ...
    def put(self, arg0: pmt.pmt_python.pmt_base) -> bool:
        ...
class report_watch:
    def __init__(self, aps: int, lockstep: bool) -> None:
        ...
    def alive(self, slot: int) -> set[int]:
        ...
    def first_heard(self, ap: int) -> int | None:
        ...
    def joined(self, ap: int) -> int | None:
        ...
    def last_pilot(self) -> int:
        ...
    def put(self, report: pmt.pmt_python.pmt_base) -> None:
        ...
    def rest(self, slot: int, watched: watched_links) -> None:
        ...
    def rests(self) -> bool:
        ...
    def silent_links(self, watched: watched_links) -> set[tuple[int, int]]:
        ...
    def take_news(self) -> watch_news | None:
        ...
    def variances(self, tx: int, rx: int, since: int, count: int) -> list[float]:
        ...
class simulated_air(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The oscillators, channels, radios and noise between APs and UEs, in lockstep.
    
    Inputs and outputs 0 to L - 1 are the APs (vectors of antennas), and L is the UEs (a vector of
    UEs). The optional output L + 1 is for the phase monitor alone: the true phase of each AP (float
    vector), with a tag `tdd_radiated` at each demodulation pilot.
    
    Without front ends, all share one clock, and an AP hears zeros while it sends and outside the
    listening periods of its plan. With them, each port's slots pass through a burst former, a radio
    and a slot aligner, and are zeros until that has found the slots. Port `corrections` must then
    get the tracker's messages, which steer those. A wideband AP may hear zeros for the middle of
    its own bursts.
    
    Args:
        plan: the network's plan
        config: what is true; C++ only, as Python takes it from the plan's scenario
        ue_ports: each UE has ports of its own, from L on, and the true phases come after those
        slots: it ends after this many, or with 0 when an input does
    """
    def __init__(self, plan: typing.Any, ue_ports: bool = False, slots: int = 0) -> None:
        ...
    def set_s100(self, dbc_hz: float | None) -> None:
        """
        Changes the APs' free-running oscillators, from the next slot on.
        
        Args:
            dbc_hz: their phase noise at 100 kHz, dBc/Hz
        """
class slot_aligner(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Turns what a radio receives into a stream of whole slots, and sets the radio's clock.
    
    Items are vectors of antennas. Each `rx_time` tag re-anchors the stream,
    to a fraction of a sample, and a gap before it becomes zeros. An `rx_rate` that is more than a
    millionth from the plan's ends the flowgraph with an error.
    The first output item carries `tdd_slot` (uint64), as does the first of any new count.
    
    Radios that share a clock count slots from time 0. With beacons in the plan, it finds them from
    other APs' pilots and gives nothing until then; an AP that hears none starts the count. An AP is
    then steered by the tracker's messages on port `corrections`, and the UE by the pilots it hears.
    With periodic pilots that holds on a shared clock too, and a UE also needs `corrections`, for the
    front ends' delay. A wideband UE that is given its number ignores them, and learns all from the
    air.
    
    A UE whose cell has started again follows the new count. An AP listens before it sends, and stays
    silent while another with its index and `cell_id` is on the air.
    
    If port `command` is connected to that of the USRP source, it controls the receive gain. It
    raises the gain until the noise is clear of the converter's rounding, and lowers it when the
    converter clips. A step leaves zeros for about 10 ms more than the plan's latency, and the
    samples after those have the same scale as before. The first zero carries `tdd_gain_step`
    (uint64, its slot), from which the tracker learns that an AP's phase has moved.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0; -1 for a UE
        clock: the radio's, which this block sets
        ue: which wideband UE this is, from 0, to have it find its own timing advance; else -1
    """
    def __init__(self, plan: plan, ap: int, clock: radio_clock, ue: int = -1) -> None:
        ...
    def _drive(self, source: gnuradio.gr.gr_python.block, speed: float, gives_slots: bool) -> None:
        ...
    def _samples(self) -> int:
        ...
    def cell(self) -> cell_status:
        """
        What it has heard of its own network, and of others with the same `cell_id`.
        """
    def finish(self) -> None:
        """
        End the stream with the present slot; the framers on this clock then end too.
        """
    def gain_db(self) -> float:
        """
        The receive gain that it last ordered, or else the one that it started with, in dB.
        """
    def overflows(self) -> int:
        """
        Gaps in the stream from the radio.
        """
    def set_gain_range(self, lowest: float, highest: float, present: float) -> None:
        """
        Say before the start which receive gains the radio has, if `set_up_radios` has not seen it.
        Otherwise they are taken to be 0 to 31.5 dB, which every USRP has, and the present one 30 dB.
        
        Args:
            lowest: dB
            highest: dB; the same as `lowest` fixes the gain
            present: dB, as the radio is set now
        """
    def slots(self) -> int:
        """
        Slots passed on so far.
        """
    def take_peak(self) -> float:
        """
        The largest I or Q among the pilots that it has listened for since the last call.
        """
class slot_gatherer:
    def __init__(self, aps: int, lockstep: bool, patience: int) -> None:
        ...
    def arrivals(self) -> list[arrivals]:
        ...
    def close_next(self) -> tuple[int, list[typing.Any | None]] | None:
        ...
    def put(self, slot: int, ap: int, message: typing.Any) -> verdict:
        ...
class slot_receiver(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    A channel_estimator, a phase_extractor and a deframer in one thread, as an access_point has them.
    
    It has their ports and gives their results. The deframer's output may be left unconnected.
    
    Args:
        plan: the network's plan
        ap: which AP this is, from 0
        tags: mark the first item from each slot with `tdd_slot`
    """
    def __init__(self, plan: plan, ap: int, tags: bool = True) -> None:
        ...
    def rejected_pilots(self) -> int:
        """
        Pilots that were silent, not finite, or far from their expected strength.
        """
class slot_relay:
    def __init__(self, link: plan_block, codec: host_codec, at_tracker: bool) -> None:
        ...
    def sent_ap(self) -> int:
        ...
class slot_tracker:
    def __init__(self, plan: plan, clusters: bool = True) -> None:
        ...
    def ignored(self) -> int:
        ...
    def outliers(self) -> int:
        ...
    def run(self, arg0: int, arg1: numpy.ndarray, arg2: numpy.ndarray) -> numpy.ndarray:
        ...
class tracker(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Turns the measurements of all APs into corrections, with the plan's tracker. One for a network.
    
    Port `measurements` takes the messages of every phase extractor. In lockstep a slot is closed
    when all APs have reported it. In real time it is also closed once half of them are two slots
    further, or all have reported that were keeping up. Late measurements join the next update.
    
    For each closed slot, port `corrections` gives a dict: `slot` (uint64), and with one entry for
    each AP the f64vectors `phase` and `variance` (of the error against the other APs), both at the
    demodulation pilot of slot `slot + latency`, `frequency` (rad/sample), the rates `phase_noise`,
    `frequency_variance` and `wander` at which the variance grows, and the u8vector `locked`.
    Where the plan measures delays, `timing` is how many samples late each AP's clock ran in `slot`,
    if the u8vector `timed` says so. With periodic pilots, `front_end_delay` is how many samples each
    AP's front end delays beyond its bursts' advance.
    
    Args:
        plan: the network's plan
        lockstep: each slot waits for all APs; otherwise it runs in real time. Unset, it is on
            unless the plan's blocks run on radios.
    """
    def __init__(self, plan: plan, lockstep: bool | None = None) -> None:
        ...
    def arrivals(self) -> list[arrivals]:
        """
        For each AP, how its reports have arrived.
        """
    def outliers(self) -> int:
        """
        Measurements that the filter refused as outliers.
        """
    def set_enabled(self, enabled: bool) -> None:
        """
        Switches calibration on or off.
        
        Args:
            enabled: if not, it keeps tracking, but sends corrections of zero
        """
class ue_demodulator(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    All that a wideband UE receives: it locks to the downlink's carrier, and equalises its symbols.
    
    The input is whole slots. Output 0 is its resource grid at gain 1, subcarrier by subcarrier and
    symbol by symbol, with a tag `tdd_slot` where each slot starts; a slot in which it found no
    pilots of its own is zeros. Otherwise a tag `tdd_sinr` beside it has the estimated
    SINR of each subcarrier (float vector, not in dB). The optional output 1 is the input with the
    carrier's offset taken out. Port `lock` is for its `ue_modulator`.
    
    Args:
        plan: a wideband plan
        ue: which UE this is, from 0
    """
    def __init__(self, plan: plan, ue: int) -> None:
        ...
    def locked(self) -> bool:
        """
        Whether it has found the downlink's carrier.
        """
    def offset_hz(self) -> float:
        """
        How far the network's carrier lies above this UE's own, in Hz.
        """
class ue_modulator(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    All that a wideband UE sends: its SRS and its uplink symbols, on the network's carrier.
    
    The input is its resource grid, subcarrier by subcarrier and symbol by symbol, at a mean power of
    up to 1. The output is whole slots. Port `lock` takes its `ue_demodulator`'s, and the UE is
    silent until that has locked. It takes no data until it has also been served. Port `sent` tells
    which data went into which slot. A tag `tdd_send_slot` (uint64) holds the data from there on
    until that slot; if it has passed, the data is dropped up to the next such tag. Among more UEs
    than antennas, it sends data only in answer to a slot in which it was served. A tag
    `tdd_power_db` (double, 0 or less) on a slot's first element sets the power of all that it sends
    from then on. On a radio, `tdd_silent` (bool) there stops it from sending at all, or lets it
    again.
    
    Args:
        plan: a wideband plan
        ue: which UE this is, from 0
        clock: the radio's, to run in real time; null runs in lockstep
        wait_for_data: in lockstep, each slot waits until the data fills it; otherwise it takes the
            whole symbols that are there, and the rest is silent
        timeout: seconds to wait for feedback in lockstep, before ending with an error
    """
    def __init__(self, plan: plan, ue: int, clock: radio_clock | None = None, wait_for_data: bool = True, timeout: float = 10.0) -> None:
        ...
class ue_receiver(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Recovers the UEs' downlink data, in the order in which the framers took it.
    
    Items are vectors of UEs. Each UE removes the phase of the slot's demodulation pilot and, if the
    pilot has several samples and the carriers have offsets, a frequency offset averaged over slots.
    The output is scaled to a gain of 1 under perfect calibration.
    
    Args:
        plan: the network's plan
        tags: mark the first item from each slot with `tdd_slot`
    """
    def __init__(self, plan: plan, tags: bool = True) -> None:
        ...
class ue_transmitter(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Lays the UEs' uplink data out in slots, with their pilots.
    
    Items are vectors of UEs. Tags on the data move with it. When the data ends, the last slot is
    filled with zeros.
    
    Args:
        plan: the network's plan
        clock: the radio's, to hold each slot back until it is due; null does not wait
    """
    def __init__(self, plan: plan, clock: radio_clock | None = None) -> None:
        ...
class verdict:
    """
    Members:
    
      on_time
    
      late
    
      dropped
    
      moved_on
    
      moved_back
    """
    __members__: typing.ClassVar[dict[str, verdict]]  # value = {'on_time': <verdict.on_time: 0>, 'late': <verdict.late: 1>, 'dropped': <verdict.dropped: 2>, 'moved_on': <verdict.moved_on: 3>, 'moved_back': <verdict.moved_back: 4>}
    dropped: typing.ClassVar[verdict]  # value = <verdict.dropped: 2>
    late: typing.ClassVar[verdict]  # value = <verdict.late: 1>
    moved_back: typing.ClassVar[verdict]  # value = <verdict.moved_back: 4>
    moved_on: typing.ClassVar[verdict]  # value = <verdict.moved_on: 3>
    on_time: typing.ClassVar[verdict]  # value = <verdict.on_time: 0>
    def __eq__(self, other: typing.Any) -> bool:
        ...
    def __getstate__(self) -> int:
        ...
    def __hash__(self) -> int:
        ...
    def __index__(self) -> int:
        ...
    def __init__(self, value: int) -> None:
        ...
    def __int__(self) -> int:
        ...
    def __ne__(self, other: typing.Any) -> bool:
        ...
    def __repr__(self) -> str:
        ...
    def __setstate__(self, state: int) -> None:
        ...
    def __str__(self) -> str:
        ...
    @property
    def name(self) -> str:
        ...
    @property
    def value(self) -> int:
        ...
class virtual_air:
    def __init__(self, arg0: typing.Any) -> None:
        ...
    def _replay(self, samples: numpy.ndarray) -> None:
        ...
    def _run_until(self, arg0: float, arg1: float) -> bool:
        ...
    def _thread_id(self) -> int:
        ...
    def close(self) -> None:
        """
        Stop serving; its radios then seem unplugged.
        """
    def overflow(self, radio: int, seconds: float) -> None:
        """
        Have a radio lose what it receives for a while.
        
        Args:
            radio: Its number; the UEs count on from the APs.
            seconds: For how long.
        """
    def port(self) -> int:
        """
        The port on loopback that names it.
        """
    def seconds(self) -> float:
        """
        The time on its own clock, in seconds.
        """
    def set_burst_faults(self, radio: int, late_share: float = 0.0, underflow_share: float = 0.0) -> None:
        """
        Have some of a radio's bursts fail.
        
        Args:
            radio: Its number; the UEs count on from the APs.
            late_share: Of its bursts, from 0 to 1, that come late.
            underflow_share: Of its bursts, from 0 to 1, that are cut short.
        """
    def set_link(self, a: int, b: int, up: bool) -> None:
        """
        Block or restore the path between two radios.
        
        Args:
            a: One's number; the UEs count on from the APs.
            b: The other's.
            up: Whether they hear each other.
        """
class virtual_monitor(plan_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    """
    def __init__(self, arg0: plan, arg1: virtual_air, arg2: list[radio_clock]) -> None:
        ...
    def air_seconds(self, slot: int) -> float:
        ...
    def take(self) -> numpy.ndarray:
        ...
class watch_event:
    """
    Members:
    
      slot_closed
    
      moved_on
    
      moved_back
    """
    __members__: typing.ClassVar[dict[str, watch_event]]  # value = {'slot_closed': <watch_event.slot_closed: 0>, 'moved_on': <watch_event.moved_on: 1>, 'moved_back': <watch_event.moved_back: 2>}
    moved_back: typing.ClassVar[watch_event]  # value = <watch_event.moved_back: 2>
    moved_on: typing.ClassVar[watch_event]  # value = <watch_event.moved_on: 1>
    slot_closed: typing.ClassVar[watch_event]  # value = <watch_event.slot_closed: 0>
    def __eq__(self, other: typing.Any) -> bool:
        ...
    def __getstate__(self) -> int:
        ...
    def __hash__(self) -> int:
        ...
    def __index__(self) -> int:
        ...
    def __init__(self, value: int) -> None:
        ...
    def __int__(self) -> int:
        ...
    def __ne__(self, other: typing.Any) -> bool:
        ...
    def __repr__(self) -> str:
        ...
    def __setstate__(self, state: int) -> None:
        ...
    def __str__(self) -> str:
        ...
    @property
    def name(self) -> str:
        ...
    @property
    def value(self) -> int:
        ...
class watch_news:
    @property
    def slot(self) -> int:
        ...
    @property
    def soundings(self) -> list[heard_sounding]:
        ...
    @property
    def what(self) -> watch_event:
        ...
class watched_links:
    def __init__(self, links: list[tuple[int, int]], since: int, limit: int) -> None:
        ...
def blank_measurements(shape: list[int]) -> numpy.ndarray:
    """
    Measurements to fill in, which tell no frequency.
    """
def complex_array(arg0: pmt.pmt_python.pmt_base) -> numpy.ndarray:
    ...
def complex_vector(arg0: numpy.ndarray) -> pmt.pmt_python.pmt_base:
    ...
def decode_fields(data: bytes) -> dict[str, None | bool | int | float | str | list[int]]:
    ...
def destroy_together(blocks: list) -> None:
    ...
def encode_fields(fields: dict[str, None | bool | int | float | str | list[int]]) -> bytes:
    ...
def feed_former(modulator: gnuradio.gr.gr_python.block, former: burst_former) -> None:
    ...
def first_rx_gain_db(lowest: float, highest: float) -> float:
    ...
def follow_grants(combiner: joint_combiner, precoder: joint_precoder) -> None:
    ...
def joint_downlink_beams(arg0: plan, arg1: numpy.ndarray, arg2: numpy.ndarray) -> numpy.ndarray:
    ...
def label_samples(arg0: int, arg1: int, arg2: int, arg3: int, arg4: bool) -> int:
    ...
def note_source_gains(alias: str, lowest: float, highest: float, present: float) -> None:
    ...
def pair_squares(arg0: numpy.ndarray) -> numpy.ndarray:
    ...
def pdu_head(pdu: pmt.pmt_python.pmt_base, most: int) -> bytes:
    ...
def pdu_of(packet: bytes) -> pmt.pmt_python.pmt_base:
    ...
def public_key(secret: bytes) -> bytes:
    ...
def repeat_ldpc(word: numpy.ndarray, iterations: int, times: int) -> numpy.ndarray:
    ...
def repeat_viterbi(bits: int, times: int) -> None:
    ...
def repeat_weights(arg0: numpy.ndarray, arg1: int) -> numpy.ndarray:
    ...
def take_constellation(combiner: joint_combiner, ue: int) -> list[complex]:
    ...
def use_own_beams(precoder: joint_precoder, exchange: beam_exchange) -> None:
    ...
ap_estimate: numpy.dtype
beacon_symbols: int
kept_pilots: int
largest_packet: int
least_sinr_db: dict
least_tones: int
min_fitted_samples: int
ripple_taps: int
silence_slots: int
version: str
