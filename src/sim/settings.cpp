#include "sim/settings.hpp"

#include <array>
#include <charconv>
#include <limits>

#include "common/command_line.hpp"
#include "common/duration.hpp"
#include "topology/formats.hpp"

namespace meshtree::sim {
namespace {

template <auto Member, std::uint64_t Least, std::uint64_t Most>
void number(Parameters& parameters, const std::string& value) {
    using Number = std::remove_reference_t<decltype(parameters.*Member)>;
    parameters.*Member = static_cast<Number>(parse_number(value, Least, Most));
}

template <Duration Parameters::* Member>
void duration(Parameters& parameters, const std::string& value) {
    parameters.*Member = parse_duration(value);
    if (parameters.*Member > std::chrono::minutes{1}) {
        throw std::invalid_argument{fmt::format("{} is too long; the most is 1min", value)};
    }
}

void protocol(Parameters& parameters, const std::string& value) {
    parameters.protocol = find_protocol(value);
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

using P = Parameters;

constexpr std::array table{
    Setting{"protocol", "NAME", "the protocol (mtp)", protocol},
    Setting{"seed", "N", "of all that is random (1)",
            number<&P::seed, 0, std::numeric_limits<std::uint64_t>::max()>},
    Setting{"speed", "SPEED", "of links for which the topology gives none (10G)", speed},
    Setting{"delay", "TIME", "of each link (1us)", duration<&P::delay>},
    Setting{"control-rate", "N", "inputs that a control core handles a second (100000)",
            number<&P::control_rate, 100, 1'000'000'000>},
    Setting{"data-rate", "N", "frames that a switch forwards a second (500000)",
            number<&P::data_rate, 100, 1'000'000'000>},
    Setting{"frame-size", "N", "of the hosts' frames, in bytes (1500)", number<&P::frame_size, 60, 16'000>},
    Setting{"loss", "P%", "of protocol frames (0%)", loss},
    Setting{"jitter", "TIME", "protocol frames are up to this late (0s)", duration<&P::jitter>},
    Setting{"hosts", "N", "on each switch (1)", number<&P::hosts, 1, max_ports>},
    Setting{"host-interval", "TIME", "the mean time to a host's first frame (10ms)",
            duration<&P::host_interval>},
    Setting{"declare", "WHICH", "the ports whose role is configured: none, hosts or all (hosts)", declare},
    Setting{"max-hosts", "N", "in each host table (all that there are)", number<&P::max_hosts, 1, 1 << 24>},
    Setting{"max-vids", "N", "for each tree (3)", number<&P::max_vids, 1, BridgeConfig::vid_limit>},
    Setting{"hello-interval", "TIME", "between Hellos (10ms)", duration<&P::hello_interval>},
};

} // namespace

std::span<const Setting> settings() {
    return table;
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
