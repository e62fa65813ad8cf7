id: tddcal_tracker_link
label: Link to APs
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
  - { domain: message, id: corrections }
  - { domain: message, id: plans, optional: true }

outputs:
  - { domain: message, id: measurements }
  - { domain: message, id: status, optional: true }

asserts:
  - ${ keys or address.startswith(('tcp://127.', 'tcp://localhost:')) }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.tracker_link(plan=${plan}, address=${address}, keys=${keys})

documentation: |-
  The tracker's end of the links to narrowband APs on other hosts.

  Input:
    corrections: The tracker's messages.
    plans: The network manager's new plans.

  Output:
    measurements: All APs' reports.
    status: For a Link Display.

  Parameters:
    Plan: The TDD Plan variable.
    Address: The tracker's, as tcp://HOST:PORT.
    Keys: A file from `tddcal keys`. Any address but loopback needs one.

file_format: 1
