#include "bench/results.hpp"

#include <algorithm>
#include <functional>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "bench/setup.hpp"
#include "common/table.hpp"
#include "eal.hpp"

namespace meshtree::bench {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::uint32_t least_hosts_to_time = 50'000;

Json spread(std::vector<double> values) {
    if (values.empty()) {
        return nullptr;
    }
    std::vector<double> sorted = values;
    std::ranges::sort(sorted);
    const double median = (sorted[(sorted.size() - 1) / 2] + sorted[sorted.size() / 2]) / 2;
    return {
        {"median", median}, {"min", sorted.front()}, {"max", sorted.back()}, {"samples", std::move(values)}};
}

std::optional<double> ratio(const Sample& sample) {
    return sample.testpmd_mpps > 0 ? std::optional{sample.mpps / *sample.testpmd_mpps} : std::nullopt;
}

std::optional<double> share_of_calm(const Sample& sample) {
    return sample.calm_mpps > 0 ? std::optional{sample.mpps / *sample.calm_mpps} : std::nullopt;
}

Json describe(const Series& series) {
    const auto over_samples = [&](auto figure) {
        std::vector<double> values;
        for (const Sample& sample : series.samples) {
            if (const std::optional<double> value = std::invoke(figure, sample)) {
                values.push_back(*value);
            }
        }
        return spread(values);
    };
    const auto learning_rate = [&](const Sample& sample) -> std::optional<double> {
        // With few hosts, the time is that of waking the switch and of looking for the end.
        if (!sample.learning_time || series.workload.hosts < least_hosts_to_time) {
            return std::nullopt;
        }
        return series.workload.hosts / std::chrono::duration<double>{*sample.learning_time}.count();
    };
    std::uint64_t strays = 0;
    std::uint64_t lost = 0;
    for (const Sample& sample : series.samples) {
        strays += sample.strays;
        lost += sample.lost;
    }
    return {{"traffic", series.workload.traffic_name()},
            {"hosts", series.workload.hosts},
            {"size", name_of_size(series.workload.size)},
            {"addresses", name_in(addresses_names, series.workload.addresses)},
            {"port_count", series.workload.ports},
            {"burst", series.workload.burst},
            {"flows", series.workload.flows},
            {"vlan", name_in(vlans_names, series.workload.vlans)},
            {"policy", name_in(policy_names, series.workload.policy)},
            {"headers", name_in(headers_names, series.workload.headers)},
            {"shape", series.workload.shape()},
            {"testpmd_mode", testpmd_mode(series.workload)},
            {"program", series.program.name()},
            {"learned", series.learned},
            {"mpps", over_samples(&Sample::mpps)},
            {"testpmd_mpps", over_samples(&Sample::testpmd_mpps)},
            {"ratio", over_samples(ratio)},
            {"share_of_calm", over_samples(share_of_calm)},
            {"misdelivered", strays},
            {"lost", lost},
            {"hosts_learned_per_second", over_samples(learning_rate)},
            {"resident_bytes", over_samples(&Sample::resident_bytes)},
            {"host_changes_per_second", over_samples(&Sample::host_changes_per_second)},
            {"views_per_second", over_samples(&Sample::views_per_second)}};
}

std::string cell(const Json& spread, const char* key, int decimals, double unit = 1) {
    return spread.is_null() ? "-" : fmt::format("{:.{}f}", spread.at(key).get<double>() / unit, decimals);
}

std::string range(const Json& spread, int decimals) {
    return spread.is_null() ? "-" : cell(spread, "min", decimals) + ".." + cell(spread, "max", decimals);
}

Json describe(const Setting& setting) {
    Json all = describe_setup();
    all.update({{"instruction_set", to_string(dataplane::widest_simd(setting.eal_arguments))},
                {"ports", "in-process"},
                {"protocol", setting.protocol},
                {"workers", setting.worker_cpus.size()},
                {"hugepages", setting.hugepages},
                {"options", fmt::to_string(fmt::join(setting.options, " "))},
                {"eal_arguments", fmt::to_string(fmt::join(setting.eal_arguments, " "))},
                {"time_ms", setting.time / std::chrono::milliseconds{1}}});
    return all;
}

/// As in RFC 4180.
std::string csv_field(const Json& value) {
    if (!value.is_string()) {
        return value.is_null() ? "" : value.dump();
    }
    std::string field = "\"";
    for (const char letter : value.get_ref<const std::string&>()) {
        field.append(letter == '"' ? 2 : 1, letter);
    }
    return field + '"';
}

} // namespace

std::string results_table(std::span<const Series> results) {
    std::string notes;
    Table table{{"TRAFFIC", "HOSTS", "SIZE", "ADDRESSES", "PROGRAM", "MPPS", "RANGE", "TESTPMD", "RATIO",
                 "RANGE", "MISDELIVERED", "LOST", "LEARNED/S", "SHAPE"}};
    for (const Series& series : results) {
        const Json row = describe(series);
        if (const Json& share = row.at("share_of_calm"); !share.is_null()) {
            notes += fmt::format(
                "With {} hosts, churn left {} of the rate that the same process had without it.\n",
                series.workload.hosts, cell(share, "median", 3));
        }
        const Json& learning = row.at("hosts_learned_per_second");
        table.add_row({row.at("traffic"), row.at("hosts").dump(), row.at("size"), row.at("addresses"),
                       row.at("program"), cell(row.at("mpps"), "median", 1), range(row.at("mpps"), 1),
                       cell(row.at("testpmd_mpps"), "median", 1), cell(row.at("ratio"), "median", 3),
                       range(row.at("ratio"), 3), row.at("misdelivered").dump(), row.at("lost").dump(),
                       !series.learned ? "unfinished"
                                       : cell(learning, "median", 2, 1e6) + (learning.is_null() ? "" : "M"),
                       series.workload.shape().empty() ? "-" : series.workload.shape()});
    }
    return table.text() + (notes.empty() ? "" : "\n") + notes;
}

std::string results_json(std::span<const Series> results, const Setting& setting) {
    Json all = describe(setting);
    for (const Series& series : results) {
        all["results"].push_back(describe(series));
    }
    return all.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string results_csv(std::span<const Series> results, const Setting& setting) {
    const Json setup = describe(setting);
    std::string text;
    for (const Series& series : results) {
        Json row = describe(series);
        row.update(setup);
        std::vector<std::string> headings;
        std::vector<std::string> fields;
        for (const auto& [key, value] : row.items()) {
            // Only a spread is ever null.
            if (value.is_object() || value.is_null()) {
                for (const char* figure : {"median", "min", "max"}) {
                    headings.push_back(key + '_' + figure);
                    fields.push_back(csv_field(value.is_null() ? value : value.at(figure)));
                }
            } else {
                headings.push_back(key);
                fields.push_back(csv_field(value));
            }
        }
        text += text.empty() ? fmt::format("{}\n", fmt::join(headings, ",")) : "";
        text += fmt::format("{}\n", fmt::join(fields, ","));
    }
    return text;
}

} // namespace meshtree::bench
