id: tddcal_ip_interface
label: IP Interface
category: '[TDD Calibration]/1 Network'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: at_ue
    label: End
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Central node, UE]
  - id: name
    label: Name
    dtype: string
    default: cell
  - id: address
    label: Address
    dtype: string
    default: ''

inputs:
  - { domain: message, id: pdus, multiplicity: '${ 1 if at_ue else plan.ues }' }
  - { domain: message, id: status, multiplicity: '${ 1 if at_ue else plan.ues }' }

outputs:
  - { domain: message, id: pdus, multiplicity: '${ 1 if at_ue else plan.ues }' }

asserts:
  - ${ plan.scenario.bandwidth_mhz is not None }

templates:
  imports: from gnuradio import tddcal
  make: |-
    tddcal.ip_interface(plan=${plan}, name=${name}, address=${address}, at_ue=${at_ue})

documentation: |-
  A network interface of this computer, whose IP packets cross the Packet Links. At the central node
  it has ports for each UE's link, and routes among them. The interface outlives the flowgraph.

  Input:
    pdus: The packets that a Packet Link has received.
    status: That link's, which the routes follow.

  Output:
    pdus: The packets for that link.

  Parameters:
    Plan: The TDD Plan variable, from a wideband scenario such as nr.
    End: As on its Packet Links.
    Name: The interface's. Without root, make it first: `sudo ip tuntap add NAME mode tun user $USER`.
    Address: Such as 10.77.0.1/24. With one, the interface is brought up. Empty leaves it as it is.

file_format: 1
