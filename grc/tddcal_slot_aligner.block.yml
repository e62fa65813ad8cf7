id: tddcal_slot_aligner
label: Slot Aligner
category: '[TDD Calibration]/6 Parts/Radio'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: ap
    label: AP
    dtype: int
    default: '0'
  - id: clock
    label: Radio clock
    dtype: raw
    default: clock
  - id: ue
    label: UE
    dtype: int
    default: '-1'
    hide: part

inputs:
  - label: in
    dtype: complex
    vlen: ${ plan.antennas if ap >= 0 else 1 }
  - { domain: message, id: corrections, optional: true }

outputs:
  - label: rx
    dtype: complex
    vlen: ${ plan.antennas if ap >= 0 else 1 }
  - { domain: message, id: command, optional: true }

asserts:
  - ${ 0 <= ap < plan.aps or (ap == -1 and (plan.ues == 1 or 0 <= ue < plan.ues)) }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.slot_aligner(plan=${plan}, ap=${ap}, clock=${clock}, ue=${ue})

documentation: |-
  Turns what a radio receives into whole slots. Each rx_time tag re-anchors the stream, and a gap
  becomes zeros. With sync: air it finds the slots from other APs' pilots, and gives nothing until
  then. An rx_rate that is not the plan's ends the flowgraph with an error.

  Input:
    in: The USRP source's channels, as a vector.
    corrections: The tracker's messages, which steer the timing and give the front end's delay.

  Output:
    rx: Whole slots; tdd_slot marks the first item.
    command: For the USRP source's port of that name. Connected, it controls the receive gain.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0; -1 for a UE.
    Radio clock: This radio's Radio Clock variable.
    UE: Which wideband UE this is, from 0, to have it find its own timing advance; else -1.

file_format: 1
