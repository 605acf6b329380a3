// What the control core notes of each port beside the protocol: when it last changed, and why a Meshtree
// switch at its far end does not join the mesh.
#pragma once

#include <utility>

#include "edge/mismatch_detector.hpp"
#include "protocols/module.hpp"

namespace meshtree::daemon {

class PortWatch {
public:
    struct Change {
        std::int64_t time_us = 0;
        const char* what = "";
    };

    PortWatch(const protocols::Module& module, const BridgeConfig& config);

    void reconfigure(const BridgeConfig& config);
    void on_link(Instant now, PortId port, bool up);
    void on_view(Instant now, const ForwardingView& view);
    /// For a protocol frame at a port that is not in the mesh, whether or not the filter admits it.
    void on_frame(Instant now, PortId port, ByteView frame, bool key_mismatch);
    /// Whether a port with a key mismatch is to listen afresh, and so become a host port. It says so once.
    bool take_restart(PortId port);
    /// Ends the mismatches that are no longer heard. Call it now and then.
    void age(Instant now);

    const Change& last_change(PortId port) const { return changes_[index(port)]; }
    const std::optional<edge::Mismatch>& mismatch(PortId port) const { return mismatches_[index(port)]; }
    /// Whether a mismatch has come or gone since the last call.
    bool take_news() { return std::exchange(news_, false); }

private:
    void note_change(Instant now, PortId port, const char* what);
    void forget(Instant now, PortId port);
    void update(Instant now, PortId port);

    bool meshed_;
    edge::MismatchDetector detector_;
    std::array<Change, max_ports> changes_;
    std::array<std::optional<edge::Mismatch>, max_ports> mismatches_;
    PortSet declared_hosts_;
    PortSet up_;
    PortSet hosts_;
    PortSet mesh_;
    PortSet restarted_;
    bool news_ = false;
};

} // namespace meshtree::daemon
