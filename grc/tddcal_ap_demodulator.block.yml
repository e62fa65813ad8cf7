id: tddcal_ap_demodulator
label: AP Demodulator
category: '[TDD Calibration]/6 Parts/Wideband'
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
    label: Mute unlocked
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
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
  - { domain: message, id: measurements }
  - { domain: message, id: estimates }
  - { domain: message, id: uplink, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ap < plan.aps }
  - ${ timeout > 0 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.ap_demodulator(plan=${plan}, ap=${ap}, lockstep=${lockstep}, mute_unlocked=${mute_unlocked}, timeout=${timeout})

documentation: |-
  All that a wideband AP receives: the UEs' soundings and data, with its carrier offset taken out
  before the FFT, and the calibration pilots.

  Input:
    in: Whole slots, in vectors of antennas, from the air or a Slot Aligner.
    corrections: From the tracker.

  Output:
    measurements: For the tracker.
    estimates: For the Joint Precoder.
    uplink: For the Joint Combiner.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    AP: Which AP this is, from 0.
    Timing: Lockstep waits for each slot's feedback, so that a simulation repeats exactly. Real
      time never waits for an AP that is late.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Mute unlocked: Only APs that are locked serve the UEs. Give all wideband blocks the same.
    Timeout (s): How long to wait for feedback before ending the flowgraph with an error.

file_format: 1
