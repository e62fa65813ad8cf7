id: tddcal_access_point
label: Access Point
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
  - id: uplink
    label: Uplink output
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: clock
    label: Radio clock
    dtype: raw
    default: 'None'
    hide: part
  - id: probe
    label: Gain probe
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - label: data
    dtype: complex
    vlen: ${ plan.ues }
  - label: rx
    dtype: complex
    vlen: ${ plan.antennas }
  - { domain: message, id: corrections }
  - { domain: message, id: other_estimates, optional: true }

outputs:
  - label: tx
    dtype: complex
    vlen: ${ plan.antennas }
  - label: uplink
    dtype: complex
    vlen: ${ plan.antennas }
    hide: ${ not uplink }
  - { domain: message, id: measurements }
  - { domain: message, id: applied, optional: true }
  - { domain: message, id: estimates, optional: true }

asserts:
  - ${ 0 <= ap < plan.aps }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.access_point(plan=${plan}, ap=${ap}, uplink=${uplink}, clock=${clock}, probe=${probe})

documentation: |-
  A whole AP: framer, precoder, corrector, pilot inserter, channel estimator, phase extractor and
  deframer.

  Input:
    data: Downlink data, a vector with one symbol for each UE. Give all APs the same.
    rx: What the antennas receive, in whole slots.
    corrections: The tracker's messages.
    other_estimates: For narrowband joint beams, every other AP's estimates.

  Output:
    tx: What the antennas send.
    uplink: The uplink data, as the deframer gives it.
    measurements: One report for each slot, for the tracker.
    applied: What the corrector did in each slot.
    estimates: Its channels to the UEs, for joint beams.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.
    Uplink output: Whether to give the uplink data.
    Radio clock: None in a simulation; with a radio, its Radio Clock variable.
    Gain probe: Send the test pattern of `tddcal radio` in place of the data.

file_format: 1
