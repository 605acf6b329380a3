// Which rows of the VSAT each neighbour has yet to get, and the VUMs that carry them.
//
// There is one log of changed rows, and each neighbour has a place in it. A new neighbour also gets a pass
// over the whole table. A VUM is made from the rows as they are when there is room to send it, so a slow
// neighbour holds back nothing but row numbers.
#pragma once

#include "mtp/claim_table.hpp"

namespace meshtree::mtp {

class VumFeeds {
public:
    explicit VumFeeds(std::size_t ports) : feeds_(ports) {}

    void set_port_count(std::size_t ports) { feeds_.resize(ports); }
    void open(PortId port);
    void close(PortId port);
    /// Sends this neighbour the whole table again.
    void rewind(PortId port) { feeds_[index(port)].scan = 0; }
    /// Asks every neighbour for the whole table.
    void request_tables() { requests_ = open_; }

    ChangeNumber log(RowIndex row) {
        log_.push_back(row);
        return end() - 1;
    }

    void write(PortId port, Channel& channel, const ClaimTable& table, const Directory& directory);
    void acknowledged(PortId port, std::size_t segments);

    /// Takes the oldest change that every neighbour in service has, if there is one.
    std::optional<std::pair<RowIndex, ChangeNumber>> take_agreed(ChangeNumber limit) {
        if (agreed_ >= limit) {
            return std::nullopt;
        }
        const ChangeNumber change = agreed_++;
        return std::pair{log_[change - first_], change};
    }
    ChangeNumber agreed_limit() const { return acknowledged_by(filled_); }
    void trim();

    /// The neighbours that have the whole table, and every change that take_agreed() has given.
    PortSet in_service() const;
    bool has(PortId port, ChangeNumber change) const {
        return filled_.contains(port) && change < feeds_[index(port)].acknowledged;
    }
    bool all_have(ChangeNumber change) const { return filled_ == open_ && change < acknowledged_by(open_); }
    std::size_t backlog(PortId port) const { return end() - feeds_[index(port)].acknowledged; }

    /// More can be done without waiting for a neighbour.
    bool busy() const { return agreed_ < agreed_limit() || !interrupted_.empty(); }

private:
    struct Mark {
        ChangeNumber sent;
        bool scanned;
    };
    struct Feed {
        ChangeNumber sent = 0; // Every change before it has been sent.
        ChangeNumber acknowledged = 0;
        RowIndex scan = no_row;
        std::vector<Mark> in_flight; // One a segment.
    };

    ChangeNumber end() const { return first_ + log_.size(); }
    ChangeNumber acknowledged_by(PortSet ports) const;
    const ClaimRow* next_row(PortId port, const ClaimTable& table, std::size_t& budget);
    void reach(PortId port, Mark mark);

    std::deque<RowIndex> log_;
    ChangeNumber first_ = 1;  // The number of log_.front().
    ChangeNumber agreed_ = 1; // The next for take_agreed().
    std::vector<Feed> feeds_; // By port.
    PortSet open_;
    PortSet filled_; // Has acknowledged a whole table.
    PortSet requests_;
    PortSet interrupted_;
};

} // namespace meshtree::mtp
