#include "ports/kernel/carrier.hpp"

#include <array>
#include <charconv>
#include <string_view>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/eventfd.h>
#include <sys/mount.h>

namespace meshtree::dataplane {
namespace {

using Line = std::array<char, 32>;

/// Empty if it cannot be read.
std::string_view read_line(const Descriptor& file, Line& line) {
    const ssize_t size = pread(file.get(), line.data(), line.size(), 0);
    return {line.data(), size > 0 ? static_cast<std::size_t>(size - 1) : 0};
}

/// A sysfs shows the network namespace that mounted it, and so may have another interface of this name.
Descriptor open_counter_in(const Descriptor& sysfs, const Interface& interface) {
    const auto attribute = [&](std::string_view name) {
        const std::string path = fmt::format("class/net/{}/{}", interface.name, name);
        return Descriptor{openat(sysfs.get(), path.c_str(), O_RDONLY | O_CLOEXEC)};
    };
    Line line{};
    const bool same =
        read_line(attribute("ifindex"), line) == std::to_string(static_cast<int>(interface.index)) &&
        read_line(attribute("address"), line) == to_string(interface.mac);
    return same ? attribute("carrier_down_count") : Descriptor{};
}

Descriptor open_counter(const Interface& interface) {
    if (Descriptor counter = open_counter_in(Descriptor{open("/sys", O_PATH | O_CLOEXEC)}, interface)) {
        return counter;
    }
    // As after nsenter. This mount is attached nowhere, and ends with the descriptor.
    const Descriptor context{fsopen("sysfs", FSOPEN_CLOEXEC)};
    fsconfig(context.get(), FSCONFIG_CMD_CREATE, nullptr, nullptr, 0);
    return open_counter_in(Descriptor{fsmount(context.get(), FSMOUNT_CLOEXEC, MOUNT_ATTR_RDONLY)}, interface);
}

} // namespace

Carrier::Carrier(const Interface& interface, std::function<void()> on_loss)
    : counter_{open_counter(interface)},
      doubt_{checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "cannot open an eventfd")},
      on_loss_{std::move(on_loss)}, losses_{interface.carrier_losses.value_or(0)} {}

void Carrier::move_to(const Interface& interface) {
    // Under the same number, which another thread may be reading by.
    if (const Descriptor counter = open_counter(interface); counter && counter_) {
        dup3(counter.get(), counter_.get(), O_CLOEXEC);
    }
    losses_.store(interface.carrier_losses.value_or(0));
}

bool Carrier::send_failed() {
    Line line{};
    const std::string_view text = read_line(counter_, line);
    if (std::uint32_t count = 0; std::from_chars(text.begin(), text.end(), count).ec == std::errc{} &&
                                 note_losses(count) == Count::news) {
        on_loss_();
        return true;
    }
    // On a congested link, sends fail many at a time.
    if (const Instant now = std::chrono::steady_clock::now(); now >= quiet_until_.load()) {
        quiet_until_.store(now + std::chrono::milliseconds{1});
        doubt();
    }
    return false;
}

Carrier::Count Carrier::note_losses(std::uint32_t count) {
    std::uint32_t known = losses_.load();
    while (static_cast<std::int32_t>(count - known) > 0) {
        if (losses_.compare_exchange_weak(known, count)) {
            return Count::news;
        }
    }
    return count == known ? Count::known : Count::stale;
}

void Carrier::doubt() const {
    eventfd_write(doubt_.get(), 1);
}

void Carrier::clear_doubt() const {
    eventfd_t doubts = 0;
    eventfd_read(doubt_.get(), &doubts);
}

} // namespace meshtree::dataplane
