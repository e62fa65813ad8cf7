id: tddcal_locator
label: Locator
category: '[TDD Calibration]/5 Channels and recordings'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: reference
    label: Reference
    dtype: raw
    default: '0'
  - id: survey
    label: Survey
    dtype: file_open
    default: ''
  - id: height_m
    label: Height (m)
    dtype: raw
    default: None
    hide: part
  - id: area_m
    label: Area (m)
    dtype: raw
    default: None
    hide: part

inputs:
  - { domain: message, id: csi }

outputs:
  - { domain: message, id: positions, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.locator(plan=${plan}, reference=${reference}, survey=${survey}, height_m=${height_m}, area_m=${area_m})

documentation: |-
  Finds where the UEs are, from the APs' positions and a reference, or from a survey.

  Input:
    csi: A Channel Meter's.

  Output:
    positions: About every 20 ms, a dict of slot, places_m and errors_m. NaN is a UE that is not heard.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    Reference: A UE that stands at its ue_positions at first, or (UE, x, y, z), or None.
    Survey: A channel file with true positions, or nothing.
    Height (m): Of the UEs, without a survey. With None, it is the reference's.
    Area (m): The lowest x and y to search, and the highest. With None, it is around the antennas.

file_format: 1
