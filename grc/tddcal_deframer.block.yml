id: tddcal_deframer
label: Slot Deframer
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
  - id: tags
    label: Tags
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - label: rx
    dtype: complex
    vlen: ${ plan.antennas }

outputs:
  - label: uplink
    dtype: complex
    vlen: ${ plan.antennas }

asserts:
  - ${ 0 <= ap < plan.aps }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.deframer(plan=${plan}, ap=${ap}, tags=${tags})

documentation: |-
  Picks the uplink data out of the received slots. Items that a shifted AP could not hear are
  zero, so that all APs' outputs line up.

  Input:
    rx: What the antennas receive, in whole slots.

  Output:
    uplink: One item for each that the UEs sent.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.
    Tags: Mark the first item from each slot with tdd_slot.

file_format: 1
