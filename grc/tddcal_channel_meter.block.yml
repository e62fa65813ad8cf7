id: tddcal_channel_meter
label: Channel Meter
category: '[TDD Calibration]/5 Channels and recordings'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: lockstep
    label: Timing
    dtype: raw
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: ['Automatic', 'Lockstep', 'Real time']
    hide: part

inputs:
  - { domain: message, id: estimates }
  - { domain: message, id: measurements }
  - { domain: message, id: corrections }

outputs:
  - { domain: message, id: csi }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.channel_meter(plan=${plan}, lockstep=${lockstep})

documentation: |-
  Gives the channels from every UE to every antenna, with phases that hold between the APs.

  Input:
    estimates: Every AP's.
    measurements: Every AP's.
    corrections: The Central Node's, or the tracker's.

  Output:
    csi: A message for each TDD period, with the channels, the APs' locks and the variances.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    Timing: Lockstep waits for every AP. Real time leaves out one that is two periods late.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.

file_format: 1
