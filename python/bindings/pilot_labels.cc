// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "core/pilots/periodic_pilot.h"

namespace gr::tddcal {
namespace {

//! The labels of a plan's pilots. Plain pilots have none, which is as if they named one slot.
class pilot_labels
{
public:
    explicit pilot_labels(const plan& whole) : d_form(periodic_pilot::of(whole)) {}

    int window() const { return d_form ? d_form->window() : 0; }
    int margin() const { return d_form ? d_form->margin() : 0; }

    //! How many slots a label tells apart.
    std::int64_t slots() const
    {
        std::int64_t count = 1;
        while (d_form && !d_form->names({ 0, 0 }, count))
            count *= 2;
        return count;
    }

    //! The slot that the window names, if it holds a pilot of `tx`.
    std::optional<std::int64_t>
    read(const array<gr_complex>& samples, double frequency, int tx) const
    {
        if (!d_form || samples.size() != window())
            throw std::invalid_argument("expected one window of a periodic pilot");
        const auto label = d_form->read_label(samples.data(), frequency);
        if (!label || label->tx != tx % (1 << periodic_pilot::sender_bits))
            return std::nullopt;
        return label->slot;
    }

private:
    const std::optional<periodic_pilot> d_form;
};

} // namespace

void bind_pilot_labels(py::module& module)
{
    py::class_<pilot_labels>(module, "pilot_labels")
        .def(py::init<const plan&>())
        .def_property_readonly("window", &pilot_labels::window)
        .def_property_readonly("margin", &pilot_labels::margin)
        .def_property_readonly("slots", &pilot_labels::slots)
        .def("read", &pilot_labels::read);
}

} // namespace gr::tddcal
