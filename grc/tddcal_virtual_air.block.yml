id: tddcal_virtual_air
label: Virtual Air
category: '[TDD Calibration]/1 Network'
flags: [show_id, python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: speed
    label: Speed
    dtype: real
    default: '1'
  - id: elastic
    label: Elastic
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: port
    label: Port
    dtype: int
    default: '5732'

value: ${ port }

asserts:
  - ${ speed > 0 }
  - ${ 0 < port < 65536 }

templates:
  imports: from gnuradio import tddcal
  var_make: |-
    self.${id} = ${id} = tddcal.VirtualAir(${plan}.scenario, speed=${speed}, elastic=${elastic}, port=${port})

documentation: |-
  Serves a virtual USRP for each AP and each UE, in the plan's world. A Radio takes this variable,
  or in another flowgraph its port. Stock USRP blocks open radio R with the device address
  type=tddcal_virtual,port=PORT,radio=R.

  Input:
    None.

  Output:
    None.

  Parameters:
    Plan: The TDD Plan variable.
    Speed: The virtual clock's highest rate, against the wall's.
    Elastic: The clock waits for a flowgraph that is behind.
    Port: On loopback.

file_format: 1
