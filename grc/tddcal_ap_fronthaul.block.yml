id: tddcal_ap_fronthaul
label: Fronthaul to Central Node
category: '[TDD Calibration]/4 Hosts'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: ap
    label: AP
    dtype: int
    default: '0'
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
  - { domain: message, id: estimates }
  - { domain: message, id: uplink }

outputs:
  - label: data
    dtype: complex
  - { domain: message, id: corrections }
  - { domain: message, id: status, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ 0 <= ap < plan.aps }
  - ${ keys or address.startswith(('tcp://127.', 'tcp://localhost:')) }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.ap_fronthaul(plan=${plan}, ap=${ap}, address=${address}, keys=${keys})

documentation: |-
  Stands in for the Central Node of another host, at one wideband AP. The flowgraph starts only once
  that has admitted it. When it plans anew, every block on this plan changes with it.

  Input:
    measurements: This AP's reports of the calibration pilots.
    estimates: Its channels to the UEs.
    uplink: Its uplink symbols.

  Output:
    data: Its share of the downlink.
    corrections: The tracker's messages.
    status: For a Link Display.

  Parameters:
    Plan: The TDD Plan variable, with the same scenario as at the central node.
    AP: Which AP this is, from 0.
    Address: That of a Fronthaul to APs or of `tddcal tracker`, as tcp://HOST:PORT.
    Keys: ap.keys from `tddcal keys`. Any address but loopback needs it.

file_format: 1
