#include "link_state/relay.hpp"

#include <algorithm>

namespace meshtree::link_state {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t longest_queue = 512;
constexpr Duration timeout = 1s;
constexpr unsigned most_tries = 4;

} // namespace

std::optional<std::uint32_t> Relay::ask(Mac target, std::vector<PortId> route, std::string_view text) {
    if (route.empty() || route.size() > Query::longest_route || text.size() > Query::largest_text ||
        waiting_.size() >= most_requests) {
        return std::nullopt;
    }
    const std::uint32_t number = next_number_++;
    waiting_[number] = {
        {.number = number, .target = target, .route = std::move(route), .text{text.begin(), text.end()}}};
    return number;
}

std::optional<Query> Relay::receive(PortId port, Query query) {
    query.route[query.hop] = port;
    if (query.hop + 1U < query.route.size()) {
        ++query.hop;
        enqueue(std::move(query));
    } else if (query.reply) {
        on_reply(query);
    } else if (query.target == self_) {
        return query;
    }
    return std::nullopt;
}

void Relay::answer(const Query& request, std::string_view text) {
    const std::size_t parts =
        std::max<std::size_t>((text.size() + Query::largest_text - 1) / Query::largest_text, 1);
    for (std::size_t part = 0; part < parts; ++part) {
        const std::string_view piece = text.substr(part * Query::largest_text, Query::largest_text);
        enqueue({.reply = true,
                 .number = request.number,
                 .target = self_,
                 .part = static_cast<std::uint8_t>(part),
                 .parts = static_cast<std::uint8_t>(parts),
                 .route{request.route.rbegin(), request.route.rend()},
                 .text{piece.begin(), piece.end()}});
    }
}

/// The parts of two replies to one request may differ, so one that is lost spoils the rest of its reply.
void Relay::on_reply(const Query& reply) {
    const auto found = waiting_.find(reply.number);
    if (found == waiting_.end() || found->second.request.target != reply.target) {
        return;
    }
    Waiting& waiting = found->second;
    if (reply.part == 0 || reply.part != waiting.next_part) {
        waiting.reply.clear();
        waiting.next_part = 0;
    }
    if (reply.part != waiting.next_part) {
        return;
    }
    waiting.reply.append(reply.text.begin(), reply.text.end());
    if (++waiting.next_part == reply.parts) {
        outcomes_.push_back({reply.number, std::move(waiting.reply)});
        waiting_.erase(found);
    }
}

void Relay::enqueue(Query query) {
    if (queue_.size() < longest_queue) {
        queue_.push_back(std::move(query));
    }
}

Instant Relay::transmit(Instant now, std::vector<OutgoingFrame>& frames) {
    Instant next = never;
    for (auto each = waiting_.begin(); each != waiting_.end();) {
        Waiting& waiting = each->second;
        if (now >= waiting.retry_at && waiting.tries++ == most_tries) {
            outcomes_.push_back({each->first});
            each = waiting_.erase(each);
            continue;
        }
        if (now >= waiting.retry_at) {
            waiting.retry_at = now + timeout;
            enqueue(waiting.request);
        }
        next = std::min(next, waiting.retry_at);
        ++each;
    }
    if (!queue_.empty() && now >= send_at_) {
        const Query& query = queue_.front();
        frames.push_back({query.route[query.hop], encode(query)});
        queue_.pop_front();
        send_at_ = now + frame_gap;
    }
    return queue_.empty() ? next : std::min(next, send_at_);
}

} // namespace meshtree::link_state
