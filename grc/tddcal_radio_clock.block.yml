id: tddcal_radio_clock
label: Radio Clock
category: '[TDD Calibration]/6 Parts/Radio'
flags: [show_id, python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: lead_time
    label: Lead time (s)
    dtype: real
    default: '2.5e-3'

value: ${ tddcal.radio_clock(plan, lead_time) }

asserts:
  - ${ lead_time > 0 }

templates:
  imports: from gnuradio import tddcal
  var_make: self.${id} = ${id} = tddcal.radio_clock(plan=${plan}, lead_time=${lead_time})

documentation: |-
  Links one radio's slot aligner, framer and burst former. Each radio needs its own.

  Input:
    None.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable.
    Lead time (s): How long before its start a slot goes to the radio.

file_format: 1
