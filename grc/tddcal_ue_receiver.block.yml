id: tddcal_ue_receiver
label: UE Receiver
category: '[TDD Calibration]/6 Parts/Narrowband'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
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
    vlen: ${ plan.ues }

outputs:
  - label: data
    dtype: complex
    vlen: ${ plan.ues }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.ue_receiver(plan=${plan}, tags=${tags})

documentation: |-
  Recovers the downlink data with the demodulation pilot, scaled to a gain of 1 under perfect
  calibration.

  Input:
    rx: What the UEs receive.

  Output:
    data: The data, in the order in which the framers took it.

  Parameters:
    Plan: The TDD Plan variable.
    Tags: Mark the first item from each slot with tdd_slot. A stock sink may keep every tag.

file_format: 1
