id: tddcal_position_display
label: Position Display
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
  - { domain: message, id: positions }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.position_display(plan=${plan})
    ${gui_hint() % f'self.{id}.qwidget()'}

documentation: |-
  A map of the antennas, and of each UE with its trail.

  Input:
    positions: A Locator's.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    GUI Hint: Its place in the window, as for any QT GUI block.

file_format: 1
