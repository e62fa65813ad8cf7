version: 1
preset: radio
sync: air
ap_positions: [[10, 20], [30, 20]]
