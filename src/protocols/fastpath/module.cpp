// Fast path bridging.
#include "protocols/module.hpp"

#include <nlohmann/json.hpp>

#include "common/option_values.hpp"
#include "fastpath/bridge.hpp"
#include "pipelines/fastpath/pipeline.hpp"

namespace meshtree::protocols {
namespace {

using namespace cli;
using namespace std::chrono_literals;

constexpr auto pipeline = dataplane::PipelineKind::of<dataplane::FastpathForwarding>(
    {.flood_tag = true, .control_data = true, .hello_group = fastpath::group_mac});

void connect(Protocol& protocol, const dataplane::Forwarding& forwarding) {
    dynamic_cast<fastpath::Bridge&>(protocol).attach(
        dynamic_cast<const dataplane::FastpathForwarding&>(forwarding).paths());
}

std::vector<Option> options(ProtocolOptions& values) {
    auto& config = values.get<fastpath::Config>();
    return {{"lock-time", duration_value(&config.lock_time, 10ms, 60s),
             "a path that no reply confirms lasts this long"},
            {"beacon-interval", duration_value(&config.beacon_interval, 10ms, 60s),
             "between the beacons that keep a multicast tree alive"}};
}

std::vector<Field> bridge_fields() {
    return {{"Level", "level"}, duration("Lock time", "lock_time_ms", 1ms)};
}

std::string trees(const json& answer) {
    return table(rows_of(answer),
                 {{"ROOT", "root_mac"}, {"PARENT", "parent_port"}, {"CHILDREN", "child_ports"}});
}

constexpr std::array subjects{
    Subject{"trees", "Fast path: the multicast tree of each bridge", trees},
};

} // namespace

Module fastpath_module() {
    return {.name = "fastpath",
            .title = "Fast path",
            .traits = {.paths_on_demand = true},
            .make = make<fastpath::Bridge>,
            .pipeline = &pipeline,
            .recognises = [](ByteView frame) { return meshtree::Reader{frame}.mac() == fastpath::group_mac; },
            .connect = connect,
            .options = options,
            .bridge_fields = bridge_fields,
            .subjects = subjects};
}

} // namespace meshtree::protocols
