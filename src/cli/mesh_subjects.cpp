#include "cli/mesh_subjects.hpp"

#include <set>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

namespace meshtree::cli {
namespace {

/// Shorter names first, so that s10 follows s9.
std::string order_of(const json& name) {
    return fmt::format("{:03} {}", cell(name).size(), cell(name));
}

Field of_end(std::string heading, std::string_view end, const Field& field) {
    return {std::move(heading), end, [=](const json& link) { return field.read(link.at(end)); }};
}

} // namespace

std::string mesh_table(const json& switches) {
    return table(rows_of(switches, [](const json& row) { return order_of(row.at("name")); }),
                 {{"SWITCH", "name"}, {"MAC", "mac"}, {"HOPS", "hops"}, {"VERSION", "version"}});
}

std::string links_table(const json& links) {
    const auto order = [](const json& link) {
        return fmt::format("{} {:03}", order_of(link.at("a").at("switch_name")),
                           link.at("a").at("port").get<unsigned>());
    };
    const Field name = joined("", "switch_name", "");
    const Field port = noted("", "port", "name");
    const std::string limits = view_limits(links);
    return table(rows_of(links, order),
                 {of_end("SWITCH", "a", name),
                  of_end("PORT", "a", port),
                  of_end("NEIGHBOUR", "b", name),
                  of_end("ITS-PORT", "b", port),
                  {"SPEED", "megabits", [](const json& link) { return speed(link.at("megabits")); }},
                  {"MTU", "mtu"},
                  {"STATE", "state"},
                  {"LAST-CHANGE", "last_change_us",
                   [](const json& link) { return ago(link.at("last_change_us")); }}}) +
           (limits.empty() ? "" : '\n' + limits);
}

std::string history_table(const json& events) {
    return table(rows_of(events), {timestamp("TIME", "time_us"),
                                   {"EVENT", "event"},
                                   {"SWITCH", "switch_name"},
                                   noted("PORT", "port", "name"),
                                   noted("NEIGHBOUR", "neighbour_name", "neighbour_port", "port "),
                                   {"CAUSE", "cause"}});
}

std::string findings_text(const json& findings) {
    std::string text;
    for (const json& finding : findings) {
        text += fmt::format("{}: {}\n  cure: {}\n", cell(finding.at("kind")), cell(finding.at("cause")),
                            cell(finding.at("cure")));
    }
    return text;
}

std::string view_limits(const json& links) {
    std::set<std::string> lines;
    for (const json& link : links) {
        if (!link.at("view_ends").is_null()) {
            lines.insert(fmt::format("The view ends at {} ({}).\n", cell(link.at("b").at("switch_name")),
                                     cell(link.at("view_ends"))));
        }
    }
    std::string text;
    for (const std::string& line : lines) {
        text += line;
    }
    return text;
}

std::string end_words(const json& end) {
    return fmt::format("port {} of {}", noted("", "port", "name").read(end), cell(end.at("switch_name")));
}

} // namespace meshtree::cli
