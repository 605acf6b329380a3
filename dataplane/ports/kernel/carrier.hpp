// Finds out, without waiting, whether a send failed because the link has gone.
//
// The error does not say: a full queue, or a frame too long for the far end, gives the same one. Netlink says
// only once the kernel's rtnl lock is free, and up to a second later if both ends of a veth have the same
// ifindex. But the kernel counts an interface's lost carriers as they happen, and shows the count in sysfs
// without a lock. Its netlink messages have the count too, so each loss is news once, to whoever sees it
// first.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>

#include "meshtree/descriptor.hpp"
#include "meshtree/time.hpp"
#include "ports/kernel/netlink.hpp"

namespace meshtree::dataplane {

/// Any thread may use it.
class Carrier {
public:
    /// `on_loss` is called by a thread whose send has failed, if that is the first sign of a loss.
    Carrier(const Interface& interface, std::function<void()> on_loss);

    /// Follows another interface from now on.
    void move_to(const Interface& interface);

    /// True if the link has been lost. Otherwise the kernel will be asked, in case it knows better.
    bool send_failed();

    enum class Count : std::uint8_t { stale, known, news };
    Count note_losses(std::uint32_t count);

    /// Has the LinkMonitor ask the kernel about the link.
    void doubt() const;
    /// Readable from doubt() until clear_doubt().
    int doubt_descriptor() const { return doubt_.get(); }
    void clear_doubt() const;

private:
    Descriptor counter_; ///< Empty where no sysfs shows this interface.
    Descriptor doubt_;
    std::function<void()> on_loss_;
    std::atomic<std::uint32_t> losses_;
    std::atomic<Instant> quiet_until_{};
};

} // namespace meshtree::dataplane
