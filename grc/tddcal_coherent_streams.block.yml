id: tddcal_coherent_streams
label: Coherent Streams
category: '[TDD Calibration]/5 Channels and recordings'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: plan
    hide: part
  - id: lockstep
    label: Timing
    dtype: raw
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: ['Automatic', 'Lockstep', 'Real time']
    hide: part
  - id: timeout
    label: Timeout (s)
    dtype: real
    default: '10'
    hide: part

inputs:
  - label: rx
    dtype: complex
    vlen: ${ plan.antennas }
    multiplicity: ${ plan.aps }
  - { domain: message, id: corrections }
  - { domain: message, id: measurements }

outputs:
  - label: out
    dtype: complex
    vlen: ${ plan.antennas }
    multiplicity: ${ plan.aps }

templates:
  imports: from gnuradio import tddcal
  make: tddcal.coherent_streams(plan=${plan}, lockstep=${lockstep}, timeout=${timeout})

documentation: |-
  Makes the APs one receiver with many channels, on one time base and with steady phases. Its
  method take_reference() makes them absolute, from a transmitter at a known place.

  Input:
    rx: Each AP's received slots: a Radio Access Point's, the Simulated Air's or a recording's.
    corrections: The Central Node's, or the tracker's.
    measurements: Every AP's.

  Output:
    out: Each AP's samples, with its carrier's offset and its receiver's phase taken out. They are
      zeros while any AP sends. Tags tell that, the lock, and the error to expect.

  Parameters:
    Plan: The TDD Plan variable.
    Timing: Lockstep waits for every AP, as suits simulations and recordings. Real time waits for
      at most eight slots.
      Automatic is lockstep in a simulation or on a recording, and real time on radios.
    Timeout (s): How long to wait for corrections in lockstep, before ending with an error.

file_format: 1
