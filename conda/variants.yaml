# SPDX-License-Identifier: GPL-3.0-or-later
# As conda-forge builds GNU Radio. For another Python, add `--variant python=3.10`.
c_compiler_version: ["14"]
cxx_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.28"]
python: ["3.12"]
