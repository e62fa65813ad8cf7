id: tddcal_recording_source
label: Recording Source
category: '[TDD Calibration]/5 Channels and recordings'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: folder
    label: Folder
    dtype: string
    default: recording

outputs:
  - label: ap
    dtype: complex
    vlen: ${ plan.antennas }
    multiplicity: ${ plan.aps }

asserts:
  - ${ len(folder) > 0 }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.recording_source(plan=${plan}, folder=${folder})

documentation: |-
  Plays what `tddcal radio --record` wrote, or other tools' captures. The plan must be of the
  recorded scenario.

  Input:
    None.

  Output:
    ap: Each AP's received slots.

  Parameters:
    Plan: The TDD Plan variable.
    Folder: With one capture for each AP.

file_format: 1
