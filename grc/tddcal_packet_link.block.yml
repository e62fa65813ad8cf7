id: tddcal_packet_link
label: Packet Link
category: '[TDD Calibration]/1 Network'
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
  - id: at_ue
    label: End
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Central node, UE]
  - id: lockstep
    label: Timing
    dtype: raw
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: ['Automatic', 'Lockstep', 'Real time']
    hide: part
  - id: modulation
    label: Modulation
    dtype: string
    default: auto
    options: [auto, careful, qpsk-1/4, qpsk-1/3, qpsk-2/5, qpsk-1/2, qpsk-3/5, qpsk-2/3, qpsk-3/4,
              16qam-2/5, 16qam-9/20, 16qam-1/2, 16qam-11/20, 16qam-3/5, 16qam-2/3, 16qam-7/10,
              16qam-3/4, 64qam-8/15, 64qam-17/30, 64qam-3/5, 64qam-19/30, 64qam-2/3, 64qam-7/10,
              64qam-3/4, 256qam-3/5, 256qam-5/8, 256qam-2/3, 256qam-7/10, 256qam-29/40, 256qam-3/4,
              256qam-31/40, 256qam-4/5, 256qam-5/6, 1024qam-7/10, 1024qam-29/40, 1024qam-3/4,
              1024qam-31/40, 1024qam-4/5, 1024qam-5/6, 1024qam-13/15, 1024qam-9/10, 1024qam-237/256]
    hide: ${ 'all' if at_ue else 'none' }
  - id: queue_packets
    label: Queue (packets)
    dtype: int
    default: '1000'
    hide: part
  - id: fill_bytes
    label: Fill (bytes)
    dtype: int
    default: '0'
    hide: part
  - id: warmup_slots
    label: Warm-up slots
    dtype: int
    default: '0'
    hide: part
  - id: keys
    label: Keys
    dtype: file_open
    default: ''
    hide: part

inputs:
  - label: in
    dtype: complex
  - { domain: message, id: pdus, optional: true }

outputs:
  - label: out
    dtype: complex
  - { domain: message, id: pdus, optional: true }
  - { domain: message, id: status, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ue < plan.ues }
  - ${ queue_packets > 0 }
  - ${ 0 <= fill_bytes <= 9000 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.packet_link(plan=${plan}, ue=${ue}, at_ue=${at_ue}, lockstep=${lockstep}, modulation=${modulation}, queue_packets=${queue_packets}, fill_bytes=${fill_bytes}, warmup_slots=${warmup_slots}, keys=${keys})

documentation: |-
  One end of one UE's link. It carries packets both ways, whole and encrypted, adapts the modulation
  to what is measured, and sends again what is lost. IP packets are queued by FQ-CoDel, and each
  flow's stay in order. All other packets are one flow.

  Input:
    in: The grid that comes from the other end.
    pdus: PDUs of 1 to 9000 bytes, for the other end.

  Output:
    out: The grid for the other end.
    pdus: The packets from the other end.
    status: Its state and counts, five times a second, for a Link Display or an IP Interface.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    UE: Whose link this is, from 0.
    End: Each link needs one at the central node, and one at the UE.
    Timing: In lockstep, the network must wait for data.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Modulation: auto for the most data, careful for few repeats, or one for both directions. The central node decides, and tells the UE.
    Queue (packets): How many may wait for their first try. More are dropped, and counted.
    Fill (bytes): Above 0, random packets of this size fill the time that has no others. They are only counted.
    Warm-up slots: TDD periods that the counts leave out.
    Keys: The UE's key file, or at the central node cell.key. If empty, a simulation draws them from its seed.
      On radios they are then in $XDG_CONFIG_HOME/tddcal, where the central node makes them on first use.

file_format: 1
