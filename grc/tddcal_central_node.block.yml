id: tddcal_central_node
label: Central Node
category: '[TDD Calibration]/1 Network'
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
  - id: uplink
    label: Uplink
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: replan
    label: Plan anew
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: beams
    label: Own beams
    dtype: raw
    default: None
    hide: ${ 'part' if beams is None else 'none' }
  - id: enabled
    label: Calibration
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

inputs:
  - label: down
    dtype: complex
    multiplicity: ${ plan.ues }
    hide: ${ not plan.design.waveform.has_grids }
  - { domain: message, id: measurements }
  - { domain: message, id: estimates, hide: '${ not plan.design.waveform.has_grids }' }
  - { domain: message, id: uplink, hide: '${ not (uplink and plan.design.waveform.has_grids) }' }

outputs:
  - label: ap
    dtype: complex
    multiplicity: ${ plan.aps }
    hide: ${ not plan.design.waveform.has_grids }
  - label: up
    dtype: complex
    multiplicity: ${ plan.ues }
    hide: ${ not (uplink and plan.design.waveform.has_grids) }
  - { domain: message, id: corrections }
  - { domain: message, id: plans, optional: true }
  - { domain: message, id: sent, optional: true, hide: '${ not plan.design.waveform.has_grids }' }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.central_node(plan=${plan}, lockstep=${lockstep}, wait_for_data=${wait_for_data}, uplink=${uplink}, replan=${replan}, beams=${beams})
    self.${id}.set_enabled(${enabled})
  callbacks:
    - set_enabled(${enabled})

documentation: |-
  All that a network does in one place. It tracks the APs' phases, plans anew from what they
  measure, and with a wideband plan makes the beams and combines the uplink. Connect each message
  port to the port of the same name on every Radio Access Point.

  Input:
    down: Each UE's downlink resource grid, subcarrier by subcarrier and symbol by symbol.
    measurements: Every AP's reports of the calibration pilots.
    estimates: Every AP's channels to the UEs.
    uplink: Every AP's uplink symbols.

  Output:
    ap: Each AP's share of the downlink.
    up: Each UE's uplink grid, as the APs combined it.
    corrections: For every AP.
    plans: Each new plan, for a Fronthaul to APs or a Link to APs.
    sent: For a Grid Monitor on the downlink.

  Parameters:
    Plan: The TDD Plan variable.
    Timing: Lockstep waits for all of each slot's feedback, as the Simulated Air needs.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Wait for data: In lockstep, a slot waits until the input fills it. Otherwise it takes the whole
      symbols that are there, as suits packets.
    Uplink: Combines the uplink, and gives its ports.
    Plan anew: Chooses the graph from the measured links, and changes it as APs come and go.
    Own beams: A function from the channels (subcarriers, UEs, antennas) to weights (subcarriers,
      antennas, UEs), such as one of a Python Module; or fixed weights. None is the built-in precoder.
    Calibration: Off, the APs apply no correction. It can change during a run.

file_format: 1
