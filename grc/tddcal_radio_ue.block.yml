id: tddcal_radio_ue
label: Radio UE
category: '[TDD Calibration]/1 Network'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: ue
    label: UE
    dtype: int
    default: '0'
  - id: lockstep
    label: Lockstep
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

inputs:
  - label: up
    dtype: complex
  - label: rx
    dtype: complex
  - { domain: message, id: corrections, optional: true, hide: true }
  - { domain: message, id: async_msgs, optional: true, hide: '${ lockstep }' }

outputs:
  - label: tx
    dtype: complex
  - label: down
    dtype: complex
  - { domain: message, id: sent, optional: true }
  - { domain: message, id: command, optional: true, hide: '${ lockstep }' }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ue < plan.ues }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.radio_ue(plan=${plan}, ue=${ue}, lockstep=${lockstep}, wait_for_data=${wait_for_data})

documentation: |-
  A wideband UE in real time, on a Radio. It needs no connection to the network.

  Input:
    up: Its uplink resource grid, subcarrier by subcarrier and symbol by symbol.
    rx: The Radio's samples.
    async_msgs: The Radio's reports of late bursts and underflows.
    corrections: Ignored, and best left unconnected.

  Output:
    tx: Timed bursts for the Radio.
    down: Its downlink grid, equalised.
    sent: For a Grid Monitor on the uplink.
    command: For the Radio's port of that name. Connected, it controls the receive gain,
      unless the scenario fixes that.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    UE: Which UE this is, from 0.
    Lockstep: For the Simulated Air, which holds the radios: rx and tx are then whole slots.
    Wait for data: In lockstep, a slot waits until the input fills it. Otherwise it takes the whole
      symbols that are there, as suits packets.

file_format: 1
