id: tddcal_tracker
label: Phase Tracker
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
  - id: enabled
    label: Calibration
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['On', 'Off']

inputs:
  - { domain: message, id: measurements }

outputs:
  - { domain: message, id: corrections }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.tracker(plan=${plan}, lockstep=${lockstep})
    self.${id}.set_enabled(${enabled})
  callbacks:
    - set_enabled(${enabled})

documentation: |-
  Turns all APs' measurements into corrections, with the plan's tracker. A network has one.

  Input:
    measurements: The reports of every AP.

  Output:
    corrections: One message for each slot, for every AP.

  Parameters:
    Plan: The TDD Plan variable.
    Timing: Lockstep waits for each slot's feedback, so that a simulation repeats exactly. Real
      time never waits.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Calibration: While off, it keeps tracking but corrects nothing. It can change during a run.

file_format: 1
