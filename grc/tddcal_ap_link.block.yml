id: tddcal_ap_link
label: Link to Tracker
category: '[TDD Calibration]/4 Hosts'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5731
  - id: keys
    label: Keys
    dtype: file_open
    default: ''

inputs:
  - { domain: message, id: measurements }

outputs:
  - { domain: message, id: corrections }
  - { domain: message, id: status, optional: true }

asserts:
  - ${ keys or address.startswith(('tcp://127.', 'tcp://localhost:')) }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.ap_link(plan=${plan}, address=${address}, keys=${keys})

documentation: |-
  A narrowband AP's end of the link to a tracker on another host. When that plans anew, every block
  on this plan changes with it. If the tracker refuses this host, the cause is printed.

  Input:
    measurements: This AP's reports.

  Output:
    corrections: The tracker's messages.
    status: For a Link Display.

  Parameters:
    Plan: The TDD Plan variable.
    Address: The tracker's, as tcp://HOST:PORT.
    Keys: A file from `tddcal keys`. Any address but loopback needs one.

file_format: 1
