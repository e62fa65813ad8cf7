id: tddcal_csi_sink
label: CSI File Sink
category: '[TDD Calibration]/Coherent'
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
    default: csi.npz

inputs:
  - { domain: message, id: csi }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.csi_sink(plan=${plan}, path=${path})

documentation: |-
  Writes channel data to an .npz file as it comes. A run that is killed keeps what it had.

  Input:
    csi: A Channel Meter's.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    File: One that is there at a start is moved aside, as csi.1.npz.

file_format: 1
