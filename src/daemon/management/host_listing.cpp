#include "daemon/management/host_listing.hpp"

#include <unordered_map>

#include <fmt/compile.h>
#include <nlohmann/json.hpp>

#include "base/listing.hpp"
#include "common/json_text.hpp"
#include "daemon/core/calendar.hpp"
#include "features/rules.hpp"

namespace meshtree::daemon {
namespace {

class HostListing {
public:
    HostListing(const dataplane::Dataplane& dataplane, const Protocol& protocol, HostFilter filter)
        : dataplane_{&dataplane}, protocol_{&protocol}, filter_{filter} {}

    bool operator()(std::string& text) {
        if (next_switch_) {
            learn_switches();
            return true;
        }
        if (hosts_.empty()) {
            text += cursor_ == 0 ? "[" : "";
            read_slice();
        }
        for (std::size_t count = 0; count < hosts_per_slice && !hosts_.empty(); ++count, hosts_.pop_back()) {
            const dataplane::HostRecord& host = hosts_.back();
            if (const std::string* where = place(host.location)) {
                const auto mac = host.key.mac().bytes();
                fmt::format_to(std::back_inserter(text),
                               FMT_COMPILE(R"({}{{"mac":"{:02x}:{:02x}:{:02x}:{:02x}:{:02x}:{:02x}",)"
                                           R"("vlan":{},"static":{},{},"last_move":{}}})"),
                               std::exchange(separator_, ","), mac[0], mac[1], mac[2], mac[3], mac[4], mac[5],
                               host.key.vlan(), is_static(host), *where, last_move(host.key));
            }
        }
        const bool more = cursor_ || !hosts_.empty();
        text += more ? "" : "]";
        return more;
    }

private:
    static constexpr std::size_t hosts_per_slice = 128;

    void read_slice() {
        if (filter_.mac && filter_.vlan) {
            const HostKey key{*filter_.mac, *filter_.vlan};
            hosts_.push_back({key, dataplane_->find_host(key)});
            cursor_.reset();
        } else if (cursor_) {
            cursor_ = dataplane_->list_hosts(*cursor_, hosts_);
        }
        std::erase_if(hosts_, [this](const dataplane::HostRecord& host) {
            return (filter_.mac && host.key.mac() != filter_.mac) ||
                   (filter_.vlan && host.key.vlan() != filter_.vlan) ||
                   (filter_.port && !(is_local(host.location) && port_of(host.location) == filter_.port));
        });
    }

    std::string last_move(HostKey host) const {
        const std::optional<dataplane::HostMove> move = dataplane_->last_move(host);
        if (!move) {
            return "null";
        }
        const auto known = is_local(move->from) ? places_.end() : places_.find(index(move->from));
        return fmt::format(R"({{"time_us":{},{}}})", calendar_us(move->at),
                           known != places_.end() ? known->second : place_without_switch(move->from));
    }

    static std::string place_without_switch(Location location) {
        return fmt::format(R"("port":{},"switch_mac":null,"switch_name":null)",
                           is_local(location) ? std::to_string(port_number(port_of(location))) : "null");
    }

    bool is_static(const dataplane::HostRecord& host) const {
        return is_local(host.location) &&
               dataplane_->rules().static_port(host.key) == port_of(host.location) &&
               !protocol_->view().mesh_ports.contains(port_of(host.location));
    }

    /// Null for a host that has been flushed, or whose switch has gone, and that is waiting to be removed.
    const std::string* place(Location location) {
        if (protocol_->view().route(location).next.empty()) {
            return nullptr;
        }
        if (is_local(location) && !places_.contains(index(location))) {
            places_[index(location)] = place_without_switch(location);
        }
        const auto found = places_.find(index(location));
        return found == places_.end() ? nullptr : &found->second;
    }

    /// A few more. A protocol with no listing has every host at a port.
    void learn_switches() {
        nlohmann::json rows = nlohmann::json::array();
        const auto* listing = dynamic_cast<const Listing*>(protocol_);
        next_switch_ = listing != nullptr ? listing->list("switches", *next_switch_, rows) : std::nullopt;
        for (const nlohmann::json& other : rows) {
            places_[other.at("location")] =
                fmt::format(R"("port":null,"switch_mac":{},"switch_name":{})", json_text(other.at("mac")),
                            json_text(other.at("name")));
        }
    }

    const dataplane::Dataplane* dataplane_;
    const Protocol* protocol_;
    HostFilter filter_;
    std::unordered_map<std::size_t, std::string> places_; ///< The JSON members for each location.
    std::optional<std::size_t> next_switch_ = 0;
    std::vector<dataplane::HostRecord> hosts_;
    std::optional<std::size_t> cursor_ = 0;
    std::string_view separator_;
};

} // namespace

Response list_hosts(const dataplane::Dataplane& dataplane, const Protocol& protocol, HostFilter filter) {
    return HostListing{dataplane, protocol, filter};
}

} // namespace meshtree::daemon
