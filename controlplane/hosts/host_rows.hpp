// What a control core knows of each host, by host and by row number.
//
// A general hash map stops to rehash, for tens of milliseconds at a million hosts, which is longer than a
// neighbour waits for a Hello. This one has all its chains from the start, and its rows never move.
#pragma once

#include <algorithm>
#include <bit>
#include <deque>
#include <limits>
#include <utility>
#include <vector>

#include "base/mix.hpp"
#include "meshtree/host.hpp"

namespace meshtree {

using RowIndex = std::uint32_t;
inline constexpr RowIndex no_row = std::numeric_limits<RowIndex>::max();

/// A row has a `host`, and a `next` that is the table's.
template <typename Row>
class HostRows {
public:
    HostRows(std::size_t expected, std::uint64_t key)
        : heads_(std::bit_ceil(std::max<std::size_t>(expected, 1))), key_{key} {}

    RowIndex find(HostKey host) const {
        const Head& head = heads_[chain(host)];
        RowIndex row = (head.filter & filter_bit(host)) != 0 ? head.first : no_row;
        while (row != no_row && rows_[row].host != host) {
            row = rows_[row].next;
        }
        return row;
    }

    /// A blank row for a host that has none.
    RowIndex add(HostKey host) {
        RowIndex row = free_;
        if (row != no_row) {
            free_ = rows_[row].next;
        } else {
            row = static_cast<RowIndex>(rows_.size());
            rows_.emplace_back();
        }
        ++size_;
        Head& head = heads_[chain(host)];
        head.filter |= filter_bit(host);
        rows_[row] = {.host = host, .next = std::exchange(head.first, row)};
        return row;
    }

    void erase(RowIndex row) {
        Head& head = heads_[chain(rows_[row].host)];
        RowIndex* link = &head.first;
        while (*link != row) {
            link = &rows_[*link].next;
        }
        *link = rows_[row].next;
        head.filter = head.first == no_row ? 0 : head.filter;
        --size_;
        rows_[row] = {.next = std::exchange(free_, row)};
    }

    /// A row that `wanted` takes, if one of the next few thousand is. The search goes round from the last row
    /// down, so hosts that came before a flood of addresses are the last to be displaced.
    template <typename Predicate>
    RowIndex find_to_displace(Predicate wanted) {
        constexpr RowIndex longest_search = 8192;
        for (RowIndex left = std::min(end(), longest_search); left > 0; --left) {
            searched_ = (searched_ == 0 ? end() : searched_) - 1;
            if (wanted(rows_[searched_])) {
                return searched_;
            }
        }
        return no_row;
    }

    Row& operator[](RowIndex row) { return rows_[row]; }
    const Row& operator[](RowIndex row) const { return rows_[row]; }

    /// One past the highest row in use, or more.
    RowIndex end() const { return static_cast<RowIndex>(rows_.size()); }
    std::size_t size() const { return size_; }

private:
    struct Head {
        RowIndex first = no_row;
        /// A bit for each host that has joined the chain since it was empty, so that looking for a new host
        /// seldom reads a row.
        std::uint32_t filter = 0;
    };

    std::uint32_t filter_bit(HostKey host) const { return 1U << (mix(host.bits() ^ key_) >> 59); }
    std::size_t chain(HostKey host) const { return mix(host.bits() ^ key_) & (heads_.size() - 1); }

    std::vector<Head> heads_;
    std::deque<Row> rows_;
    RowIndex free_ = no_row;
    RowIndex searched_ = 0;
    std::size_t size_ = 0;
    std::uint64_t key_;
};

} // namespace meshtree
