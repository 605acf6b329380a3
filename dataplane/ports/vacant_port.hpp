// What stands at a number that has no port. A view may name a port for a moment after it has gone, and a
// worker then finds this, which is like any port without a link, in place of a test on the fast path.
#pragma once

#include "ports/port.hpp"

namespace meshtree::dataplane {

class VacantPort final : public Port {
public:
    static Port& instance() {
        static VacantPort port;
        return port;
    }

    const std::string& name() const override { return name_; }
    Mac mac() const override { return {}; }
    std::uint16_t receive_queues() const override { return 0; }
    std::uint16_t transmit_queues() const override { return 0; }
    std::uint16_t receive(std::uint16_t /*queue*/, std::span<rte_mbuf*> /*frames*/) override { return 0; }
    std::uint16_t transmit(std::uint16_t /*queue*/, std::span<rte_mbuf*> /*frames*/) override { return 0; }
    int wake_descriptor(std::uint16_t /*queue*/) const override { return -1; }
    LinkState link() override { return {}; }
    ProtocolPath* protocol_path() override { return nullptr; }
    std::map<std::string, std::uint64_t> drops() override { return {}; }

private:
    std::string name_;
};

} // namespace meshtree::dataplane
