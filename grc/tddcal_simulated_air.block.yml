id: tddcal_simulated_air
label: Simulated Air
category: '[TDD Calibration]/3 Simulation'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: s100
    label: Phase noise (dBc/Hz)
    dtype: raw
    default: 'None'
  - id: ue_ports
    label: A port for each UE
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: slots
    label: Slots
    dtype: int
    default: '0'
    hide: part

inputs:
  - label: ap
    dtype: complex
    vlen: ${ plan.antennas }
    multiplicity: ${ plan.aps }
  - label: ues
    dtype: complex
    vlen: ${ 1 if ue_ports else plan.ues }
    multiplicity: ${ plan.ues if ue_ports else 1 }
  - domain: message
    id: corrections
    optional: true

outputs:
  - label: ap
    dtype: complex
    vlen: ${ plan.antennas }
    multiplicity: ${ plan.aps }
  - label: ues
    dtype: complex
    vlen: ${ 1 if ue_ports else plan.ues }
    multiplicity: ${ plan.ues if ue_ports else 1 }
  - label: truth
    dtype: float
    vlen: ${ plan.aps }
    optional: true

asserts:
  - ${ s100 is None or s100 <= -20 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.simulated_air(plan=${plan}, ue_ports=${ue_ports}, slots=${slots})
    self.${id}.set_s100(${s100})
  callbacks:
    - set_s100(${s100})

documentation: |-
  The oscillators, channels, radios and noise between APs and UEs, in the plan's world. An AP that
  sends hears nothing.

  Input:
    ap: What each AP sends.
    ues: The UE transmitter's output.
    corrections: The tracker's, which steer the radios. Needed with sync: air, and in a world
      with front ends.

  Output:
    ap: What each AP receives.
    ues: For the UE receiver.
    truth: The true phases, for the phase monitor alone.

  Parameters:
    Plan: The TDD Plan variable.
    Phase noise (dBc/Hz): None keeps the scenario's. It can change during a run; the tracker is
      not told.
    A port for each UE: As wideband UEs need, in place of one vector of all.
    Slots: It ends after this many, or with 0 when an input does.

file_format: 1
