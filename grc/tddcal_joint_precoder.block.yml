id: tddcal_joint_precoder
label: Joint Precoder
category: '[TDD Calibration]/6 Parts/Wideband'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: lockstep
    label: Timing
    dtype: raw
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: ['Automatic', 'Lockstep', 'Real time']
    hide: part
  - id: wait_for_data
    label: Wait for data
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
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
  - label: ue
    dtype: complex
    multiplicity: ${ plan.ues }
  - { domain: message, id: estimates }
  - { domain: message, id: corrections }

outputs:
  - label: ap
    dtype: complex
    multiplicity: ${ plan.aps }
  - { domain: message, id: sent, optional: true }
  - { domain: message, id: ripple, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ timeout > 0 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.joint_precoder(plan=${plan}, lockstep=${lockstep}, wait_for_data=${wait_for_data}, mute_unlocked=${mute_unlocked}, timeout=${timeout})

documentation: |-
  The central node's downlink: MMSE beams over all APs' antennas, on each subcarrier, within each
  AP's power. An AP that is unlocked or late is left out, so that the others' nulls hold.

  Input:
    ue: Each UE's resource grid, subcarrier by subcarrier and symbol by symbol, at a mean power of
      up to 1. A tag tdd_send_slot holds data until its slot, or drops it if that has passed.
    estimates: From every AP Demodulator.
    corrections: From the tracker.

  Output:
    ap: For each AP Modulator.
    sent: Which data went into which slot, for a Grid Monitor.
    ripple: What it has learnt of each antenna's chains: transmit over receive, on each subcarrier.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    Timing: Lockstep waits for each slot's feedback, so that a simulation repeats exactly. Real
      time never waits for an AP that is late.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Wait for data: In lockstep, a slot waits until the input fills it. Otherwise it takes the whole
      symbols that are there, as suits packets.
    Mute unlocked: Only APs that are locked serve the UEs. Give all wideband blocks the same.
    Timeout (s): How long to wait for feedback before ending the flowgraph with an error.

file_format: 1
