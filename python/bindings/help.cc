// SPDX-License-Identifier: GPL-3.0-or-later
#include <map>
#include <string>

namespace gr::tddcal {

const char* header_help(const std::string& name)
{
    static const std::map<std::string, const char*> entries{
#include "header_help.inc"
    };
    const auto found = entries.find(name);
    return found == entries.end() ? "" : found->second;
}

} // namespace gr::tddcal
