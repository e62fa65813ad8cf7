id: tddcal_joint_combiner
label: Joint Combiner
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

inputs:
  - { domain: message, id: uplink }

outputs:
  - label: ue
    dtype: complex
    multiplicity: ${ plan.ues }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.joint_combiner(plan=${plan}, lockstep=${lockstep})

documentation: |-
  The central node's uplink: MMSE combining of all APs' antennas, on each subcarrier.

  Input:
    uplink: From every AP Demodulator.

  Output:
    ue: Each UE's resource grid at gain 1, with tags tdd_slot and tdd_sinr where a slot starts.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    Timing: Lockstep waits for each slot's feedback, so that a simulation repeats exactly. Real
      time never waits for an AP that is late.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.

file_format: 1
