id: tddcal_network_manager
label: Network Manager
category: '[TDD Calibration]/6 Parts/Tracking'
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
  - { domain: message, id: measurements }

outputs:
  - { domain: message, id: measurements }
  - { domain: message, id: plans, optional: true }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.network_manager(plan=${plan}, lockstep=${lockstep})

documentation: |-
  Sits between the APs' reports and the tracker. It learns the channels from soundings, and plans
  anew when an AP or a link dies or an AP joins.

  Input:
    measurements: The reports of every AP.

  Output:
    measurements: The same, for the tracker. Only in lockstep do they wait for the planning.
    plans: Each new plan, for the link to the APs.

  Parameters:
    Plan: The TDD Plan variable.
    Timing: Lockstep waits for each slot's feedback, so that a simulation repeats exactly. Real
      time never waits.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.

file_format: 1
