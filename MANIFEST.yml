title: gr-tddcal
brief: Over-the-air phase calibration of distributed access points, inside the TDD flow
tags: [sdr, distributed MIMO, beamforming, phase calibration, TDD, Kalman filter]
author: [The gr-tddcal developers]
copyright_owner: [The gr-tddcal developers]
license: GPL-3.0-or-later
gr_supported_version: ["3.10"]
description: >-
  Access points with independent oscillators shift their TDD switch points, exchange pilots in the
  overlap, and track their phases with a Kalman filter, so that they can beamform together. It has
  blocks for GNU Radio Companion, joint precoding on OFDM, streaming simulations and a gr-uhd
  front end. Nothing has run on real hardware.
