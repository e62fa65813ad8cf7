# SPDX-License-Identifier: GPL-3.0-or-later
"""Each end of a link's cipher, with dissononce at the other."""

import random

import pytest
from dissononce.dh.x25519.private import PrivateKey
from dissononce.extras.meta.protocol.factory import NoiseProtocolFactory

from gnuradio.tddcal import _native

NOISE = NoiseProtocolFactory().get_noise_protocol("Noise_IK_25519_ChaChaPoly_SHA256")
INITIATION, RESPONSE, PACKET, ATTACHED = b"\x01", b"\x02", b"\x03", b"\0"


def ends(we_are_ue):
    chance = random.Random(we_are_ue)
    secret, pair = chance.randbytes(32), NOISE.dh.generate_keypair(PrivateKey(chance.randbytes(32)))
    ours = _native.link_cipher(we_are_ue, _native.link_keys(secret, pair.public.data, []))
    theirs, public = NOISE.create_handshakestate(), _native.public_key(secret)
    known = None if we_are_ue else NOISE.dh.create_public(public)
    theirs.initialize(NOISE.pattern, not we_are_ue, b"tddcal link 1", s=pair, rs=known)
    return ours, theirs, public


def check_records(ours, sending, receiving):
    for nonce, size in [(0, 1), (1, 1500), (0x01020304, 9000)]:
        packet, header = random.Random(size).randbytes(size), PACKET + nonce.to_bytes(4, "little")
        sending.set_nonce(nonce)
        record = header + sending.encrypt_with_ad(header, packet)
        assert (ours.open(record), ours.open(record)) == (packet, b"")
        record = ours.seal(packet)
        receiving.set_nonce(int.from_bytes(record[1:5], "little"))
        assert receiving.decrypt_with_ad(record[:5], record[5:]) == packet
        assert len(record) == size + 21


def test_our_ue_attaches_to_another_implementation():
    ours, theirs, public = ends(we_are_ue=True)
    initiation, response = ours.signalling(), bytearray()
    theirs.read_message(initiation.removeprefix(INITIATION), bytearray())
    assert theirs.rs.data == public
    up, down = theirs.write_message(ATTACHED, response)
    ours.open(RESPONSE + bytes(response))
    assert ours.state() == "attached"
    check_records(ours, down, up)


def test_another_implementation_attaches_to_our_central_node():
    ours, theirs, _ = ends(we_are_ue=False)
    initiation, verdict = bytearray(), bytearray()
    theirs.write_message(b"", initiation)
    ours.open(INITIATION + bytes(initiation))
    up, down = theirs.read_message(ours.signalling().removeprefix(RESPONSE), verdict)
    assert (verdict, ours.state()) == (ATTACHED, "attaching")  # until the keys have been used
    check_records(ours, up, down)


def test_a_key_of_another_length_is_refused():
    with pytest.raises(ValueError, match="32 bytes"):
        _native.link_keys(bytes(31), None, [])
