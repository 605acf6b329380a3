// The control core's part in the ports' policies. It stands between the protocol and the table of hosts, and
// so works alike for every protocol, none of which knows of it.
//
// To a protocol, a static host is one that is heard at its port whenever the table lacks it, and is never
// idle. So it is announced to the mesh, and found by a search, as any other host is. The protocol's changes
// to its entry are kept from the table, and answered by hearing it again.
//
// The burst paths rely on the table having no host at a port whose policy refuses it.
#pragma once

#include <functional>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "features/move_log.hpp"
#include "features/policy_warnings.hpp"
#include "features/rules.hpp"
#include "worker/forwarding.hpp"

namespace meshtree::dataplane {

class PolicyManager {
public:
    using HostHandler = std::function<void(HostKey, PortId)>;

    /// `policies` are by port.
    PolicyManager(Forwarding& forwarding, std::span<const PortPolicy> policies, std::uint64_t seed,
                  PolicyWarnings::Namer name);
    PolicyManager(const PolicyManager&) = delete;

    const Rules& rules() const { return *rules_; }
    /// Returns whether that is a change, which the workers see with the next view. After a change of VLANs
    /// or a new host limit, the port's hosts must be flushed.
    bool set_policy(PortId port, const PortPolicy& policy);
    /// Forwarding::compile(), with the rules. The result must last until the next call.
    std::unique_ptr<CompiledView> compile(const ForwardingView& view);

    /// Forwarding::apply(), but static hosts stay.
    void apply(std::span<const HostChange> changes);
    /// A worker's report, on its way to the protocol. Returns whether it may go on.
    bool on_report(HostKey host, PortId port);
    /// Reports the static hosts that the protocol should hear of, a bounded number at a time.
    void report_static_hosts(const HostHandler& handle_seen);
    /// Forwarding::age_hosts(), but static hosts stay, and MAC limiters are swept.
    Instant age_hosts(Instant now, const HostHandler& handle_idle);

    /// What may leave by the port of a host's frame that the control core sends. Empty if nothing, and valid
    /// until the next call.
    std::span<const std::uint8_t> as_it_leaves(PortId port, std::span<const std::uint8_t> frame,
                                               std::uint32_t largest_frame);

    std::vector<std::string> take_warnings() { return warnings_.take(); }
    const MoveLog& moves() const { return moves_; }
    std::uint64_t flaps() const { return warnings_.flaps(); }

private:
    void adopt(Rules& rules, PortId port, const PortPolicy& policy) const;
    /// Where the table should have the port's hosts. Unknown while it learns none.
    Location home_of(PortId port) const;
    bool is_at(HostKey host, PortId port) const;
    bool is_static(HostKey host) const;
    /// From the table at once. The protocol hears of it in sweep().
    void evict(HostKey host, PortId port);
    /// If the table has its address at another of this switch's host ports.
    void evict_impostor(HostKey static_host, PortId port);
    void watch(const HostChange& change);
    void sweep(const HostHandler& handle_idle);

    Forwarding& forwarding_;
    bool workers_learn_; ///< They write the table, and the protocol has no copy.
    std::uint64_t seed_;
    PolicyWarnings warnings_;
    MoveLog moves_;
    std::shared_ptr<const Rules> rules_;
    const CompiledView* view_ = nullptr;

    Instant now_{};
    Instant next_round_{};
    bool statics_due_ = false;
    std::size_t next_static_ = 0;
    std::size_t next_limiter_ = 0;
    std::set<HostKey> disputed_;      ///< Static hosts that the protocol has tried to move or remove.
    std::vector<StaticHost> evicted_; ///< The protocol has yet to be told.
    std::vector<HostChange> allowed_;
    std::vector<std::uint8_t> leaving_;
};

} // namespace meshtree::dataplane
