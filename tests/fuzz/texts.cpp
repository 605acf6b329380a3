// The targets for what people write. Each parser may refuse its input, but only with an error that is meant
// for them: anything else that it throws, such as std::out_of_range, ends the run.
#include <algorithm>
#include <array>
#include <sstream>
#include <stdexcept>

#include <sys/mman.h>

#include "capture/filter.hpp"
#include "cli/sample_frame.hpp"
#include "common/command_line.hpp"
#include "common/duration.hpp"
#include "common/hex.hpp"
#include "common/hold_length.hpp"
#include "common/mac_text.hpp"
#include "common/safe_text.hpp"
#include "common/text_file.hpp"
#include "daemon/config/edits.hpp"
#include "daemon/config/options.hpp"
#include "daemon/config/policy_options.hpp"
#include "daemon/config/port_options.hpp"
#include "daemon/management/response.hpp"
#include "link_state.hpp"
#include "meshtree/descriptor.hpp"
#include "ports/port_spec.hpp"
#include "sim/engine/names.hpp"
#include "sim/script/script.hpp"
#include "sim/script/settings.hpp"
#include "target.hpp"
#include "topology/formats.hpp"
#include "topology/load.hpp"

namespace meshtree::fuzz {
namespace {

using Text = const std::string&;

/// Returns whether it took its input.
template <typename Parse>
bool attempt(Parse parse) {
    try {
        parse();
        return true;
    } catch (const std::invalid_argument& error) {
        require(std::string_view{error.what()}.find(' ') != std::string_view::npos,
                "a refusal is a sentence");
    } catch (const std::runtime_error& error) {
        require(*error.what() != '\0', "a refusal has a cause");
    }
    return false;
}

template <void (*Parse)(Text)>
void reading(ByteView input) {
    attempt([input] { Parse({input.begin(), input.end()}); });
}

/// For what comes from a flag, a decoded file or a request, none of which can hold a zero byte.
template <void (*Parse)(Text)>
void reading_words(ByteView input) {
    reading<Parse>({input.begin(), std::ranges::find(input, 0)});
}

/// The path of a file in memory, which has that text until the next call.
std::string saved(Text text) {
    static const Descriptor file{checked(memfd_create("input", 0), "memfd_create")};
    require(ftruncate(file.get(), 0) == 0 &&
                pwrite(file.get(), text.data(), text.size(), 0) == std::ssize(text),
            "the input can be saved");
    return fmt::format("/proc/self/fd/{}", file.get());
}

std::vector<std::string> lines_of(Text text) {
    std::vector<std::string> lines;
    std::istringstream in{text};
    for (std::string line; std::getline(in, line);) {
        lines.push_back(line);
    }
    return lines;
}

/// No input may send us to another file of the machine.
bool names_a_file(Text text) {
    const std::string lower = topology::lower_case(text);
    return lower.find("file") != std::string::npos || lower.find("config") != std::string::npos;
}

void encodings(Text bytes) {
    const std::string safe = safe_text(bytes);
    require(safe_json(bytes).find('\x7f') == std::string::npos, "JSON cannot steer a terminal");
    require(safe.find_first_of("\x1b\r\n") == std::string::npos, "safe text cannot steer a terminal");
    require(decode_text(bytes).find('\r') == std::string::npos, "decoded text has one kind of line end");
}

void keys(Text text) {
    require(auth::parse_keys("keys", decode_text(text)).size() <= auth::max_keys, "there are few keys");
}

void config(Text text) {
    if (!names_a_file(decode_text(text))) {
        daemon::parse_options(std::array<std::string, 2>{"--config", saved(text)});
    }
}

/// One on each line.
void flags(Text text) {
    if (!names_a_file(text)) {
        daemon::parse_options(lines_of(text));
    }
}

/// The commands that change a running switch: a letter for which, and then its word, on each line.
void edits(Text text) {
    static const daemon::Options start =
        daemon::parse_options(std::array<std::string, 2>{"--port=net_null0", "--port=net_null1"}).value();
    daemon::Options options = start;
    PortId port{};
    for (Text line : lines_of(names_a_file(text) ? "" : text)) {
        const std::array words{line.substr(std::min<std::size_t>(line.size(), 1))};
        daemon::Options edited = options;
        const auto edit = [&] {
            if (line.starts_with('+')) {
                port = daemon::add_port(edited, words[0]);
            } else if (line.starts_with('-')) {
                daemon::remove_port(edited, daemon::port_called(edited, words[0]));
            } else if (line.starts_with('p') && daemon::present_ports(edited).contains(port)) {
                daemon::set_port(edited, port, words);
            } else {
                daemon::set_switch(edited, words);
            }
            daemon::configure_ports(edited);
        };
        if (attempt(edit)) {
            options = edited;
        }
        require(options.bridge.ports.size() == options.dataplane.ports.size(), "each port has its settings");
    }
}

void values(Text text) {
    if (Duration time{}; attempt([&] { time = parse_duration(text); })) {
        require(attempt([&] { parse_duration(format_duration(time)); }),
                "a duration is written as it is read");
    }
    attempt([&] { require(parse_number(text, 1, 100) <= 100, "a number keeps to its range"); });
    attempt([&] { require(parse_hold(text) <= Hold::longest, "a hold keeps to its range"); });
    attempt([&] { topology::parse_speed(text); });
    attempt([&] { require(sim::parse_percentage(text) <= 1, "a share is at most the whole"); });
    attempt([&] { parse_mac(text); });
    attempt([&] { require(2 * from_hex(text).size() == text.size(), "two digits make a byte"); });
}

void port_values(Text text) {
    if (dataplane::VlanSet vlans; attempt([&] { vlans = daemon::parse_vlan_list(text); })) {
        require(daemon::parse_vlan_list(daemon::format_vlan_list(vlans)) == vlans,
                "VLANs are read as they are written");
    }
    attempt([&] { require(daemon::parse_vlan(text) < 4095, "a VLAN is in range"); });
    attempt([&] { daemon::parse_static_hosts(text); });
    attempt([&] { require(daemon::parse_limit(text, 100) <= 100, "a limit keeps to its range"); });
}

void addresses(Text text) {
    if (daemon::Endpoint endpoint; attempt([&] { endpoint = daemon::Endpoint::parse(text); })) {
        require(daemon::Endpoint::parse(endpoint.text()) == endpoint, "an endpoint is read as it is written");
    }
    attempt([&] { require(cli::sample_frame(Mac{2}, Mac{4}, text).size() >= 14, "a flow makes a frame"); });
}

void ports(Text text) {
    dataplane::parse_ports(lines_of(text));
}

void request(Text line) {
    const daemon::Request request = daemon::Request::parse(line);
    for (Text port : request.ports) {
        require(port.find('\0') == std::string::npos, "a name has no zero byte");
    }
    for (const char* key : {"ports", "subject", "mac", "vlan"}) {
        attempt([&] { request.text(key); });
        attempt([&] { request.texts(key); });
        attempt([&] { request.number(key); });
        attempt([&] { request.flag(key); });
    }
}

/// The text is the frame too.
void filter(Text text) {
    const Bytes frame{text.begin(), text.end()};
    dataplane::Filter{text}.takes(frame, 1500);
}

void check(const topology::Topology& topology) {
    for (const topology::Link& link : topology.links) {
        require(std::max(link.a, link.b) < topology.switches.size(), "a link joins switches that exist");
    }
}

void topology_file(Text text) {
    check(topology::load(saved(text)));
}

void generator(Text name) {
    check(topology::built_in(name).value_or(topology::Topology{}));
}

/// A script may ask for hours of work, or read any file. So it gets a small network, and little time.
bool is_cheap(const std::vector<std::string>& words) {
    using namespace std::chrono_literals;
    const std::string command = words.empty() ? "" : topology::lower_case(words.front());
    if (words.size() == 2 && (command == "run" || command == "quiet")) {
        return parse_duration(words[1]) <= 20ms;
    }
    if (words.size() == 2 && command == "traffic") {
        return parse_duration(words[1]) == Duration{} || parse_duration(words[1]) >= 50us;
    }
    if (words.size() == 2 && command == "topology") {
        const std::optional<topology::Topology> built_in = topology::built_in(words[1]);
        return built_in && built_in->switches.size() + built_in->links.size() <= 16;
    }
    return words.size() < 8;
}

void script(Text text) {
    constexpr std::size_t most_lines = 12;
    sim::Script script;
    script.run_line("links A-B B-C C-A");
    std::vector<std::string> lines = lines_of(text);
    lines.resize(std::min(lines.size(), most_lines));
    for (Text line : lines) {
        attempt([&] { script.run_line(is_cheap(sim::split_words(line)) ? line : ""); });
    }
}

} // namespace

std::span<const Target> targets() {
    static constexpr std::array all{
        Target{"encodings", reading<encodings>},
        Target{"keys", reading<keys>},
        Target{"config", reading<config>},
        Target{"flags", reading_words<flags>},
        Target{"edits", reading_words<edits>},
        Target{"values", reading_words<values>},
        Target{"port-values", reading_words<port_values>},
        Target{"addresses", reading_words<addresses>},
        Target{"ports", reading_words<ports>},
        Target{"request", reading<request>},
        Target{"link-state", run_link_state},
        Target{"filter", reading_words<filter>},
        Target{"topology", reading<topology_file>},
        Target{"generator", reading_words<generator>},
        Target{"script", reading_words<script>},
    };
    return all;
}

} // namespace meshtree::fuzz
