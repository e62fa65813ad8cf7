id: tddcal_burst_former
label: Burst Former
category: '[TDD Calibration]/6 Parts/Radio'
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
  - id: clock
    label: Radio clock
    dtype: raw
    default: clock
  - id: padding
    label: Padding (samples)
    dtype: int
    default: '8'
  - id: delay
    label: Front-end delay (samples)
    dtype: real
    default: '0'
  - id: amplitude
    label: Amplitude
    dtype: real
    default: '0.5'

inputs:
  - label: tx
    dtype: complex
    vlen: ${ plan.antennas if ap >= 0 else 1 }
  - { domain: message, id: async_msgs, optional: true }

outputs:
  - label: out
    dtype: complex
    vlen: ${ plan.antennas if ap >= 0 else 1 }

asserts:
  - ${ 0 <= ap < plan.aps or (ap == -1 and plan.ues == 1) }
  - ${ padding >= 0 }
  - ${ plan.design.waveform.has_grids or 2 * padding < plan.scenario.guard_samples }
  - ${ 0 <= delay < plan.slot_samples }
  - ${ 0 < amplitude <= 1 }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.burst_former(plan=${plan}, ap=${ap}, clock=${clock}, padding=${padding}, delay=${delay}, amplitude=${amplitude})

documentation: |-
  Cuts the periods in which a radio sends out of its slots, as timed bursts.

  Input:
    tx: Whole slots.
    async_msgs: The USRP sink's reports of late bursts and underflows.

  Output:
    out: Bursts, each tagged with tx_time and tdd_burst_length.

  Parameters:
    Plan: The TDD Plan variable.
    AP: Which AP this is, from 0; -1 for the UE.
    Radio clock: This radio's Radio Clock variable.
    Padding (samples): Zeros before and after each burst.
    Front-end delay (samples): Bursts leave this much early.
    Amplitude: Full power, against the converter's range.

file_format: 1
