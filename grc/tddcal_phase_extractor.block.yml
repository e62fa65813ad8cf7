id: tddcal_phase_extractor
label: Phase Extractor
category: '[TDD Calibration]/6 Parts/Narrowband'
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

inputs:
  - label: rx
    dtype: complex
    vlen: ${ plan.antennas }

outputs:
  - { domain: message, id: measurements }

asserts:
  - ${ 0 <= ap < plan.aps }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.phase_extractor(plan=${plan}, ap=${ap})

documentation: |-
  Measures the other APs' pilots. It leaves out any that is silent, cut short, not finite or
  drowned.

  Input:
    rx: What the antennas receive, in whole slots.

  Output:
    measurements: One report for each slot, for the tracker.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.

file_format: 1
