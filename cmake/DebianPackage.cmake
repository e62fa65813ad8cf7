# SPDX-License-Identifier: GPL-3.0-or-later
# The target `package`, for `./dev deb`, which names the Python libraries in TDDCAL_DEBIAN_DEPENDS.

# The bindings fit only the Python that they were built with. dpkg-shlibdeps adds the libraries.
execute_process(
    COMMAND ${TDDCAL_PYTHON} -c
            "from sys import version_info as v; print(f'python3 (>= 3.{v[1]}), python3 (<< 3.{v[1] + 1})')"
    OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE)
string(REPLACE " " ", " libraries "${TDDCAL_DEBIAN_DEPENDS}")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-tddcal developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Over-the-air phase calibration of distributed access points")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "GNU Radio blocks with which radios that share no cable beamform together,\n\
the tddcal command, examples, and headers for other modules.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio, iproute2, ${python}, ${libraries}")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, openssh-client")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst prerm triggers)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/debian/)
set(CPACK_STRIP_FILES ON)

install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR}
        PATTERN *.py EXCLUDE PATTERN __pycache__ EXCLUDE)
include(CPack)
