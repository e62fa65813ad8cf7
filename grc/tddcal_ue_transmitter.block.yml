id: tddcal_ue_transmitter
label: UE Transmitter
category: '[TDD Calibration]/6 Parts/Narrowband'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: clock
    label: Radio clock
    dtype: raw
    default: 'None'
    hide: part

inputs:
  - label: data
    dtype: complex
    vlen: ${ plan.ues }

outputs:
  - label: tx
    dtype: complex
    vlen: ${ plan.ues }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.ue_transmitter(plan=${plan}, clock=${clock})

documentation: |-
  Lays the UEs' uplink data out in slots, with their pilots.

  Input:
    data: Uplink data, a vector with one symbol for each UE.

  Output:
    tx: What the UEs send.

  Parameters:
    Plan: The TDD Plan variable.
    Radio clock: None in a simulation; with a radio, its Radio Clock variable.

file_format: 1
