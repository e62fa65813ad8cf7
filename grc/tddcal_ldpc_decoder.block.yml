id: tddcal_ldpc_decoder
label: NR LDPC Decoder Definition
category: '[TDD Calibration]/6 Parts/Wideband'
flags: [show_id, python]

parameters:
  - id: frame_bits
    label: Frame bits
    dtype: int
    default: '8424'
  - id: coded_bits
    label: Coded bits
    dtype: int
    default: '16896'
  - id: bits_per_symbol
    label: Bits per symbol
    dtype: int
    default: '1'
    options: ['1', '2', '4', '6', '8', '10']
  - id: code_rate
    label: Code rate
    dtype: raw
    default: 'None'
    hide: part
  - id: iterations
    label: Iterations
    dtype: int
    default: '50'
    hide: part
  - id: noise_variance
    label: Noise variance
    dtype: real
    default: '0.25'

value: ${ tddcal.ldpc_decoder(frame_bits, coded_bits, bits_per_symbol, code_rate, iterations, noise_variance) }

templates:
  imports: from gnuradio import tddcal
  var_make: |-
    self.${id} = ${id} = tddcal.ldpc_decoder(frame_bits=${frame_bits}, coded_bits=${coded_bits}, bits_per_symbol=${bits_per_symbol}, code_rate=${code_rate}, iterations=${iterations}, noise_variance=${noise_variance})

documentation: |-
  Decodes what an NR LDPC Encoder Definition has sent. Give it to a stock FEC Extended Decoder,
  whose soft bits are positive for a 1. failed_frames() counts the frames that fail a CRC.

  Input:
    None.

  Output:
    None.

  Parameters:
    Frame bits: As the encoder's.
    Coded bits: As the encoder's.
    Bits per symbol: As the encoder's.
    Code rate: As the encoder's.
    Iterations: At most. It stops once a code block passes, or makes no more progress.
    Noise variance: Of the soft bits, which are -1 or 1 without noise. Give 2 if they are LLRs.

file_format: 1
