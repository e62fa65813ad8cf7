id: tddcal_csi_sink
label: CSI File Sink
category: '[TDD Calibration]/5 Channels and recordings'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: path
    label: File
    dtype: string
    default: csi.h5
  - id: every
    label: Period Step
    dtype: int
    default: 1
    hide: part
  - id: subcarrier_step
    label: Subcarrier Step
    dtype: int
    default: 1
    hide: part

inputs:
  - { domain: message, id: csi }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.csi_sink(plan=${plan}, path=${path}, every=${every}, subcarrier_step=${subcarrier_step})

documentation: |-
  Writes channel data to an HDF5 or .npz file as it comes. A run that is killed keeps what it had.

  Input:
    csi: A Channel Meter's.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    File: It ends in .h5 or .npz. One that is there at a start is moved aside, as csi.1.h5.
    Period Step: It keeps one period in this many.
    Subcarrier Step: It keeps one subcarrier in this many.

file_format: 1
