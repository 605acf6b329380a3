// A lab's switches as processes. They are children of the keeper, so their ids cannot be reused behind its
// back, and they die when it does.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "lab/folder.hpp"
#include "lab/namespaces.hpp"
#include "lab/plan.hpp"

namespace meshtree::lab {

class Daemons {
public:
    /// Starts them all, and does not wait for them.
    Daemons(const Layout& layout, const Folder& folder, const Namespaces& namespaces);
    Daemons(const Daemons&) = delete;
    Daemons& operator=(const Daemons&) = delete;
    /// Asks them to stop, and kills those that take too long.
    ~Daemons();

    /// Has taken effect when it returns, except that a new daemon is still starting.
    void act(std::size_t node, Action action);

    const std::vector<SwitchStatus>& status();

private:
    std::vector<std::string> command(std::size_t node) const;
    void start(std::size_t node, int log_mode);
    void update(std::size_t node, int wait_options);

    const Layout& layout_;
    const Folder& folder_;
    const Namespaces& namespaces_;
    std::vector<SwitchStatus> status_;
};

} // namespace meshtree::lab
