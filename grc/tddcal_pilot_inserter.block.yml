id: tddcal_pilot_inserter
label: Calibration Pilot Inserter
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
  - label: in
    dtype: complex
    vlen: ${ plan.antennas }

outputs:
  - label: tx
    dtype: complex
    vlen: ${ plan.antennas }

asserts:
  - ${ 0 <= ap < plan.aps }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.pilot_inserter(plan=${plan}, ap=${ap})

documentation: |-
  Writes an AP's calibration pilots into its slots. It comes after the corrector, since pilots go
  out uncorrected.

  Input:
    in: The corrected slots.

  Output:
    tx: What the antennas send.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.

file_format: 1
