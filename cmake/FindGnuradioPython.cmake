# SPDX-License-Identifier: GPL-3.0-or-later
# Chooses the interpreter: the first python3 on PATH often cannot import GNU Radio.

if(NOT PYTHON_EXECUTABLE)
    string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
    foreach(folder IN LISTS folders)
        execute_process(COMMAND "${folder}/python3" -c "import gnuradio.gr"
                        RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
        if(status EQUAL 0)
            set(PYTHON_EXECUTABLE "${folder}/python3" CACHE FILEPATH "Python with GNU Radio" FORCE)
            break()
        endif()
    endforeach()
    if(NOT PYTHON_EXECUTABLE)
        message(FATAL_ERROR "No python3 here imports GNU Radio; name one with -DPYTHON_EXECUTABLE")
    endif()
endif()

# GNU Radio's own package configuration overwrites PYTHON_EXECUTABLE.
set(TDDCAL_PYTHON ${PYTHON_EXECUTABLE} CACHE INTERNAL "")
