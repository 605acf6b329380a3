// The Meshed Tree Protocol.
#include "protocols/module.hpp"

#include <nlohmann/json.hpp>

#include "common/option_values.hpp"
#include "mtp/bridge.hpp"
#include "pipelines/mtp/pipeline.hpp"

namespace meshtree::protocols {
namespace {

using namespace cli;

constexpr auto pipeline =
    dataplane::PipelineKind::of<dataplane::MtpForwarding>({.flood_tag = true, .hello_group = mtp::group_mac});

std::vector<Option> options(ProtocolOptions& values) {
    auto& config = values.get<mtp::Config>();
    return {{"max-vids", number_value(&config.max_vids, 1, mtp::vid_limit),
             "how many VIDs to keep for each tree"}};
}

std::vector<Field> bridge_fields() {
    return {named("Standby root", "standby_name", "standby_mac"), {"Primary VID", "pvid"}};
}

std::string vids(const json& answer) {
    const auto use = [](const json& vid) { return vid.at("primary") ? "primary" : "backup"; };
    return table(rows_of(answer), {{"TREE", "tree"},
                                   {"VID", "vid"},
                                   {"USE", "primary", use},
                                   {"PORT", "port"},
                                   {"COST", "cost"},
                                   joined("PATH", "path", " > ")});
}

constexpr std::array subjects{
    Subject{"vids", "MTP: the switch's VIDs, its paths from the root and from the standby", vids},
};

} // namespace

Module mtp_module() {
    return {.name = "mtp",
            .title = "MTP",
            .traits = {.announces_hosts = true, .has_vids = true},
            .make = make<mtp::Bridge>,
            .pipeline = &pipeline,
            .recognises = [](ByteView frame) { return meshtree::Reader{frame}.mac() == mtp::group_mac; },
            .options = options,
            .bridge_fields = bridge_fields,
            .subjects = subjects};
}

} // namespace meshtree::protocols
