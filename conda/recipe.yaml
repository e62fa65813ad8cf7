# SPDX-License-Identifier: GPL-3.0-or-later
# rattler-build build --recipe conda --channel conda-forge --output-dir build/conda

package:
  name: gnuradio-tddcal
  version: 0.2.0

source:
  path: ..

build:
  skip: not linux
  script:
    - >-
      cmake -S . -B build -G Ninja -Wno-dev $CMAKE_ARGS
      -DPYTHON_EXECUTABLE="$PYTHON" -DGR_PYTHON_DIR="$SP_DIR"
    - cmake --build build --parallel "$CPU_COUNT" --target lib/all python/all
    - cmake --install build

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - cppzmq
    - eigen
    - fftw
    - fmt
    - gmp
    - gnuradio-core 3.10.*
    - gnuradio-uhd
    - libboost-devel
    - libsodium
    - nlohmann_json
    - numpy
    - pybind11
    - pybind11-abi # with GNU Radio's own, this chooses the pybind11 that it was built with
    - python
    - spdlog
    - uhd
    - volk
    - zeromq
  # As in pyproject.toml, but for libconf, which conda-forge does not have.
  run:
    - gnuradio-uhd
    - h5py
    - matplotlib-base
    - networkx
    - numpy
    - prometheus_client
    - python
    - pyyaml
    - pyzmq
    - scipy
    - threadpoolctl
    - tqdm

tests:
  - script:
      - tddcal doctor
      - tddcal plan nr

about:
  license: GPL-3.0-or-later
  license_file: LICENSE
  summary: Over-the-air phase calibration of distributed access points, inside the TDD flow
