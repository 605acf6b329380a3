// The protocols that can be simulated.
#include <algorithm>
#include <stdexcept>

#include "protocols.hpp"
#include "sim/models/amstp.hpp"
#include "sim/models/fastpath.hpp"
#include "sim/models/mtp.hpp"
#include "sim/models/rstp.hpp"

namespace meshtree::sim {

std::span<const ProtocolModel> protocols() {
    static const std::vector<ProtocolModel> table = [] {
        std::vector rows{
            mtp_model(),
            rstp_model(),
            amstp_model(),
            fastpath_model(),
        };
        for (ProtocolModel& row : rows) {
            row.make = [name = row.name](const BridgeConfig& config) { return make_protocol(name, config); };
        }
        return rows;
    }();
    return table;
}

const ProtocolModel& find_protocol(const std::string& name) {
    const auto found = std::ranges::find(protocols(), name, &ProtocolModel::name);
    if (found == protocols().end()) {
        std::string names;
        for (const ProtocolModel& known : protocols()) {
            names += fmt::format("{}{}", names.empty() ? "" : ", ", known.name);
        }
        throw std::invalid_argument{fmt::format("protocol '{}' is unknown; use one of {}", name, names)};
    }
    return *found;
}

} // namespace meshtree::sim
