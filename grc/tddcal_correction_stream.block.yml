id: tddcal_correction_stream
label: Corrections to Streams
category: '[TDD Calibration]/6 Parts/Tracking'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part

inputs:
  - { domain: message, id: corrections }

outputs:
  - label: error
    dtype: float
    vlen: ${ plan.aps }
  - label: offset
    dtype: float
    vlen: ${ plan.aps }
  - label: locked
    dtype: float
    vlen: ${ plan.aps }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.correction_stream(plan=${plan})

documentation: |-
  Shows the tracker's state in stock displays: each output has one vector of APs for each slot.

  Input:
    corrections: The tracker's messages.

  Output:
    error: The predicted phase error, in degrees.
    offset: The carrier offset against AP 0, in Hz.
    locked: 1 or 0.

  Parameters:
    Plan: The TDD Plan variable.

file_format: 1
