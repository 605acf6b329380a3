#include "runtime/lcores.hpp"

#include <algorithm>
#include <charconv>
#include <map>

#include <sched.h>

#include "runtime/eal_arguments.hpp"

namespace meshtree::dataplane {
namespace {

using Lcores = std::map<unsigned, CpuSet>;

/// At the commas that are outside brackets.
std::vector<std::string_view> split(std::string_view text) {
    std::vector<std::string_view> parts;
    std::size_t start = 0;
    bool inside = false;
    for (std::size_t at = 0; at <= text.size(); ++at) {
        if (at == text.size() || (text[at] == ',' && !inside)) {
            parts.push_back(text.substr(start, at - start));
            start = at + 1;
        } else if (text[at] == '(' || text[at] == ')') {
            inside = text[at] == '(';
        }
    }
    return parts;
}

CpuSet parse_group(std::string_view text) {
    return parse_cpu_list(text.starts_with('(') ? text.substr(1, text.size() - 2) : text);
}

/// "1,2@(5-7),(3,4)": a group in brackets shares its CPUs, and any other lcore has the CPU of its number.
Lcores parse_lcores(std::string_view text) {
    Lcores lcores;
    for (const std::string_view part : split(text)) {
        const std::size_t at = part.find('@');
        const CpuSet named = parse_group(part.substr(0, at));
        for (const unsigned lcore : named) {
            lcores[lcore] = at != std::string_view::npos ? parse_group(part.substr(at + 1))
                            : part.starts_with('(')      ? named
                                                         : CpuSet{lcore};
        }
    }
    return lcores;
}

Lcores parse_mask(std::string_view text) {
    Lcores lcores;
    for (unsigned cpu = 0; cpu / 4 < text.size(); ++cpu) {
        const char* digit = &text[text.size() - 1 - cpu / 4];
        unsigned bits = 0;
        std::from_chars(digit, digit + 1, bits, 16);
        if ((bits >> cpu % 4 & 1) != 0) {
            lcores[cpu] = {cpu};
        }
    }
    return lcores;
}

} // namespace

CpuSet parse_cpu_list(std::string_view text) {
    CpuSet cpus;
    for (const std::string_view range : split(text)) {
        unsigned first = 0;
        const auto [dash, error] = std::from_chars(range.begin(), range.end(), first);
        unsigned last = first;
        if (dash != range.end()) {
            std::from_chars(dash + 1, range.end(), last);
        }
        for (unsigned cpu = first; error == std::errc{} && cpu <= last && cpu < CPU_SETSIZE; ++cpu) {
            cpus.insert(cpu);
        }
    }
    return cpus;
}

std::vector<CpuSet> cpus_by_thread(std::span<const std::string> eal_arguments) {
    Lcores lcores;
    if (const auto list = option_value(eal_arguments, {"-l", "--lcores"})) {
        lcores = parse_lcores(*list);
    } else if (const auto mask = option_value(eal_arguments, {"-c"})) {
        lcores = parse_mask(*mask);
    }
    const CpuSet main = parse_cpu_list(option_value(eal_arguments, {"--main-lcore"}).value_or(""));
    std::vector<CpuSet> threads;
    for (const auto& [lcore, cpus] : lcores) {
        threads.insert(main.contains(lcore) ? threads.begin() : threads.end(), cpus);
    }
    return threads;
}

} // namespace meshtree::dataplane
