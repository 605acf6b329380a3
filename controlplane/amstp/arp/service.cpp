#include "amstp/arp/service.hpp"

#include "amstp/config.hpp"

namespace meshtree::amstp {

using Kind = Message::Kind;

ArpService::ArpService(const BridgeConfig& config, const ForwardingView& view,
                       const std::vector<Mac>& registrars, LearnedHosts& hosts)
    : transmitter_{config.mac, view, registrars}, requests_{transmitter_, hosts},
      bindings_{config, transmitter_} {
    if (config.options.get<Config>().registrar) {
        registrar_.emplace(config, transmitter_);
    }
}

void ArpService::on_host_frame(Instant now, PortId port, ByteView frame) {
    const Resolution said = read_resolution(frame);
    bindings_.on_heard(now, port, said);
    if (said.wanted) {
        requests_.add(now, port, said, frame);
    } else if (Reader{frame}.mac().is_group()) { // Announcements and duplicate detection are for all to hear.
        ++passed_;
        transmitter_.flood(port, frame);
    }
}

void ArpService::on_core_frame(Instant now, ByteView frame) {
    if (const auto message = decode_message(frame)) {
        dispatch(now, *message);
    } else {
        ++malformed_;
    }
}

void ArpService::on_registrars_changed(Instant now) {
    bindings_.review(now);
    if (registrar_) {
        registrar_->begin_handover(now);
    }
}

void ArpService::dispatch(Instant now, const Message& message) {
    if (message.kind <= Kind::query && !registrar_) {
        return;
    }
    switch (message.kind) {
    case Kind::registration:
        return registrar_->on_registration(now, message);
    case Kind::withdrawal:
        return registrar_->on_withdrawal(message);
    case Kind::query:
        return registrar_->on_query(now, message);
    case Kind::answer:
        return requests_.on_answer(message);
    case Kind::miss:
        return requests_.on_miss(message);
    case Kind::verify:
        return bindings_.on_verify(now, message);
    case Kind::moved:
        return bindings_.on_moved(message);
    }
}

Instant ArpService::advance(Instant now, Effects& effects) {
    now_ = now;
    Instant next = bindings_.run(now);
    while (const auto message = transmitter_.take_own()) {
        dispatch(now, *message);
        next = bindings_.run(now);
    }
    next = std::min({next, requests_.run(now), registrar_ ? registrar_->run(now, effects) : never});
    transmitter_.flush(effects);
    return next;
}

} // namespace meshtree::amstp
