id: tddcal_framer
label: Slot Framer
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
  - id: streams
    label: Streams
    dtype: int
    default: '0'
    hide: part
  - id: tags
    label: Tags
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: clock
    label: Radio clock
    dtype: raw
    default: 'None'
    hide: part

inputs:
  - label: data
    dtype: complex
    vlen: ${ streams or plan.ues }

outputs:
  - label: out
    dtype: complex
    vlen: ${ streams or plan.ues }

asserts:
  - ${ 0 <= ap < plan.aps }
  - ${ streams >= 0 }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.framer(plan=${plan}, ap=${ap}, streams=${streams}, tags=${tags}, clock=${clock})

documentation: |-
  Lays a data stream out in one AP's slots, with the demodulation pilot. Each item has one place
  in time, and is sent by every AP whose downlink covers that place; with staggered_data off, by
  all. Tags on the data move with it.

  Input:
    data: Downlink data. Give all APs the same.

  Output:
    out: Whole slots, zero outside the downlink.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.
    Streams: The length of the vectors; 0 for one stream for each UE.
    Tags: Mark each slot with tdd_slot and each period with tdd_period.
    Radio clock: None in a simulation; with a radio, its Radio Clock variable.

file_format: 1
