id: tddcal_radio_access_point
label: Radio Access Point
category: '[TDD Calibration]/1 Network'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: ap
    label: AP
    dtype: int
    default: '0'
  - id: received
    label: Received output
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: probe
    label: Gain probe
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: lockstep
    label: Lockstep
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - label: data
    dtype: complex
    vlen: ${ 1 if plan.design.waveform.has_grids else plan.ues }
  - label: rx
    dtype: complex
    vlen: ${ plan.antennas if lockstep else 1 }
    multiplicity: ${ 1 if lockstep else plan.antennas }
  - { domain: message, id: corrections }
  - { domain: message, id: async_msgs, optional: true }
  - { domain: message, id: other_estimates, optional: true, hide: '${ plan.design.waveform.has_grids }' }

outputs:
  - label: tx
    dtype: complex
    vlen: ${ plan.antennas if lockstep else 1 }
    multiplicity: ${ 1 if lockstep else plan.antennas }
  - label: slots
    dtype: complex
    vlen: ${ plan.antennas }
    hide: ${ not received }
  - { domain: message, id: measurements }
  - { domain: message, id: applied, optional: true }
  - { domain: message, id: estimates, optional: true }
  - { domain: message, id: uplink, optional: true, hide: '${ not plan.design.waveform.has_grids }' }
  - { domain: message, id: command, optional: true, hide: '${ lockstep }' }

asserts:
  - ${ 0 <= ap < plan.aps }
  - ${ not lockstep or (plan.design.waveform.has_grids and not received) }
  - ${ plan.scenario.pilot_samples >= 8 }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.radio_access_point(plan=${plan}, ap=${ap}, received=${received}, probe=${probe}, lockstep=${lockstep})

documentation: |-
  An AP in real time, on a Radio. Lead time, padding and amplitude are scenario fields.

  Input:
    data: Downlink data, a vector with one symbol for each UE. Give all APs the same. With a
      wideband plan, its output of the Central Node.
    rx: Each antenna's samples.
    corrections: The tracker's messages.
    async_msgs: The Radio's reports of late bursts and underflows.
    other_estimates: For narrowband joint beams, every other AP's estimates.

  Output:
    tx: Timed bursts for each antenna.
    slots: The received slots.
    measurements: One report for each slot, for the tracker.
    applied: What the corrector did in each slot.
    estimates: Its channels to the UEs, for joint beams.
    uplink: With a wideband plan, for the Central Node.
    command: For the Radio's port of that name. Connected, it controls the receive gain,
      unless the scenario fixes that.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0.
    Received output: Whether to give the received slots, for a deframer.
    Gain probe: Send the test pattern of `tddcal radio` in place of the data.
    Lockstep: For a wideband plan on the Simulated Air, which holds the radios: rx and tx are then
      whole slots, in vectors of antennas.

file_format: 1
