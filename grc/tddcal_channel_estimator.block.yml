id: tddcal_channel_estimator
label: Uplink Channel Estimator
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
  - { domain: message, id: estimates }

asserts:
  - ${ 0 <= ap < plan.aps }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.channel_estimator(plan=${plan}, ap=${ap})

documentation: |-
  Estimates the channels to the UEs from their uplink pilots, by LMMSE.

  Input:
    rx: What the antennas receive, in whole slots.

  Output:
    estimates: One message for each slot, for this AP's precoder.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.

file_format: 1
