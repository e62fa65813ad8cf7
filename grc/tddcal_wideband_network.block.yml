id: tddcal_wideband_network
label: Wideband Network
category: '[TDD Calibration]/3 Simulation'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: slots
    label: Slots
    dtype: int
    default: '0'
  - id: warmup_slots
    label: Warm-up slots
    dtype: int
    default: '0'
    hide: part
  - id: uplink
    label: Uplink
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: wait_for_data
    label: Wait for data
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
  - label: up
    dtype: complex
    multiplicity: ${ plan.ues }
    hide: ${ not uplink }

outputs:
  - label: down
    dtype: complex
    multiplicity: ${ plan.ues }
  - label: up
    dtype: complex
    multiplicity: ${ plan.ues }
    hide: ${ not uplink }
  - { domain: message, id: sent, optional: true }
  - { domain: message, id: uplink_sent, optional: true }
  - { domain: message, id: estimates, optional: true }
  - { domain: message, id: measurements, optional: true }
  - { domain: message, id: corrections, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ slots >= 0 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.wideband_network(plan=${plan}, slots=${slots}, warmup_slots=${warmup_slots}, uplink=${uplink}, wait_for_data=${wait_for_data}, beams=${beams})
    self.${id}.set_enabled(${enabled})
  callbacks:
    - set_enabled(${enabled})

documentation: |-
  A whole OFDM network in lockstep: APs, the central node, the tracker, the air and the UEs. Its
  method set_enabled() switches calibration off and on.

  Input:
    down: Each UE's downlink resource grid, subcarrier by subcarrier and symbol by symbol.
    up: Each UE's uplink grid.

  Output:
    down: Each UE's downlink grid, as it equalised it.
    up: Each UE's uplink grid, as the APs combined it.
    sent: For a Grid Monitor on the downlink.
    uplink_sent: For one on the uplink.
    estimates: Every AP's, for a Channel Meter.
    measurements: The same.
    corrections: The tracker's, for a Channel Meter or an AP Display.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    Slots: It ends after this many TDD periods; with 0, when its inputs do.
    Warm-up slots: TDD periods that the figures leave out.
    Uplink: Gives the uplink ports too. Without them, the UEs send random QPSK.
    Wait for data: In lockstep, a slot waits until the input fills it. Otherwise it takes the whole
      symbols that are there, as suits packets.
    Own beams: A function from the channels (subcarriers, UEs, antennas) to weights (subcarriers,
      antennas, UEs), such as one of a Python Module; or fixed weights. None is the built-in precoder.
    Calibration: Off, the APs apply no correction. It can change during a run.

file_format: 1
