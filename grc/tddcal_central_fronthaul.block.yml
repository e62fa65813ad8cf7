id: tddcal_central_fronthaul
label: Fronthaul to APs
category: '[TDD Calibration]/4 Hosts'
flags: [python, throttle]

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
  - id: air
    label: Virtual air
    dtype: raw
    default: None
    hide: ${ 'part' if air is None else 'none' }

inputs:
  - label: ap
    dtype: complex
    multiplicity: ${ plan.aps }
  - { domain: message, id: corrections }
  - { domain: message, id: plans }

outputs:
  - { domain: message, id: measurements }
  - { domain: message, id: estimates }
  - { domain: message, id: uplink, optional: true }
  - { domain: message, id: status, optional: true }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }
  - ${ keys or address.startswith(('tcp://127.', 'tcp://localhost:')) }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.central_fronthaul(plan=${plan}, address=${address}, keys=${keys}, air=${air})

documentation: |-
  Stands in for the wideband APs of other hosts, at the Central Node. Each of them is a flowgraph
  with a Fronthaul to Central Node, or a `tddcal ap`.

  Input:
    ap: Each AP's share of the downlink.
    corrections: The Central Node's.
    plans: Its new plans.

  Output:
    measurements: All APs' reports of the calibration pilots.
    estimates: Their channels to the UEs.
    uplink: Their uplink symbols.
    status: For a Link Display.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    Address: Where to listen, as tcp://HOST:PORT.
    Keys: tracker.keys from `tddcal keys`. Any address but loopback needs it.
    Virtual air: A Virtual Air variable, or a port, that is to wait for this flowgraph too.

file_format: 1
