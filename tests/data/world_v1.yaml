version: 1
preset: b210
doppler_hz: 3
no_pps: [1]
paths: world_v1_paths.csv
