// Real daemons and hosts in network namespaces. This is a handle: the lab itself belongs to a supervisor
// process, so one program can start it and others can use it.
#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include <sys/types.h>

#include "lab/folder.hpp"
#include "lab/plan.hpp"
#include "lab/switch_state.hpp"
#include "meshtree/time.hpp"

namespace meshtree::lab {

class Lab {
public:
    /// Builds a lab and starts its daemons; wait() tells when they are ready. It goes down with this object
    /// or this process, unless keep() is called. Call it before starting any thread.
    explicit Lab(Plan plan);
    /// Uses a lab that is up, and leaves it up.
    explicit Lab(const std::string& name);
    Lab(const Lab&) = delete;
    Lab& operator=(const Lab&) = delete;
    ~Lab();

    static bool is_up(const std::string& name);

    /// Returns when all of it has gone, the remains of a killed supervisor too. False if there was nothing.
    static bool take_down(const std::string& name);

    void keep();

    const Layout& layout() const { return layout_; }
    std::filesystem::path socket(std::size_t node) const { return folder_.socket(node); }
    std::filesystem::path log(std::size_t node) const { return folder_.log(node, layout_.plan.log_folder); }
    Status status() const;
    /// Throws if the peer gives no answer.
    PeerState look_at_peer(std::size_t node) const;

    /// Cut::none mends the link.
    void cut(std::size_t link, Cut cut) const;
    void act(std::size_t node, Action action) const;

    /// Returns when the lab has converged on what works now. Throws, with the reason, if a daemon has failed
    /// or the time is up. `tick` is called between looks, and may throw to end the wait.
    void wait(Duration patience, const std::function<void()>& tick = [] {}) const;

    /// Where nsenter or setns finds a node's network namespace.
    std::string namespace_path(std::size_t node) const;

    /// Moves the calling thread into a node's network; sockets that it opened elsewhere stay where they were.
    /// For a lab in a user namespace, the first call must come before any thread is started.
    void enter(std::size_t node) const;

    /// Likewise, into the network between the switches, where relay_at() names the interfaces.
    void enter_cables() const { enter(layout_.node_count()); }

    /// Replaces this process with a command in a node, in which the hosts' names resolve.
    [[noreturn]] void execute_in(std::size_t node, std::vector<std::string> command) const;

private:
    Folder folder_;
    Layout layout_;
    Descriptor ownership_; ///< The supervisor takes the lab down when this closes.
    pid_t supervisor_ = 0;
};

} // namespace meshtree::lab
