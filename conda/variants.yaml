# SPDX-License-Identifier: GPL-3.0-or-later
# The compiler is that of conda-forge's GNU Radio. For another Python, add `--variant python=3.10`.
c_compiler_version: ["14"]
cxx_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.34"] # the virtual air needs gettid, which 2.28 lacks
python: ["3.12"]
