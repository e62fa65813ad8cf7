// SPDX-License-Identifier: GPL-3.0-or-later
// A user's Python class as a phase filter. Its Python side is design/own_tracker.py.

#include "own_tracker.h"

#include "core/tracking/prediction_check.h"
#include "python_calls.h"

namespace gr::tddcal {
namespace {

//! Python gets its own exception back, and a block gets the plain message.
class python_error : public py::error_already_set
{
public:
    explicit python_error(const py::error_already_set& error)
        : py::error_already_set(error), d_message(py::str(error.value()))
    {
    }

    const char* what() const noexcept override { return d_message.c_str(); }

private:
    std::string d_message;
};

//! An object that any thread may drop.
std::shared_ptr<py::object> shared_object(py::object object)
{
    return { new py::object(std::move(object)), [](py::object* held) {
                in_python([&] {
                    delete held;
                    return true;
                });
            } };
}

/*!
 * A lock does not rest on the class's word: an edge is trusted only while its measurements agree
 * with the predictions. Those innovations are also the error of a class that states none.
 */
class python_filter : public phase_filter
{
public:
    python_filter(const network_model& network, std::shared_ptr<py::object> maker)
        : phase_filter(network), d_maker(std::move(maker)), d_innovations(network.edges.size()),
          d_stated(network.aps()), d_measured(d_graph)
    {
    }

    void forget_receive_phase(int ap) override
    {
        for (const auto& [other, index] : d_graph.neighbours(ap)) {
            d_check.forget(other, ap);
            d_innovations[index] = {};
        }
        d_stepped.push_back(ap);
    }

private:
    static constexpr int least_innovations = 4, innovation_memory = 16;

    struct mean_square {
        double value = unknown_phase_variance;
        int count = 0;
    };

    //! The object is made at its first use, so that only closing a slot can fail.
    template <class Function>
    void call(Function function)
    {
        in_python([&] {
            try {
                if (!d_object)
                    d_object = shared_object((*d_maker)(oscillators(), edges()));
                for (const int ap : std::exchange(d_stepped, {}))
                    d_object->attr("forget_receive_phase")(ap);
                function(*d_object);
            } catch (const py::error_already_set& error) {
                throw python_error(error);
            }
            return true;
        });
    }

    py::list oscillators() const
    {
        py::list all;
        for (const auto& [phase_noise, wander, offset_spread, pull, shared] : d_network.oscillators)
            all.append(py::make_tuple(phase_noise, wander, offset_spread, pull, shared));
        return all;
    }

    py::list edges() const
    {
        py::list all;
        for (int index = 0; index < d_graph.edge_count(); ++index)
            all.append(d_graph.ends(index));
        return all;
    }

    void absorb(std::vector<link_measurement>& measurements, double pilot_time) override
    {
        d_check.compare(measurements, [&](const edge& ends, double innovation) {
            auto& [value, count] = d_innovations[d_graph.link(ends.first, ends.second) / 2];
            count = std::min(count + 1, innovation_memory);
            // The first was predicted from no measurement of this edge.
            if (count > 1)
                value += (square(innovation) - value) / (count - 1);
        });
        call([&](const py::object& object) {
            py::array_t<measurement> rows(measurements.size());
            std::copy(measurements.begin(), measurements.end(), rows.mutable_data());
            object.attr("update")(rows, pilot_time);
        });
    }

    error_model& extrapolate(instant when) override
    {
        call([&](const py::object& object) {
            const py::tuple predicted = object.attr("predict")(when.send, when.pilot);
            const array<double> phase(predicted[0]), frequency(predicted[1]);
            for (int ap = 0; ap < d_graph.aps(); ++ap) {
                d_estimates[ap].phase = wrap(phase.at(ap));
                d_estimates[ap].frequency = frequency.at(ap);
            }
            d_covariance = flat(array<double>(predicted[2]));
        });
        d_check.expect(d_estimates, when);
        if (!d_covariance.empty()) {
            d_stated.covariance = d_covariance.data();
            return d_stated;
        }
        for (int ap = 1; ap < d_graph.aps(); ++ap)
            d_measured.hop[ap] = d_innovations[d_graph.parent(ap).edge].value;
        return d_measured;
    }

    bool trusts(int edge_index) const override
    {
        const auto& [value, count] = d_innovations[edge_index];
        return count >= least_innovations && value < 2 * d_network.lock_variance;
    }

    std::shared_ptr<py::object> d_maker, d_object;
    std::vector<int> d_stepped;
    prediction_check d_check;
    std::vector<mean_square> d_innovations; //!< [edge]
    std::vector<double> d_covariance;       //!< empty if the class states none
    dense_errors d_stated;
    tree_errors d_measured;
};

} // namespace

filter_maker own_tracker_of(const plan::sptr& plan)
{
    const py::object given = py::cast(plan.get(), py::return_value_policy::reference);
    py::object maker =
        py::hasattr(given, "_own_tracker") ? given.attr("_own_tracker")() : py::none();
    if (maker.is_none())
        return {};
    return [maker = shared_object(std::move(maker))](const network_model& network) {
        // Where there is nothing to track, the class need not cope with that.
        return network.edges.empty() ? make_filter("direct", network)
                                     : std::make_unique<python_filter>(network, maker);
    };
}

} // namespace gr::tddcal
