// The protocols that the data plane can forward for. Each is one row in kinds.cpp.
#pragma once

#include <memory>
#include <string_view>

#include "ports/port.hpp"
#include "worker/forwarding.hpp"

namespace meshtree::dataplane {

struct PipelineKind {
    std::string_view protocol;
    PortNeeds needs;
    std::unique_ptr<Forwarding> (*make)(const Forwarding::Settings&);
};

/// Throws one line if there is none.
const PipelineKind& pipeline_kind(std::string_view protocol);

} // namespace meshtree::dataplane
