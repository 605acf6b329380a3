// RSTP in the simulator: as the protocol, or in the legacy switches around a mesh.
#pragma once

#include "sim/model.hpp"

namespace meshtree::sim {

ProtocolModel rstp_model();

} // namespace meshtree::sim
