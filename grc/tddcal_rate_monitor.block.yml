id: tddcal_rate_monitor
label: Rate Monitor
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

inputs:
  - label: sent
    dtype: complex
    vlen: ${ plan.ues }
  - label: received
    dtype: complex
    vlen: ${ plan.ues }

asserts:
  - ${ warmup_slots >= 0 }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.rate_monitor(plan=${plan}, warmup_slots=${warmup_slots})

documentation: |-
  Measures each UE's spectral efficiency from what it received. Read spectral_efficiency() with a
  function probe.

  Input:
    sent: The data that the framers take.
    received: The UE receiver's output.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable.
    Warm-up (slots): Left out of the figures.

file_format: 1
