id: tddcal_precoder
label: Precoder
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
  - id: unit_beams
    label: Unit beams
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: timeout
    label: Timeout (s)
    dtype: real
    default: '10'
    hide: part
  - id: mute_unlocked
    label: Mute unlocked
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - label: in
    dtype: complex
    vlen: ${ plan.ues }
  - { domain: message, id: estimates }
  - { domain: message, id: corrections, optional: true }

outputs:
  - label: out
    dtype: complex
    vlen: ${ plan.antennas }

asserts:
  - ${ 0 <= ap < plan.aps }
  - ${ timeout > 0 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.precoder(plan=${plan}, ap=${ap}, lockstep=${lockstep}, unit_beams=${unit_beams}, timeout=${timeout}, mute_unlocked=${mute_unlocked})

documentation: |-
  Beamforms a framed stream, with conjugate, zero-forcing or joint weights as the plan says.

  Input:
    in: The framer's output.
    estimates: The channel estimator's messages; for joint weights, every AP's.
    corrections: The tracker's, for joint weights only.

  Output:
    out: A vector of antennas for each sample.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.
    Timing: Lockstep waits for each slot's feedback, so that a simulation repeats exactly. Real
      time never waits.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Unit beams: Give each beam exactly unit norm, as a radio of unknown gain needs, and not only
      on average.
    Timeout (s): How long to wait for feedback before ending the flowgraph with an error.
    Mute unlocked: Joint weights leave out the APs that are not locked.

file_format: 1
