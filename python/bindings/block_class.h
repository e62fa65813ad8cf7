// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

//! What the public headers say of a class, or of `class.member`; empty if nothing.
const char* header_help(const std::string& name);

//! A class whose help, and that of its members, comes from its header.
template <class Type, class... Options>
class documented_class : public py::class_<Type, Options...>
{
public:
    template <class... Extra>
    documented_class(py::module& module, const char* name, const Extra&... extra)
        : py::class_<Type, Options...>(module, name, header_help(name), extra...), d_name(name)
    {
    }

    template <class... Arguments>
    documented_class& init(Arguments&&... arguments)
    {
        this->def(std::forward<Arguments>(arguments)...);
        return *this;
    }

    template <class Method, class... Extra>
    documented_class& method(const char* name, Method&& function, const Extra&... extra)
    {
        this->def(name, std::forward<Method>(function), help(name), extra...);
        return *this;
    }

    template <class Member>
    documented_class& member(const char* name, Member pointer)
    {
        this->def_readonly(name, pointer, help(name));
        return *this;
    }

private:
    const char* help(const char* member) const { return header_help(d_name + "." + member); }

    const std::string d_name;
};

template <class Block, class Base = plan_block>
using block_class =
    documented_class<Block, Base, gr::block, gr::basic_block, std::shared_ptr<Block>>;

} // namespace gr::tddcal
