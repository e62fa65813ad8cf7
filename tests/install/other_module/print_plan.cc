// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/plan_file.h>

#include <iostream>

//! One line for each file: the plan as it was loaded, or why it was not.
int main(int count, char** paths)
{
    for (int index = 1; index < count; ++index) {
        try {
            std::cout << gr::tddcal::plan_text(*gr::tddcal::load_plan(paths[index]));
        } catch (const std::invalid_argument& error) {
            std::cout << error.what() << '\n';
        }
    }
}
