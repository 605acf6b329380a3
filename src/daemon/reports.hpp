// The answers to `meshtree show`: what the protocol says of itself, joined with what the daemon and the data
// plane know. The keys are a promise to scripts; docs/management.md lists them.
#pragma once

#include <chrono>
#include <string_view>

#include <nlohmann/json_fwd.hpp>

#include "daemon/control_core.hpp"
#include "daemon/management_server.hpp"
#include "daemon/options.hpp"

namespace meshtree::daemon {

class Reports {
public:
    Reports(const Options& options, dataplane::Dataplane& dataplane, const Protocol& protocol,
            const ControlCore& core)
        : options_{options}, dataplane_{dataplane}, protocol_{protocol}, core_{core} {}

    /// Throws for an unknown subject.
    Answer show(std::string_view subject) const;

private:
    nlohmann::json bridge() const;
    nlohmann::json ports() const;
    nlohmann::json counters() const;

    const Options& options_;
    dataplane::Dataplane& dataplane_;
    const Protocol& protocol_;
    const ControlCore& core_;
    Instant started_ = std::chrono::steady_clock::now();
};

} // namespace meshtree::daemon
