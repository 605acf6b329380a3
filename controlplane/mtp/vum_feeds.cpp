#include "mtp/vum_feeds.hpp"

namespace meshtree::mtp {
namespace {

constexpr std::size_t claims_in_a_segment = (segment_capacity - vum_overhead) / claim_size;
constexpr std::size_t rows_in_a_feed_slice = 2048;

} // namespace

void VumFeeds::open(PortId port) {
    feeds_[index(port)] = {.sent = end(), .acknowledged = end(), .scan = 0};
    open_.add(port);
}

void VumFeeds::close(PortId port) {
    open_.remove(port);
    filled_.remove(port);
    requests_.remove(port);
    interrupted_.remove(port);
}

void VumFeeds::write(PortId port, Channel& channel, const ClaimTable& table, const Directory& directory) {
    Feed& feed = feeds_[index(port)];
    const auto waiting = [&] { return feed.scan != no_row ? claims_in_a_segment : end() - feed.sent; };
    std::size_t budget = rows_in_a_feed_slice;

    while (budget > 0 && (waiting() > 0 || requests_.contains(port)) &&
           channel.wants(waiting() >= claims_in_a_segment)) {
        Bytes segment;
        if (requests_.contains(port)) {
            requests_.remove(port);
            append(segment, VsatRequest{});
        }
        Vum vum;
        const auto finish_vum = [&] {
            if (!vum.claims.empty()) {
                append(segment, std::exchange(vum, {}));
            }
        };
        while (segment.size() + 2 * vum_overhead + (vum.claims.size() + 1) * claim_size <= segment_capacity) {
            const ClaimRow* row = next_row(port, table, budget);
            if (row == nullptr) {
                break;
            }
            if (const Mac owner = directory.entries()[row->owner].mac; owner != vum.owner) {
                finish_vum();
                vum.owner = owner;
            }
            vum.claims.push_back({row->host, row->stamp, row->state == ClaimRow::State::removed});
        }
        finish_vum();

        const Mark mark{feed.sent, feed.scan == no_row};
        if (!segment.empty()) {
            channel.send(std::move(segment));
            feed.in_flight.push_back(mark);
        } else if (!feed.in_flight.empty()) {
            feed.in_flight.back() = mark;
        } else {
            reach(port, mark);
        }
    }
    interrupted_.set(port, budget == 0);
}

void VumFeeds::acknowledged(PortId port, std::size_t segments) {
    auto& in_flight = feeds_[index(port)].in_flight;
    for (const Mark mark : std::span{in_flight}.first(segments)) {
        reach(port, mark);
    }
    in_flight.erase(in_flight.begin(), in_flight.begin() + static_cast<std::ptrdiff_t>(segments));
}

void VumFeeds::trim() {
    const ChangeNumber needed = std::min(agreed_, acknowledged_by(open_));
    log_.erase(log_.begin(), log_.begin() + static_cast<std::ptrdiff_t>(needed - first_));
    first_ = needed;
}

PortSet VumFeeds::in_service() const {
    PortSet ports;
    for (const PortId port : filled_) {
        ports.set(port, feeds_[index(port)].acknowledged >= agreed_);
    }
    return ports;
}

ChangeNumber VumFeeds::acknowledged_by(PortSet ports) const {
    ChangeNumber least = end();
    for (const PortId port : ports) {
        least = std::min(least, feeds_[index(port)].acknowledged);
    }
    return least;
}

/// Changes go ahead of the pass over the table.
const ClaimRow* VumFeeds::next_row(PortId port, const ClaimTable& table, std::size_t& budget) {
    Feed& feed = feeds_[index(port)];
    for (; budget > 0 && feed.sent < end(); --budget) {
        const ChangeNumber change = feed.sent++;
        const ClaimRow& row = table[log_[change - first_]];
        if (row.change == change && row.from != port) {
            return &row;
        }
    }
    for (; budget > 0 && feed.scan < table.end(); --budget) {
        if (const ClaimRow& row = table[feed.scan++]; row.state != ClaimRow::State::free) {
            return &row;
        }
    }
    if (feed.scan >= table.end()) {
        feed.scan = no_row;
    }
    return nullptr;
}

void VumFeeds::reach(PortId port, Mark mark) {
    feeds_[index(port)].acknowledged = mark.sent;
    if (mark.scanned) {
        filled_.add(port);
    }
}

} // namespace meshtree::mtp
