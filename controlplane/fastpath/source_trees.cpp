#include "fastpath/source_trees.hpp"

namespace meshtree::fastpath {

bool SourceTrees::requested(Epoch epoch) const {
    const auto own = trees_.find(self_);
    return own != trees_.end() && own->second.epoch == epoch;
}

void SourceTrees::request(Instant now, Epoch epoch, PortSet ports) {
    if (!requested(epoch)) {
        beacon_at_ = now + beacon_interval_;
        grow(trees_[self_] = {.shape = {self_}}, {self_, epoch, beacon_interval_}, ports);
    }
}

void SourceTrees::withdraw() {
    if (std::exchange(beacon_at_, never) != never) {
        trees_.erase(self_);
        remove_whole(self_);
    }
}

void SourceTrees::flush(Epoch epoch) {
    std::erase_if(trees_, [&](const auto& tree) { return tree.second.epoch != epoch; });
    changed_ |=
        std::erase_if(whole_, [&](const SourceTree& tree) { return !trees_.contains(tree.root); }) > 0;
}

void SourceTrees::receive(Instant now, PortId port, const TreeRequest& request, PortSet onwards) {
    const auto known = trees_.find(request.root);
    if (request.root == self_ || (known != trees_.end() && known->second.epoch == request.epoch)) {
        return tx_queue_.enqueue({port}, TreeConfirm{request.root, request.epoch, false});
    }
    if (known == trees_.end() && trees_.size() >= max_bridges) {
        return; // With no answer, the root does without.
    }
    const Duration lifetime = request.beacon_interval * 7 / 2;
    check_at_ = std::min(check_at_, now + lifetime);
    grow(trees_[request.root] = {.shape = {request.root, port},
                                 .lifetime = lifetime,
                                 .expiry = now + lifetime},
         request, onwards);
}

void SourceTrees::grow(Tree& tree, const TreeRequest& request, PortSet ports) {
    remove_whole(request.root);
    tree.epoch = request.epoch;
    tree.awaited = ports;
    ports.empty() ? finish(tree) : tx_queue_.enqueue(ports, request);
}

void SourceTrees::receive(PortId port, const TreeConfirm& confirm) {
    const auto found = trees_.find(confirm.root);
    if (found == trees_.end() || found->second.epoch != confirm.epoch ||
        !found->second.awaited.contains(port)) {
        return;
    }
    Tree& tree = found->second;
    tree.awaited.remove(port);
    tree.shape.children.set(port, confirm.joined);
    if (tree.awaited.empty()) {
        finish(tree);
    }
}

void SourceTrees::finish(const Tree& tree) {
    whole_.insert(std::ranges::lower_bound(whole_, tree.shape.root, {}, &SourceTree::root), tree.shape);
    changed_ = true;
    if (tree.shape.parent) {
        tx_queue_.enqueue({*tree.shape.parent}, TreeConfirm{tree.shape.root, tree.epoch, true});
    }
}

void SourceTrees::remove_whole(Mac root) {
    const auto found = std::ranges::equal_range(whole_, root, {}, &SourceTree::root);
    changed_ |= !found.empty();
    whole_.erase(found.begin(), found.end());
}

void SourceTrees::receive(Instant now, PortId port, const Beacon& beacon) {
    if (const auto found = trees_.find(beacon.root);
        found != trees_.end() && found->second.shape.parent == port) {
        Tree& tree = found->second;
        tree.expiry = now + tree.lifetime;
        tx_queue_.enqueue(tree.shape.children | tree.awaited, beacon);
    }
}

bool SourceTrees::run_timers(Instant now) {
    if (now >= beacon_at_) {
        // On a common tick where clocks agree, so that beacons travel together.
        beacon_at_ = now - now.time_since_epoch() % beacon_interval_ + beacon_interval_;
        const Tree& own = trees_.at(self_);
        tx_queue_.enqueue(own.shape.children | own.awaited, Beacon{self_});
    }
    if (now < check_at_) {
        return false;
    }
    check_at_ = never;
    const auto expired = [&](const auto& tree) {
        if (tree.second.expiry > now) {
            check_at_ = std::min(check_at_, tree.second.expiry);
            return false;
        }
        remove_whole(tree.first);
        return true;
    };
    return std::erase_if(trees_, expired) > 0;
}

} // namespace meshtree::fastpath
