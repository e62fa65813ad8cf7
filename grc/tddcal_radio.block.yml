id: tddcal_radio
label: Radio
category: '[TDD Calibration]/1 Network'
flags: [python, throttle]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: at_ue
    label: Of
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [AP, UE]
  - id: index
    label: Number
    dtype: int
    default: '0'
  - id: device
    label: Device
    dtype: string
    default: ''
    hide: ${ 'none' if air is None else 'part' }
  - id: air
    label: Virtual air
    dtype: raw
    default: None
    hide: ${ 'part' if air is None else 'none' }

inputs:
  - label: tx
    dtype: complex
    multiplicity: ${ 1 if at_ue else plan.antennas }
  - { domain: message, id: command }

outputs:
  - label: rx
    dtype: complex
    multiplicity: ${ 1 if at_ue else plan.antennas }
  - { domain: message, id: async_msgs, optional: true }

asserts:
  - ${ 0 <= index < (plan.ues if at_ue else plan.aps) }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.radio(plan=${plan}, index=${index}, at_ue=${at_ue}, device=${device}, air=${air})

documentation: |-
  One AP's or UE's USRP, real or virtual. Its rate, frequency, gains, ports, buffers and time are
  set from the plan. A real one needs the plan's frequency_hz and transmit gain.

  Input:
    tx: Timed bursts for each antenna, from its AP or UE.
    command: Theirs, which controls the receive gain.

  Output:
    rx: Each antenna's samples.
    async_msgs: Late bursts and underflows, for its AP or UE to count.

  Parameters:
    Plan: The TDD Plan variable.
    Of: Whether it is an AP's or a UE's.
    Number: Of that AP or UE, from 0.
    Device: A UHD address, such as type=b200,serial=31A0001. Empty takes the scenario's.
    Virtual air: A Virtual Air variable, or the port of another flowgraph's. None for a real radio.

file_format: 1
