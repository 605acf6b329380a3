#include "bench/tester/options.hpp"

#include <charconv>

#include "bench/lists.hpp"

namespace meshtree::bench {
namespace {

constexpr std::array test_names{"throughput", "frame-loss", "back-to-back"};

double parse_tolerance(const std::string& text) {
    double value = -1;
    const char* const last = text.data() + text.size() - (text.ends_with('%') ? 1 : 0);
    const bool whole = std::from_chars(text.data(), last, value).ptr == last;
    if (whole && value >= 0 && value < 100) {
        return value;
    }
    throw std::invalid_argument{fmt::format("'{}' is no percentage below 100, such as 0.001", text)};
}

} // namespace

std::optional<TesterOptions> parse_tester_options(std::span<const std::string> args) {
    TesterOptions options;
    Procedure& procedure = options.procedure;
    std::vector<std::uint16_t> vlans;
    CommandLine line{
        "meshtree bench rfc2544", "--port P --port P [OPTIONS] [-- EAL-ARGS]",
        "Finds the highest rate, both ways at once, at which the switch between two ports loses no frame,\n"
        "and the latency at that rate. It sends at up to line rate: never use it on a live network."};
    const auto standard_size = [](const std::string& text) {
        return parse_size(text, largest_standard_size);
    };
    const auto tolerate = [&](const std::string& text) { procedure.loss_tolerance = parse_tolerance(text); };
    // clang-format off
    line.add()
        ("port", po::value(&options.dataplane.ports)->value_name("P"), "spelt as for meshtreed; twice")
        ("test", list_value(&options.tests, "throughput", one_of<TesterOptions::Test>(test_names)),
         "throughput (with latency), frame-loss or back-to-back")
        ("size", list_value(&options.sizes, fmt::to_string(fmt::join(rfc_sizes, ",")), standard_size),
         "in bytes, with the FCS and without any tag, or imix")
        ("vlan", list_value(&vlans, "0", number_from(0, 4094)), "the tag at both ports, or at each; 0 for none")
        ("line-rate", number_value(&options.megabits, 0, 10'000'000), "in Mb/s, where the search starts; 0 for the links' speed")
        ("hosts", number_value(&options.hosts, 1, 1U << 24), "addresses on each side")
        ("time", duration_value(&procedure.time), "of a trial; the RFC asks for 60s")
        ("learning-wait", duration_value(&options.learning_wait), "between the learning frames and a trial")
        ("wait", duration_value(&procedure.wait), "for the last frames of a trial")
        ("trial-gap", duration_value(&options.trial_gap), "for the switch to recover after that")
        ("resolution", number_value(&procedure.resolution, 1, 100), "of a search, in per cent of the result")
        ("loss-tolerance", po::value<std::string>()->value_name("PERCENT")->default_value("0")->notifier(tolerate),
         "of its frames that a trial may lose and pass")
        ("latency-load", number_value(&procedure.latency_load, 1, 100), "in per cent of the throughput")
        ("repeats", number_value(&procedure.repeats, 1, 1000), "of each test")
        ("retries", number_value(&procedure.retries, 0, 100), "of a trial whose loss may be the tester's own")
        ("timeout,patience", duration_value(&options.patience), "for the links to come up and the switch to forward (also --patience)")
        ("json", po::bool_switch(&options.json), "print JSON");
    // clang-format on
    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return std::nullopt;
    }
    if (options.dataplane.ports.size() != 2) {
        throw std::invalid_argument{"name two ports, each with --port, that lead to the switch under test"};
    }
    if (procedure.time < std::chrono::milliseconds{10}) {
        throw std::invalid_argument{"--time: a trial lasts 10ms or more"};
    }
    if (vlans.size() > 2) {
        throw std::invalid_argument{"--vlan: give one for both ports, or one for each"};
    }
    options.vlans = {vlans.front(), vlans.back()};
    options.dataplane.eal_arguments.assign(dashes == args.end() ? dashes : dashes + 1, args.end());
    return options;
}

} // namespace meshtree::bench
