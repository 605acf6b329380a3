// The simulator's view of the registry.
#include <algorithm>

#include "protocols/module.hpp"
#include "sim/engine/parameters.hpp"

namespace meshtree::sim {

/// As each protocol's folder defines them, in the order of the modules.
std::span<const ProtocolModel> registered_models();

std::span<const ProtocolModel> protocol_models() {
    static const std::vector<ProtocolModel> models = [] {
        std::vector<ProtocolModel> list;
        for (const protocols::Module& module : protocols::modules()) {
            ProtocolModel& model = list.emplace_back(registered_models()[list.size()]);
            model.name = module.name;
            model.meshed = module.traits.meshed;
            model.make = [&module](const BridgeConfig& config) {
                return protocols::make_protocol(module.name, config);
            };
        }
        return list;
    }();
    return models;
}

const ProtocolModel& find_protocol(const std::string& name) {
    return *std::ranges::find(protocol_models(), protocols::find(name).name, &ProtocolModel::name);
}

const ProtocolModel& standard_bridge() {
    return *std::ranges::find(protocol_models(), false, &ProtocolModel::meshed);
}

} // namespace meshtree::sim
