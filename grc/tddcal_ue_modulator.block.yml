id: tddcal_ue_modulator
label: UE Modulator
category: '[TDD Calibration]/6 Parts/Wideband'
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
  - id: clock
    label: Clock
    dtype: raw
    default: None
  - id: wait_for_data
    label: Wait for data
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
  - { domain: message, id: lock }

outputs:
  - label: out
    dtype: complex
  - { domain: message, id: sent, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ue < plan.ues }
  - ${ timeout > 0 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.ue_modulator(plan=${plan}, ue=${ue}, clock=${clock}, wait_for_data=${wait_for_data}, timeout=${timeout})

documentation: |-
  All that a wideband UE sends: its sounding comb and its data, on the network's carrier. It is
  silent, and takes no data, until its demodulator has locked.

  Input:
    in: Its resource grid, subcarrier by subcarrier and symbol by symbol, at a mean power of up to
      1.
    lock: From its UE Demodulator.

  Output:
    out: Whole slots, for the air or a Burst Former.
    sent: Which data went into which slot, for a Grid Monitor.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    UE: Which UE this is, from 0.
    Clock: The Radio Clock variable, to run in real time. None runs in lockstep.
    Wait for data: In lockstep, a slot waits until the input fills it. Otherwise it takes the whole
      symbols that are there, as suits packets.
    Timeout (s): How long to wait for feedback before ending the flowgraph with an error.

file_format: 1
