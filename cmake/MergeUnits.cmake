# SPDX-License-Identifier: GPL-3.0-or-later

# Compiles each folder of a target as one unit, since most of the time for a source file goes into
# the headers and templates that it shares with its neighbours. Each further argument is a regular
# expression for folders that share a unit. The names that are local to a file must differ within
# its unit.
function(tddcal_merge_units target)
    get_target_property(sources ${target} SOURCES)
    foreach(source IN LISTS sources)
        get_filename_component(folder ${source} DIRECTORY)
        get_filename_component(group ${folder} NAME)
        foreach(shared IN LISTS ARGN)
            if(group MATCHES "^(${shared})$")
                string(MAKE_C_IDENTIFIER ${shared} group)
            endif()
        endforeach()
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endforeach()
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endfunction()
