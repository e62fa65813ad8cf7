id: tddcal_grid_monitor
label: Grid Monitor
category: '[TDD Calibration]/3 Simulation'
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
  - id: uplink
    label: Uplink
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: warmup_slots
    label: Warm-up slots
    dtype: int
    default: '0'
    hide: part

inputs:
  - label: in
    dtype: complex
  - { domain: message, id: sent }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ue < plan.ues }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.grid_monitor(plan=${plan}, ue=${ue}, uplink=${uplink}, warmup_slots=${warmup_slots})

documentation: |-
  Measures one UE's link from what was received: bits for an element, and the error on each
  subcarrier. Read them with figures().

  Input:
    in: The grid from a UE Demodulator or the Joint Combiner.
    sent: From the Joint Precoder or the UE Modulator.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    UE: Which UE this is, from 0.
    Uplink: Whether the input is the UE's uplink.
    Warm-up slots: TDD periods that the figures leave out.

file_format: 1
