id: tddcal_channel_display
label: Channel Display
category: '[TDD Calibration]/2 Displays'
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
  - id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    default: ''
    hide: part

inputs:
  - { domain: message, id: csi }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ue < plan.ues }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.channel_display(plan=${plan}, ue=${ue})
    ${gui_hint() % f'self.{id}.qwidget()'}

documentation: |-
  Plots one UE's channel to each antenna across the band. The phases are against the first antenna
  of the first locked AP.

  Input:
    csi: A Channel Meter's.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    UE: Whose channels to show, from 0.
    GUI Hint: Its place in the window, as for any QT GUI block.

file_format: 1
