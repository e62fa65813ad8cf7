id: tddcal_phase_monitor
label: Phase Monitor
category: '[TDD Calibration]/3 Simulation'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: warmup_slots
    label: Warm-up (slots)
    dtype: int
    default: '100'
    hide: part
  - id: timeout
    label: Timeout (s)
    dtype: real
    default: '10'
    hide: part

inputs:
  - label: truth
    dtype: float
    vlen: ${ plan.aps }
  - { domain: message, id: corrections }

outputs:
  - label: error
    dtype: float
    vlen: ${ plan.aps }
    optional: true

asserts:
  - ${ warmup_slots >= 0 }
  - ${ timeout > 0 }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.phase_monitor(plan=${plan}, warmup_slots=${warmup_slots}, timeout=${timeout})

documentation: |-
  Scores the corrections of a lockstep simulation against the true phases. Its error_rms() is in
  radians.

  Input:
    truth: The simulated air's truth.
    corrections: The tracker's messages.

  Output:
    error: For each slot, each AP's error against AP 0, in degrees.

  Parameters:
    Plan: The TDD Plan variable.
    Warm-up (slots): Left out of the figures.
    Timeout (s): How long to wait for feedback before ending the flowgraph with an error.

file_format: 1
