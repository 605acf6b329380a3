// Rows by address, up to a limit, and a sweep that visits them all a slice at a time.
#pragma once

#include "amstp/arp/address.hpp"
#include "hosts/host_rows.hpp"
#include "meshtree/time.hpp"

namespace meshtree::amstp {

/// A host may well have an IPv4 address and three of IPv6.
inline constexpr std::size_t addresses_a_host = 4;

template <typename Value>
class AddressTable {
public:
    /// Each row is swept about once in a `period`.
    AddressTable(std::size_t max_hosts, std::uint64_t key, Duration period)
        : rows_{max_hosts / 2, key}, limit_{max_hosts * addresses_a_host}, key_{key}, period_{period} {}

    Value* find(const Address& address) {
        const RowIndex row = rows_.find(key_of(address));
        return row != no_row && rows_[row].address == address ? &rows_[row].value : nullptr;
    }

    /// A blank value if the address is new. Null if there is no room for it.
    Value* find_or_add(Instant now, const Address& address) {
        RowIndex row = rows_.find(key_of(address));
        if (row == no_row && rows_.size() < limit_) {
            row = rows_.add(key_of(address));
            rows_[row].address = address;
            due_ = std::min(due_, now + period_);
        }
        return row != no_row && rows_[row].address == address ? &rows_[row].value : nullptr;
    }

    /// Of an address that is there.
    void erase(const Address& address) { rows_.erase(rows_.find(key_of(address))); }

    /// Every row is to be visited soon.
    void hurry(Instant now) {
        if (rows_.size() != 0) {
            due_ = unswept_ == 0 ? now : due_;
            unswept_ = rows_.end();
        }
    }

    /// `visit(address, value)` may erase its row, and returns whether it sent a frame. Few are sent at a
    /// time, since every ABridge may be sending to the same registrar.
    template <typename Visit>
    void sweep(Instant now, Visit visit) {
        if (now < due_) {
            return;
        }
        unswept_ = unswept_ == 0 ? rows_.end() : unswept_;
        for (unsigned seen = 0, sent = 0; unswept_ != 0 && seen < 1024 && sent < 8; ++seen, --unswept_) {
            cursor_ = cursor_ + 1 < rows_.end() ? cursor_ + 1 : 0;
            if (Row& row = rows_[cursor_]; row.host != HostKey{}) {
                sent += visit(Address{row.address}, row.value) ? 1 : 0;
            }
        }
        const Instant next_pass = rows_.size() == 0 ? never : now + period_;
        due_ = unswept_ != 0 ? now + std::chrono::milliseconds{10} : next_pass;
    }

    /// Calls `visit(address, value)` for the rows from `first` to `last`. Returns whether there are more.
    template <typename Visit>
    bool list(std::uint64_t first, std::uint64_t last, Visit visit) const {
        for (std::uint64_t at = first; at < std::min<std::uint64_t>(last, rows_.end()); ++at) {
            if (const Row& row = rows_[static_cast<RowIndex>(at)]; row.host != HostKey{}) {
                visit(row.address, row.value);
            }
        }
        return last < rows_.end();
    }

    Instant deadline() const { return due_; }
    bool sweeping() const { return unswept_ != 0; }
    std::size_t size() const { return rows_.size(); }

private:
    struct Row {
        HostKey host; // A keyed hash of the address, never zero. Of two with one hash, the second is refused.
        RowIndex next = no_row;
        Address address;
        Value value;
    };

    HostKey key_of(const Address& address) const { return HostKey::from_bits(address.hash(key_) | 1); }

    HostRows<Row> rows_;
    std::size_t limit_;
    std::uint64_t key_;
    Duration period_;
    Instant due_ = never;
    RowIndex cursor_ = 0;
    RowIndex unswept_ = 0;
};

} // namespace meshtree::amstp
