#include "edge/mismatch_detector.hpp"

#include "edge/segment.hpp"
#include "link/adjacency.hpp"

namespace meshtree::edge {
namespace {

/// Longer than the edge's own, so that a warning does not come and go with a busy machine.
constexpr Duration proof_lifetime = 2 * lifetime;

} // namespace

MismatchDetector::MismatchDetector(std::string_view protocol, Duration hello_interval)
    : protocol_{protocol},
      hello_lifetime_{proof_lifetime + 2 * (link::listening_time(hello_interval) + hello_interval)} {}

void MismatchDetector::on_frame(Instant now, PortId port, ByteView frame, std::string_view speaks,
                                bool key_mismatch) {
    Port& state = ports_[index(port)];
    if (!speaks.empty()) {
        state.protocol = speaks;
        state.protocol_until = now + hello_lifetime_;
        return;
    }
    const auto message = decode(frame);
    if (const auto* probe = std::get_if<Probe>(&message); probe != nullptr && probe->proof) {
        state.proof = {.from = probe->from, .name = probe->name};
        state.proof_until = now + proof_lifetime;
        state.key_mismatch_until = key_mismatch ? state.proof_until : Instant{};
    }
}

std::optional<Mismatch> MismatchDetector::find(Instant now, PortId port, bool declared_host) const {
    using enum Mismatch::Kind;
    const Port& state = ports_[index(port)];
    const bool speaks = now < state.protocol_until;
    if (now >= state.proof_until) {
        return std::nullopt;
    }
    if (declared_host) {
        return speaks && state.protocol == protocol_ ? std::optional{Mismatch{role, state.proof}}
                                                     : std::nullopt;
    }
    if (now < state.key_mismatch_until) {
        return Mismatch{key, state.proof};
    }
    return speaks && state.protocol != protocol_
               ? std::optional{Mismatch{protocol, state.proof, state.protocol}}
               : std::nullopt;
}

} // namespace meshtree::edge
