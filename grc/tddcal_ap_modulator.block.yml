id: tddcal_ap_modulator
label: AP Modulator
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
  - id: clock
    label: Clock
    dtype: raw
    default: None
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
  - { domain: message, id: corrections }

outputs:
  - label: out
    dtype: complex
    vlen: ${ plan.antennas }
  - { domain: message, id: applied, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ap < plan.aps }
  - ${ timeout > 0 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.ap_modulator(plan=${plan}, ap=${ap}, clock=${clock}, mute_unlocked=${mute_unlocked}, timeout=${timeout})

documentation: |-
  All that a wideband AP sends: OFDM symbols, rotated by its correction after the inverse FFT, and
  its calibration pilots.

  Input:
    in: This AP's output of the Joint Precoder.
    corrections: From the tracker.

  Output:
    out: Whole slots, in vectors of antennas, for the air or a Burst Former.
    applied: The correction that each slot got.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    AP: Which AP this is, from 0.
    Clock: The Radio Clock variable, to run in real time. None runs in lockstep.
    Mute unlocked: Only APs that are locked serve the UEs. Give all wideband blocks the same.
    Timeout (s): How long to wait for feedback before ending the flowgraph with an error.

file_format: 1
