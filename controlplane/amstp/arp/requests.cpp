#include "amstp/arp/requests.hpp"

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;

constexpr Duration answer_timeout = 50ms; // A host would ask again after a second.
constexpr Duration kept_for = 1s;         // An answer can be taken back, if the owner turns out to have left.
constexpr std::size_t most_requests = 4096;

HostKey key_of(const Message& answer) {
    return HostKey{answer.host, answer.address.vlan};
}

} // namespace

void Requests::add(Instant now, PortId port, const Resolution& said, ByteView frame) {
    if (requests_.size() == most_requests) {
        drop_oldest();
    }
    ++counters_.held;
    const auto number = static_cast<std::uint32_t>(first_number_ + requests_.size());
    requests_.push_back(
        {now, {said.source, *said.claimed, said.tag}, *said.wanted, {frame.begin(), frame.end()}, port});
    const Message query{.kind = Message::Kind::query,
                        .address = *said.wanted,
                        .bridge = transmitter_.self(),
                        .request = number};
    if (!transmitter_.send(transmitter_.registrar_for(*said.wanted), query)) {
        flood(requests_.back(), counters_.missed);
    }
}

Requests::Request* Requests::find(const Message& message) {
    const std::uint32_t place = message.request - first_number_;
    return place < requests_.size() && requests_[place].wanted == message.address ? &requests_[place]
                                                                                  : nullptr;
}

void Requests::on_answer(const Message& answer) {
    Request* request = find(answer);
    if (request == nullptr || request->state != State::waiting) {
        return;
    }
    if (!locate(*request, answer)) {
        return flood(*request, counters_.missed);
    }
    request->state = State::answered;
    ++counters_.answered;
    // An owner in the asker's own access network has heard the request, and a reply from us in its name would
    // teach the bridges there that it is this way.
    const Location owner = hosts_.find(key_of(answer));
    if (!is_local(owner) || port_of(owner) != request->port) {
        transmitter_.send({request->port}, write_reply({answer.host, answer.address, request->asker.tag},
                                                       {.router = answer.router}, request->asker));
    }
}

/// Learns the owner's egress ABridge. Returns false if that is out of reach, or frames have shown another.
bool Requests::locate(const Request& request, const Message& answer) {
    const Location known = hosts_.find(key_of(answer));
    if (answer.host == request.asker.mac) {
        return false;
    }
    if (answer.bridge == transmitter_.self()) {
        return is_local(known);
    }
    const Location egress = transmitter_.location_of(answer.bridge);
    if (egress == Location::unknown || (known != Location::unknown && known != egress)) {
        return false;
    }
    hosts_.learn(key_of(answer), egress);
    return true;
}

void Requests::on_miss(const Message& miss) {
    if (Request* request = find(miss); request != nullptr && request->state != State::flooded) {
        flood(*request, counters_.missed);
    }
}

void Requests::flood(Request& request, std::uint64_t& counter) {
    request.state = State::flooded;
    ++counter;
    transmitter_.flood(request.port, request.frame);
}

void Requests::drop_oldest() {
    if (requests_.front().state == State::waiting) {
        flood(requests_.front(), counters_.timed_out);
    }
    requests_.pop_front();
    ++first_number_;
    waiting_from_ -= waiting_from_ > 0 ? 1 : 0;
}

Instant Requests::run(Instant now) {
    while (!requests_.empty() && now >= requests_.front().at + kept_for) {
        drop_oldest();
    }
    for (; waiting_from_ < requests_.size(); ++waiting_from_) {
        Request& request = requests_[waiting_from_];
        if (request.state != State::waiting) {
            continue;
        }
        if (now < request.at + answer_timeout) {
            return request.at + answer_timeout;
        }
        flood(request, counters_.timed_out);
    }
    return never;
}

} // namespace meshtree::amstp
