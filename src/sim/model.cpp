#include "sim/model.hpp"

#include "mtp/codec.hpp"
#include "protocols.hpp"

namespace meshtree::sim {

ProtocolModel find_protocol(const std::string& name) {
    auto make = [name](const BridgeConfig& config) { return make_protocol(name, config); };
    make({.mac = Mac{1}, .max_hosts = 1}); // Refuses a name that is not a protocol, as the daemon would.
    return {name, make, dataplane::decide_mtp, mtp::is_hello};
}

} // namespace meshtree::sim
