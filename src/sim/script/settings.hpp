// The model's parameters by name. One table serves the command line's flags and a script's `set`.
#pragma once

#include <span>

#include "sim/engine/parameters.hpp"

namespace meshtree::sim {

/// Those of the network, and then each protocol's.
std::span<const Setting> settings();

/// As parse_number(), whose header is a heavy one.
std::uint64_t parse_count(const std::string& text, std::uint64_t least, std::uint64_t most);
/// Refuses more than a minute.
Duration parse_short_duration(const std::string& text);
/// "on" or "off".
bool parse_switch(const std::string& text);
/// "5%" as 0.05.
double parse_percentage(const std::string& text);

/// A member of the parameters, or else of a protocol's own options.
template <typename Owner, typename Member>
Member& member_of(Parameters& parameters, Member Owner::* member) {
    if constexpr (std::is_same_v<Owner, Parameters>) {
        return parameters.*member;
    } else {
        return parameters.options.get<Owner>().*member;
    }
}

// For Setting::apply. `First` and `Rest` lead to the member, through any structures between.
template <std::uint64_t Least, std::uint64_t Most, auto First, auto... Rest>
void set_number(Parameters& parameters, const std::string& value) {
    auto& member = (member_of(parameters, First).*....*Rest);
    member = static_cast<std::remove_reference_t<decltype(member)>>(parse_count(value, Least, Most));
}

template <auto First, auto... Rest>
void set_duration(Parameters& parameters, const std::string& value) {
    (member_of(parameters, First).*....*Rest) = parse_short_duration(value);
}

template <auto First, auto... Rest>
void set_switch(Parameters& parameters, const std::string& value) {
    (member_of(parameters, First).*....*Rest) = parse_switch(value);
}

} // namespace meshtree::sim
