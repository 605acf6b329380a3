#include "sim/script/settings.hpp"

#include <array>
#include <charconv>
#include <limits>

#include "common/command_line.hpp"
#include "common/duration.hpp"
#include "protocols/module.hpp"
#include "topology/formats.hpp"

namespace meshtree::sim {
namespace {

void protocol(Parameters& parameters, const std::string& value) {
    if (value != parameters.protocol.name) {
        parameters.protocol = find_protocol(value);
    }
}

void speed(Parameters& parameters, const std::string& value) {
    try {
        parameters.megabits = std::max(topology::parse_speed(value), 1U);
    } catch (const std::runtime_error& error) {
        throw std::invalid_argument{error.what()};
    }
}

void loss(Parameters& parameters, const std::string& value) {
    parameters.loss = parse_percentage(value);
}

void declare(Parameters& parameters, const std::string& value) {
    if (value != "none" && value != "hosts" && value != "all") {
        throw std::invalid_argument{fmt::format("'{}' is not one of none, hosts and all", value)};
    }
    parameters.declare_host_ports = value != "none";
    parameters.declare_mt_ports = value == "all";
}

void loaded(Parameters& parameters, const std::string& value) {
    parameters.loaded = parse_switch(value);
}

using P = Parameters;

constexpr std::array table{
    Setting{"seed", "N", "of all that is random (1)",
            set_number<0, std::numeric_limits<std::uint64_t>::max(), &P::seed>},
    Setting{"speed", "SPEED", "of links for which the topology gives none (10G)", speed},
    Setting{"delay", "TIME", "of each link (1us)", set_duration<&P::delay>},
    Setting{"control-rate", "N", "inputs that a control core handles a second (100000)",
            set_number<100, 1'000'000'000, &P::control_rate>},
    Setting{"data-rate", "N", "frames that a switch forwards a second (500000)",
            set_number<100, 1'000'000'000, &P::data_rate>},
    Setting{"frame-size", "N", "of the hosts' frames, in bytes (1500)",
            set_number<60, 16'000, &P::frame_size>},
    Setting{"loss", "P%", "of protocol frames (0%)", loss},
    Setting{"jitter", "TIME", "protocol frames are up to this late (0s)", set_duration<&P::jitter>},
    Setting{"hosts", "N", "on each switch (1)", set_number<1, max_ports, &P::hosts>},
    Setting{"host-interval", "TIME", "the mean time to a host's first frame (10ms)",
            set_duration<&P::host_interval>},
    Setting{"declare", "WHICH", "the ports whose role is configured: none, hosts or all (hosts)", declare},
    Setting{"max-hosts", "N", "in each host table (all that there are)",
            set_number<1, 1 << 24, &P::max_hosts>},
    Setting{"hello-interval", "TIME", "between Hellos (10ms)", set_duration<&P::hello_interval>},
    Setting{"loaded", "on|off", "links have fast Hellos and brief holds, as under traffic (off)", loaded},
};

} // namespace

std::span<const Setting> settings() {
    static const std::vector<Setting> all = [] {
        static const std::string choices = fmt::format("{}, or all to compare them ({})", protocols::names(),
                                                       protocols::modules().front().name);
        std::vector<Setting> list{{"protocol", "NAME", choices.c_str(), protocol}};
        list.insert(list.end(), table.begin(), table.end());
        for (const ProtocolModel& model : protocol_models()) {
            list.insert(list.end(), model.settings.begin(), model.settings.end());
        }
        return list;
    }();
    return all;
}

std::uint64_t parse_count(const std::string& text, std::uint64_t least, std::uint64_t most) {
    return parse_number(text, least, most);
}

Duration parse_short_duration(const std::string& text) {
    const Duration time = parse_duration(text);
    if (time > std::chrono::minutes{1}) {
        throw std::invalid_argument{fmt::format("{} is too long; the most is 1min", text)};
    }
    return time;
}

bool parse_switch(const std::string& text) {
    if (text != "on" && text != "off") {
        throw std::invalid_argument{fmt::format("'{}' is not on or off", text)};
    }
    return text == "on";
}

double parse_percentage(const std::string& text) {
    double percent = -1;
    const std::string_view unit = std::from_chars(text.data(), text.data() + text.size(), percent).ptr;
    if (unit == "%" && percent >= 0 && percent <= 100) {
        return percent / 100;
    }
    throw std::invalid_argument{fmt::format("'{}' is not a percentage such as 5%", text)};
}

} // namespace meshtree::sim
