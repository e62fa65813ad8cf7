id: tddcal_ap_display
label: AP Display
category: '[TDD Calibration]/2 Displays'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    default: ''
    hide: part

inputs:
  - { domain: message, id: corrections }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.ap_display(plan=${plan})
    ${gui_hint() % f'self.{id}.qwidget()'}

documentation: |-
  A table of each AP's lock, predicted phase error and CFO.

  Input:
    corrections: The Central Node's, or the tracker's.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable.
    GUI Hint: Its place in the window, as for any QT GUI block.

file_format: 1
