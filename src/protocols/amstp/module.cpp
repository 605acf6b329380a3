// The Alternative Multiple Spanning Tree Protocol, of ABridges.
#include "protocols/module.hpp"

#include <nlohmann/json.hpp>

#include "amstp/bridge.hpp"
#include "common/option_values.hpp"
#include "pipelines/amstp/pipeline.hpp"

namespace meshtree::protocols {
namespace {

using namespace cli;
using namespace std::chrono_literals;

/// One step better than the standard's, so that an ABridge is the root of its access networks.
constexpr std::uint16_t abridge_priority = 28672;

constexpr auto pipeline = dataplane::PipelineKind::of<dataplane::AmstpForwarding>(
    {.encapsulation = outer_header_size, .control_data = true});

std::vector<Option> options(ProtocolOptions& values) {
    auto& config = values.get<amstp::Config>();
    return {{"nrstp", flag_value(&config.nrstp), "send one BPDU for each tree instance"},
            {"registrar", flag_value(&config.registrar), "be an ARP server and registrar"},
            {"registration-time", duration_value(&config.registration_time, 1s, 12h),
             "a registration that is not refreshed lasts this long"},
            {"max-hops", number_value(&config.max_hops, 1), "how far a tree instance reaches"}};
}

std::vector<Field> bridge_fields() {
    return {{"Transit only", "transit_only"},
            {"NRSTP", "nrstp"},
            {"Registrar", "registrar"},
            {"Registrars", "registrars"}};
}

std::string instances(const json& answer) {
    const auto order = [](const json& instance) {
        return cell(instance.at("kind")) + cell(instance.at("root_mac"));
    };
    return table(rows_of(answer, order), {{"KIND", "kind"},
                                          named("ROOT", "root_name", "root_mac"),
                                          {"ROOT-PORT", "root_port"},
                                          {"COST", "cost"},
                                          {"HOPS-LEFT", "remaining_hops"},
                                          {"FORWARDING", "ports"},
                                          {"BRANCHES", "branches"},
                                          {"REGISTRAR", "registrar"}});
}

Field vlan() {
    return {"VLAN", "vlan", [](const json& row) { return row.at("vlan") == 0 ? "-" : cell(row.at("vlan")); }};
}

std::string registrations(const json& answer) {
    // IPv4 first, and shorter addresses first, so that 10.0.0.10 follows 10.0.0.9.
    const auto order = [](const json& row) {
        const std::string address = cell(row.at("address"));
        return fmt::format("{:04} {} {:02} {}", row.value("vlan", 0U), address.find(':') != address.npos,
                           address.size(), address);
    };
    return table(rows_of(answer, order), {{"ADDRESS", "address"},
                                          vlan(),
                                          {"MAC", "mac"},
                                          named("SWITCH", "switch_name", "switch_mac"),
                                          duration("EXPIRES-IN", "expires_in_s", 1s),
                                          noted("CONFLICT", "conflict", "rival_mac", "with ")});
}

constexpr std::array subjects{
    Subject{"instances", "AMSTP: the tree of each edge ABridge, and the ports on it", instances},
    Subject{"registrations", "AMSTP: the IP addresses that this registrar can resolve", registrations},
};

} // namespace

Module amstp_module() {
    return {.name = "amstp",
            .title = "AMSTP",
            .traits = {.encapsulates = true,
                       .relays_messages = true,
                       .edge_is_root = true,
                       .default_priority = abridge_priority},
            .make = make<amstp::Bridge>,
            .pipeline = &pipeline,
            .recognises = stp::has_own_extension,
            .options = options,
            .bridge_fields = bridge_fields,
            .subjects = subjects};
}

} // namespace meshtree::protocols
