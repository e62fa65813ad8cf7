id: tddcal_packet_decoder
label: Packet Decoder
category: '[TDD Calibration]/6 Parts/Wideband'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: ue
    label: UE
    dtype: int
    default: '0'
  - id: modulation
    label: Modulation
    dtype: string
    default: 16qam-1/2
    options: [qpsk-1/4, qpsk-1/3, qpsk-2/5, qpsk-1/2, qpsk-3/5, qpsk-2/3, qpsk-3/4, 16qam-2/5,
              16qam-9/20, 16qam-1/2, 16qam-11/20, 16qam-3/5, 16qam-2/3, 16qam-7/10, 16qam-3/4,
              64qam-8/15, 64qam-17/30, 64qam-3/5, 64qam-19/30, 64qam-2/3, 64qam-7/10, 64qam-3/4,
              256qam-3/5, 256qam-5/8, 256qam-2/3, 256qam-7/10, 256qam-29/40, 256qam-3/4,
              256qam-31/40, 256qam-4/5, 256qam-5/6, 1024qam-7/10, 1024qam-29/40, 1024qam-3/4,
              1024qam-31/40, 1024qam-4/5, 1024qam-5/6, 1024qam-13/15, 1024qam-9/10, 1024qam-237/256]
  - id: warmup_slots
    label: Warm-up slots
    dtype: int
    default: '0'
    hide: part

inputs:
  - label: in
    dtype: complex

outputs:
  - { domain: message, id: pdus, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ue < plan.ues }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.packet_decoder(plan=${plan}, ue=${ue}, modulation=${modulation}, warmup_slots=${warmup_slots})

documentation: |-
  Recovers one UE's packets from its resource grid. A packet comes whole or not at all; figures()
  counts both.

  Input:
    in: The grid from a UE Demodulator or the Joint Combiner.

  Output:
    pdus: The packets.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    UE: Which UE this is, from 0.
    Modulation: Constellation and code rate. Give encoder and decoder the same.
    Warm-up slots: TDD periods that the figures leave out.

file_format: 1
