id: tddcal_ue_demodulator
label: UE Demodulator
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

inputs:
  - label: in
    dtype: complex

outputs:
  - label: grid
    dtype: complex
  - label: samples
    dtype: complex
    optional: true
  - { domain: message, id: lock }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ue < plan.ues }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.ue_demodulator(plan=${plan}, ue=${ue})

documentation: |-
  All that a wideband UE receives: it locks to the downlink's carrier, and equalises its symbols
  from its own pilots.

  Input:
    in: Whole slots, from the air or a Slot Aligner.

  Output:
    grid: Its resource grid at gain 1, with tags tdd_slot and tdd_sinr where a slot starts. A slot
      without its pilots is zeros.
    samples: The input, with the carrier's offset taken out.
    lock: For its UE Modulator.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    UE: Which UE this is, from 0.

file_format: 1
