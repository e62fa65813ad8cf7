id: tddcal_phase_corrector
label: Phase Corrector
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
  - id: lockstep
    label: Timing
    dtype: raw
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: ['Automatic', 'Lockstep', 'Real time']
    hide: part
  - id: mute_unlocked
    label: Mute if unlocked
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: timeout
    label: Timeout (s)
    dtype: real
    default: '10'
    hide: part

inputs:
  - label: in
    dtype: complex
    vlen: ${ plan.antennas }
  - { domain: message, id: corrections }

outputs:
  - label: out
    dtype: complex
    vlen: ${ plan.antennas }
  - { domain: message, id: applied, optional: true }

asserts:
  - ${ 0 <= ap < plan.aps }
  - ${ timeout > 0 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.phase_corrector(plan=${plan}, ap=${ap}, lockstep=${lockstep}, mute_unlocked=${mute_unlocked}, timeout=${timeout})

documentation: |-
  Rotates an AP's downlink by its phase and frequency correction, sample by sample.

  Input:
    in: The precoded slots.
    corrections: The tracker's messages.

  Output:
    out: The corrected slots.
    applied: What the corrector did in each slot.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.
    Timing: Lockstep waits for each slot's feedback, so that a simulation repeats exactly. Real
      time never waits.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Mute if unlocked: Send no downlink while the AP is not locked.
    Timeout (s): How long to wait for feedback before ending the flowgraph with an error.

file_format: 1
