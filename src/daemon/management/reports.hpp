// The responses to `meshtree show` and `meshtree path`: what the protocol says of itself, joined with what
// the daemon and the data plane know. The keys are a promise to scripts; docs/management.md lists them.
#pragma once

#include <chrono>
#include <memory>
#include <optional>

#include <nlohmann/json_fwd.hpp>

#include "daemon/config/options.hpp"
#include "daemon/core/control_core.hpp"
#include "daemon/management/response.hpp"

namespace meshtree::daemon {

class Reports {
public:
    Reports(const Options& options, dataplane::Dataplane& dataplane, const Protocol& protocol,
            const ControlCore& core)
        : options_{options}, dataplane_{dataplane}, protocol_{protocol}, core_{core} {}

    /// Nothing for a command that is neither "show" nor "path". Throws for a bad argument.
    std::optional<Response> answer(const Request& request) const;

private:
    /// The protocol's summary, which several parts of a response may share.
    using Summary = std::shared_ptr<nlohmann::json>;

    Response show(const Request& request) const;
    Response hosts(const Request& request) const;
    Response path(const Request& request) const;
    Response status() const;
    Response bridge(const Summary& summary) const;
    Response ports(const Summary& summary) const;
    Response counters(const Summary& summary) const;
    nlohmann::json describe_port(PortId port, nlohmann::json row) const;
    std::optional<PortId> port_in(const Request& request) const;
    Summary summarise() const;

    const Options& options_;
    dataplane::Dataplane& dataplane_;
    const Protocol& protocol_;
    const ControlCore& core_;
    Instant started_ = std::chrono::steady_clock::now();
    std::chrono::system_clock::time_point started_on_ = std::chrono::system_clock::now();
};

} // namespace meshtree::daemon
