id: tddcal_link_display
label: Link Display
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
  - { domain: message, id: status }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.link_display(plan=${plan})
    ${gui_hint() % f'self.{id}.qwidget()'}

documentation: |-
  A table with a row for each link: whether it is up or why not, and its SINR, MCS, rate and packets.

  Input:
    status: Of any Packet Links, and of one link between hosts.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable.
    GUI Hint: Its place in the window, as for any QT GUI block.

file_format: 1
