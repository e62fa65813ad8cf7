// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/plan_file.h>

#include "messages.h"
#include "plan_members.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <fstream>
#include <limits>
#include <set>
#include <stdexcept>

namespace gr::tddcal {

namespace {

using json = nlohmann::ordered_json;

constexpr int format_version = 3;

//! What is wrong, and at which member.
struct fault {
    std::string cause, place{};
};

void expect(bool condition, const char* what)
{
    if (!condition)
        throw fault{ std::string("is not ") + what };
}

template <class Value>
json written(const Value& value);
template <class Value>
void read(const json& from, Value& to);

template <class Value>
void read_part(const json& from, Value& to, const std::string& place)
{
    try {
        read(from, to);
    } catch (fault& found) {
        found.place = place + found.place;
        throw;
    }
}

//! How a value stands in the file. A struct is an object of its members.
template <class Value, class = void>
struct coding {
    template <class Member>
    static constexpr bool is_kept =
        !std::is_same_v<std::decay_t<Member>, std::shared_ptr<plan_timeline>>;

    static json write(const Value& value)
    {
        json to = json::object();
        members<Value>::each(value, [&](const char* name, const auto& member) {
            if constexpr (is_kept<decltype(member)>)
                to[name] = written(member);
        });
        return to;
    }

    static void read(const json& from, Value& to)
    {
        expect(from.is_object(), "an object");
        std::vector<std::string> known;
        members<Value>::each(to, [&](const std::string& name, auto& member) {
            if constexpr (is_kept<decltype(member)>) {
                if (!from.contains(name))
                    throw fault{ "is missing", "." + name };
                read_part(from[name], member, "." + name);
                known.push_back(name);
            }
        });
        for (const auto& item : from.items()) {
            if (std::find(known.begin(), known.end(), item.key()) == known.end())
                throw fault{ "has the unknown member " + json(item.key()).dump() };
        }
    }
};

//! JSON has no infinity, so that is a string.
template <class Value>
struct coding<Value, std::enable_if_t<std::is_floating_point_v<Value>>> {
    static json write(Value value)
    {
        return std::isinf(value) ? json(value > 0 ? "inf" : "-inf") : json(value);
    }

    static void read(const json& from, Value& to)
    {
        using limits = std::numeric_limits<Value>;
        if (from == "inf" || from == "-inf") {
            to = from == "inf" ? limits::infinity() : -limits::infinity();
            return;
        }
        expect(from.is_number() && std::abs(from.get<double>()) <= limits::max(), "a number");
        to = from.get<Value>();
    }
};

template <class Value>
struct coding<Value, std::enable_if_t<std::is_integral_v<Value>>> {
    static json write(Value value) { return value; }

    static void read(const json& from, Value& to)
    {
        using limits = std::numeric_limits<Value>;
        if constexpr (std::is_same_v<Value, bool>)
            expect(from.is_boolean(), "true or false");
        else if (from.is_number_unsigned())
            expect(from.get<std::uint64_t>() <= std::uint64_t{ limits::max() }, "in range");
        else
            expect(from.is_number_integer() &&
                       from.get<std::int64_t>() >= std::int64_t{ limits::min() },
                   "a whole number in range");
        to = from.get<Value>();
    }
};

template <>
struct coding<std::string> {
    static json write(const std::string& value) { return value; }

    static void read(const json& from, std::string& to)
    {
        expect(from.is_string(), "a string");
        to = from.get<std::string>();
    }
};

template <>
struct coding<period_kind> {
    static json write(period_kind value) { return pmt::symbol_to_string(period_name(value)); }

    static void read(const json& from, period_kind& to)
    {
        for (int kind = 0; kind <= static_cast<int>(period_kind::downlink_idle); ++kind) {
            to = static_cast<period_kind>(kind);
            if (from == write(to))
                return;
        }
        expect(false, "a kind of period");
    }
};

template <class Value>
struct coding<std::vector<Value>> {
    static json write(const std::vector<Value>& values)
    {
        json to = json::array();
        for (const Value& value : values)
            to.push_back(written(value));
        return to;
    }

    static void read(const json& from, std::vector<Value>& to)
    {
        expect(from.is_array(), "a list");
        to.clear();
        for (const json& item : from) {
            Value value{};
            read_part(item, value, "[" + std::to_string(to.size()) + "]");
            to.push_back(std::move(value));
        }
    }
};

template <class Value>
struct coding<std::pair<Value, Value>> {
    static json write(const std::pair<Value, Value>& value)
    {
        return json::array({ written(value.first), written(value.second) });
    }

    static void read(const json& from, std::pair<Value, Value>& to)
    {
        expect(from.is_array() && from.size() == 2, "a pair");
        read_part(from[0], to.first, "[0]");
        read_part(from[1], to.second, "[1]");
    }
};

template <class Value>
struct coding<std::complex<Value>> {
    using parts = std::pair<Value, Value>;

    static json write(std::complex<Value> value)
    {
        return written(parts{ value.real(), value.imag() });
    }

    static void read(const json& from, std::complex<Value>& to)
    {
        parts both;
        coding<parts>::read(from, both);
        to = { both.first, both.second };
    }
};

template <class Value>
struct coding<std::shared_ptr<const Value>> {
    static json write(const std::shared_ptr<const Value>& value)
    {
        return value ? written(*value) : json();
    }

    static void read(const json& from, std::shared_ptr<const Value>& to)
    {
        const auto value = from.is_null() ? nullptr : std::make_shared<Value>();
        if (value)
            coding<Value>::read(from, *value);
        to = value;
    }
};

template <class Value>
json written(const Value& value)
{
    return coding<Value>::write(value);
}

template <class Value>
void read(const json& from, Value& to)
{
    coding<Value>::read(from, to);
}

//! With the values under which its blocks do what they did.
void add_what_version_1_lacks(json& stored)
{
    stored["gains_known"] = true;
    if (!stored.contains("ofdm") || !stored["ofdm"].is_object())
        return;
    json& ofdm = stored["ofdm"];
    ofdm["taper_samples"] = 0;
    ofdm["predicts"] = false;
    ofdm["shares_turns"] = false;
    if (!ofdm.contains("symbols"))
        return;
    for (json& symbol : ofdm["symbols"]) {
        if (symbol.is_object())
            symbol["phase"] = 0;
    }
}

//! Its UEs go by the one schedule that it has.
void add_what_version_2_lacks(json& stored)
{
    stored["cell_id"] = 0;
    if (!stored.contains("ofdm") || !stored["ofdm"].is_object())
        return;
    for (const auto& [was, is] : { std::pair{ "in_turn", "round_robin" },
                                   std::pair{ "shares_turns", "simultaneous_pilots" } }) {
        stored["ofdm"][is] = stored["ofdm"].value(was, json());
        stored["ofdm"].erase(was);
    }
    for (const std::string name : { "frame", "soundings", "sounding_period" })
        stored["ofdm"]["ue_" + name] = stored.value(name, json());
    std::vector<slot_plan> frame;
    read_part(stored.value("frame", json::array()), frame, "plan.frame");
    std::set<int> places;
    for (const slot_plan& slot : frame) {
        for (const pilot& sent : slot.pilots)
            places.insert(sent.start);
    }
    stored["ofdm"]["pilot_places"] = places;
}

plan::sptr read_plan(const std::string& path)
{
    std::ifstream file(path, std::ios::binary);
    if (!file)
        throw std::invalid_argument(std::strerror(errno));
    json whole = json::parse(file);
    if (!whole.contains("format_version") || !whole.contains("plan"))
        throw std::invalid_argument("not a file that Plan.save wrote");
    const json version = whole["format_version"];
    if (!version.is_number_integer() || version < 1 || version > format_version)
        throw std::invalid_argument("this release reads plans up to version " +
                                    std::to_string(format_version));
    if (version < 2 && whole["plan"].is_object())
        add_what_version_1_lacks(whole["plan"]);
    if (version < 3 && whole["plan"].is_object())
        add_what_version_2_lacks(whole["plan"]);
    const auto loaded = std::make_shared<plan>();
    read_part(whole["plan"], *loaded, "plan");
    loaded->validate();
    return loaded;
}

} // namespace

plan::sptr load_plan(const std::string& path)
{
    std::string cause;
    try {
        return read_plan(path);
    } catch (const fault& found) {
        cause = found.place + " " + found.cause;
    } catch (const json::parse_error& error) {
        cause = "not valid JSON at byte " + std::to_string(error.byte) + "; is it cut short?";
    } catch (const std::exception& error) {
        cause = error.what();
    }
    throw std::invalid_argument(path + ": " + cause);
}

std::string plan_text(const plan& whole)
{
    json file;
    file["format_version"] = format_version;
    file["plan"] = written(whole);
    return file.dump() + "\n";
}

} // namespace gr::tddcal
