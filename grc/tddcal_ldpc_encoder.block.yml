id: tddcal_ldpc_encoder
label: NR LDPC Encoder Definition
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

value: ${ tddcal.ldpc_encoder(frame_bits, coded_bits, bits_per_symbol, code_rate) }

templates:
  imports: from gnuradio import tddcal
  var_make: |-
    self.${id} = ${id} = tddcal.ldpc_encoder(frame_bits=${frame_bits}, coded_bits=${coded_bits}, bits_per_symbol=${bits_per_symbol}, code_rate=${code_rate})

documentation: |-
  5G NR's LDPC code with its CRCs, segmentation, rate matching and interleaving. Give it to
  a stock FEC Extended Encoder, with the puncture pattern 11.

  Input:
    None.

  Output:
    None.

  Parameters:
    Frame bits: In a transport block, without its CRC.
    Coded bits: That each becomes; a multiple of the bits per symbol.
    Bits per symbol: Of the modulation that they are interleaved for.
    Code rate: That of the MCS, which chooses the base graph. None is frame bits over coded bits.

file_format: 1
