#include "amstp/forest.hpp"

#include <utility>

#include "amstp/codec.hpp"
#include "amstp/config.hpp"

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;

// An instance is without a root for a moment after many a failure, and should keep its location and its
// hosts.
constexpr Duration linger = 50ms;
// Longer than it takes to give up a neighbour that acknowledges nothing, which would be the better remedy.
constexpr Duration longest_query = 15s;

} // namespace

Forest::Forest(const BridgeConfig& config)
    : core_{.self{config.priority, config.mac},
            .max_hops = config.options.get<Config>().max_hops,
            .registrar = config.options.get<Config>().registrar},
      base_{core_} {
    reconfigure(config);
    draft_.address = HostKey{config.mac};
    touch(*add(core_.self));
    slots_.front().name = config.name;
}

template <typename Change>
void Forest::change_all(Change change) {
    change(base_);
    base_touched_ = true;
    for (std::size_t slot = 0; slot < slots_.size(); ++slot) {
        if (slots_[slot].instance) {
            change(*slots_[slot].instance);
            touch(static_cast<SlotIndex>(slot));
        }
    }
}

void Forest::reconfigure(const BridgeConfig& config) {
    core_.self.priority = config.priority;
    core_.statuses.resize(config.ports.size());
    core_.neighbours.resize(config.ports.size());
    queues_.resize(config.ports.size());
    for (const PortId port : PortSet::first(config.ports.size())) {
        core_.statuses[index(port)].identifier =
            stp::port_identifier(config.ports[index(port)].priority, port);
    }
    change_all([](Instance& instance) { instance.reconfigure(); });
}

void Forest::set_cost(PortId port, stp::PathCost cost) {
    if (std::exchange(core_.statuses[index(port)].path_cost, cost) != cost) {
        change_all([](Instance& instance) { instance.reconfigure(); });
    }
}

void Forest::open(PortId port, Core::Neighbour neighbour, stp::PathCost cost) {
    core_.ports.add(port);
    core_.neighbours[index(port)] = neighbour;
    core_.statuses[index(port)].path_cost = cost;
    reset(port);
}

void Forest::close(PortId port) {
    core_.ports.remove(port);
    reset(port);
}

void Forest::reset(PortId port) {
    core_.statuses[index(port)].enabled = core_.ports.contains(port);
    queues_[index(port)] = {};
    change_all([port](Instance& instance) { instance.reset(port); });
}

void Forest::receive(PortId port, const Record& record) {
    ++counters_.records_received;
    if (record.base) {
        base_.receive(port, record);
        base_touched_ = true;
        return;
    }
    const auto known = by_root_.find(record.distance.root.mac.number());
    if (const auto slot = known != by_root_.end() ? known->second : add(record.distance.root)) {
        slots_[*slot].instance->receive(port, record);
        touch(*slot);
        return;
    }
    ++counters_.records_refused;
    if (auto& refused = queues_[index(port)].refused; record.query && refused.size() < max_instances) {
        refused.push_back(record.distance.root);
    }
}

void Forest::receive_name(Mac root, const std::string& name) {
    if (const auto known = by_root_.find(root.number()); known != by_root_.end() && known->second != 0) {
        slots_[known->second].name = name;
    }
}

void Forest::set_rooted(bool rooted) {
    if (std::exchange(rooted_, rooted) != rooted) {
        slots_.front().instance->set_rooted(rooted);
        touch(0);
    }
}

std::optional<Forest::SlotIndex> Forest::add(BridgeId root) {
    if (free_.empty()) {
        if (slots_.size() == max_instances) {
            return std::nullopt;
        }
        free_.push_back(static_cast<SlotIndex>(slots_.size()));
        slots_.emplace_back();
        roots_.emplace_back();
    }
    const SlotIndex slot = free_.back();
    free_.pop_back();
    slots_[slot].instance = std::make_unique<Instance>(core_, root);
    by_root_.emplace(root.mac.number(), slot);
    roots_[slot] = HostKey{root.mac};
    roots_changed_ = true;
    return slot;
}

void Forest::remove(SlotIndex slot) {
    const Mac root = slots_[slot].instance->root().mac;
    by_root_.erase(root.number());
    news_.registrars |= std::erase(registrars_, root) != 0;
    news_.departed.push_back(remote_location(slot));
    retired_.push_back(slot);
    slots_[slot] = {};
    roots_[slot] = {};
    --waiting_;
    roots_changed_ = true;
}

void Forest::recycle() {
    free_.insert(free_.end(), retired_.begin(), retired_.end());
    retired_.clear();
}

void Forest::touch(SlotIndex slot) {
    if (!std::exchange(slots_[slot].touched, true)) {
        touched_.push_back(slot);
    }
}

void Forest::run(Instant now, ForwardingView& view, Effects& effects) {
    if (std::exchange(base_touched_, false)) {
        const PortSet before = base_.route().next;
        base_.run(now);
        news_.trees |= base_.route().next != before;
        note_waiting(now, base_waiting_, !base_.awaited().empty());
    }
    view.routes.resize(index(end()));
    for (const SlotIndex slot : touched_) {
        run_slot(now, slot, view, effects);
    }
    touched_.clear();
    if (now >= deadline()) {
        audit(now);
    }
    publish(view, effects);
}

void Forest::run_slot(Instant now, SlotIndex slot, ForwardingView& view, Effects& effects) {
    Slot& state = slots_[slot];
    Instance& instance = *state.instance;
    state.touched = false;
    for (const PortId port : instance.run(now)) {
        queues_[index(port)].slots.push_back(slot);
    }
    note_waiting(now, state.waiting, !instance.awaited().empty() || (slot != 0 && !instance.reaches_root()));

    const Location location = remote_location(slot);
    if (Route& route = view.routes[index(location)]; route != instance.route()) {
        news_.trees |= route.next != instance.route().next;
        route = instance.route();
        effects.routes.push_back(location);
        effects.view_changed = true;
    }
    if (const PortSet branches = instance.branches(); branches != draft_.branches[slot]) {
        draft_.branches.set(slot, branches);
        draft_changed_ = true;
    }

    if (std::exchange(state.registrar, instance.registrar()) != instance.registrar()) {
        if (std::erase(registrars_, instance.root().mac) == 0) {
            registrars_.push_back(instance.root().mac);
        }
        news_.registrars = true;
    }
}

void Forest::note_waiting(Instant now, bool& waiting, bool now_waiting) {
    if (now_waiting && waiting_ == 0) {
        audit_at_ = now + linger;
    }
    waiting_ -= std::exchange(waiting, now_waiting) ? 1 : 0;
    waiting_ += now_waiting ? 1 : 0;
}

void Forest::audit(Instant now) {
    audit_at_ = now + linger / 4;
    const auto check = [&](const Instance& instance) {
        if (now - instance.since() > longest_query) {
            news_.unresponsive = news_.unresponsive | instance.awaited();
        }
    };
    check(base_);
    for (std::size_t slot = 0; slot < slots_.size(); ++slot) {
        if (slots_[slot].waiting) {
            const Instance& instance = *slots_[slot].instance;
            check(instance);
            if (slot != 0 && instance.vacant() && now - instance.since() >= linger) {
                remove(static_cast<SlotIndex>(slot));
            }
        }
    }
}

void Forest::publish(ForwardingView& view, Effects& effects) {
    if (std::exchange(roots_changed_, false)) {
        draft_.roots = std::make_shared<InstanceRoots>(roots_);
        draft_changed_ = true;
    }
    draft_changed_ |= std::exchange(draft_.resolves, !registrars_.empty()) == registrars_.empty();
    if (std::exchange(draft_changed_, false)) {
        view.extension = std::make_shared<AmstpView>(draft_);
        effects.view_changed = true;
    }
}

bool Forest::settled() const {
    for (const PortId port : core_.ports) {
        if (has_records(port)) {
            return false;
        }
    }
    return waiting_ == 0;
}

bool Forest::has_records(PortId port) const {
    const Queue& queue = queues_[index(port)];
    return base_.has_record(port) || !queue.slots.empty() || !queue.refused.empty();
}

Bytes Forest::take_records(PortId port, bool just_one) {
    constexpr std::size_t longest = record_size + 1 + max_name_size;
    Queue& queue = queues_[index(port)];
    Bytes records;
    records.reserve(
        std::min(segment_capacity, just_one ? longest : queue.slots.size() * record_size + longest));
    while (has_records(port) && (just_one ? records.empty() : records.size() + longest <= segment_capacity)) {
        std::string_view name;
        Record record;
        if (base_.has_record(port)) {
            record = base_.take_record(port);
        } else if (!queue.refused.empty()) { // Ahead of anything that we may since have to say of them.
            record = {.distance{queue.refused.back()}, .reply = true};
            queue.refused.pop_back();
        } else {
            const Slot& slot = slots_[queue.slots.front()];
            name = slot.instance->introduces(port) ? slot.name : name;
            record = slot.instance->take_record(port);
            queue.slots.pop_front();
        }
        append(records, record, name);
        ++counters_.records_sent;
        counters_.queries_sent += record.query ? 1 : 0;
    }
    return records;
}

const Instance* Forest::at(Location location) const {
    const std::size_t slot = index(location) - first_remote_location;
    return slot < slots_.size() ? slots_[slot].instance.get() : nullptr;
}

Location Forest::location_of(Mac root) const {
    const auto found = by_root_.find(root.number());
    return found == by_root_.end() ? Location::unknown : remote_location(found->second);
}

std::string_view Forest::name_of(Mac root) const {
    const auto found = by_root_.find(root.number());
    return found == by_root_.end() ? std::string_view{} : slots_[found->second].name;
}

std::size_t Forest::others_reached() const {
    return static_cast<std::size_t>(std::ranges::count_if(std::span{slots_}.subspan(1), [](const Slot& slot) {
        return slot.instance && slot.instance->reaches_root();
    }));
}

PortSet Forest::transit_neighbours() const {
    PortSet ports;
    for (std::size_t slot = 1; slot < slots_.size(); ++slot) {
        ports = ports | draft_.branches[slot];
    }
    return ports;
}

bool Forest::reaches(Mac root) const {
    const Instance* instance = at(location_of(root));
    return instance != nullptr && instance->reaches_root();
}

} // namespace meshtree::amstp
