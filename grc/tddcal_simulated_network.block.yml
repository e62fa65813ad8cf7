id: tddcal_simulated_network
label: Simulated Network
category: '[TDD Calibration]/3 Simulation'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: slots
    label: Length (slots)
    dtype: int
    default: '0'
  - id: warmup_slots
    label: Warm-up (slots)
    dtype: int
    default: '100'
    hide: part
  - id: enabled
    label: Calibration
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['On', 'Off']
  - id: s100
    label: Phase noise (dBc/Hz)
    dtype: raw
    default: 'None'
  - id: tags
    label: Tags
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - label: data
    dtype: complex
    vlen: ${ plan.ues }

outputs:
  - label: received
    dtype: complex
    vlen: ${ plan.ues }
  - label: error
    dtype: float
    vlen: ${ plan.aps }

asserts:
  - ${ slots >= 0 }
  - ${ warmup_slots >= 0 }
  - ${ s100 is None or s100 <= -20 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.simulated_network(plan=${plan}, slots=${slots}, warmup_slots=${warmup_slots}, tags=${tags})
    self.${id}.set_enabled(${enabled})
    self.${id}.set_s100(${s100})
  callbacks:
    - set_enabled(${enabled})
    - set_s100(${s100})

documentation: |-
  APs, a tracker, the air and the UEs in one block, in lockstep.

  Input:
    data: Downlink data, a vector with one symbol for each UE. Give all APs the same.

  Output:
    received: The data as the UEs receive it.
    error: For each slot, each AP's phase error against AP 0, in degrees.

  Parameters:
    Plan: The TDD Plan variable.
    Length (slots): 0 runs for as long as there is data.
    Warm-up (slots): Left out of the figures.
    Calibration: While off, it keeps tracking but corrects nothing. It can change during a run.
    Phase noise (dBc/Hz): None keeps the scenario's. It can change during a run; the tracker is
      not told.
    Tags: Mark the first received item from each slot with tdd_slot.

file_format: 1
