#include "ports/memif_driver.hpp"

#include <atomic>
#include <cerrno>
#include <map>
#include <mutex>
#include <thread>

#include <dlfcn.h>
#include <rte_interrupts.h>
#include <sys/socket.h>
#include <unistd.h>

namespace meshtree::dataplane {
namespace {

std::atomic<void (*)()> disconnection_handler{nullptr};

} // namespace

void on_memif_disconnection(void (*handler)()) {
    disconnection_handler = handler;
}

} // namespace meshtree::dataplane

#if MESHTREE_WRAPS_MEMIF

namespace meshtree::dataplane {
namespace {

struct Listeners {
    /// Never destroyed, as DPDK's interrupt thread outlives main().
    static Listeners& all() {
        static auto* const listeners = new Listeners;
        return *listeners;
    }

    std::mutex mutex;
    std::map<const rte_intr_handle*, std::pair<rte_intr_callback_fn, void*>> callbacks;
};

template <typename Function>
Function* original(Function& /*ours*/, const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

int socket_option(int socket, int option) {
    int value = 0;
    socklen_t size = sizeof value;
    getsockopt(socket, SOL_SOCKET, option, &value, &size);
    return value;
}

void note_listener(const rte_intr_handle* handle, rte_intr_callback_fn function, void* argument) {
    const int socket = rte_intr_fd_get(handle);
    if (socket_option(socket, SO_ACCEPTCONN) != 0 && socket_option(socket, SO_TYPE) == SOCK_SEQPACKET) {
        const std::scoped_lock lock{Listeners::all().mutex};
        Listeners::all().callbacks[handle] = {function, argument};
    }
}

void close_if_listener(const rte_intr_handle* handle) {
    std::unique_lock lock{Listeners::all().mutex};
    const auto listener = Listeners::all().callbacks.extract(handle);
    lock.unlock();
    if (!listener) {
        return;
    }
    const auto [function, argument] = listener.mapped();
    int removed = 0;
    while ((removed = rte_intr_callback_unregister(handle, function, argument)) == -EAGAIN) {
        std::this_thread::yield();
    }
    if (removed > 0) { // Or else this version of the driver has seen to it.
        close(rte_intr_fd_get(handle));
    }
}

} // namespace
} // namespace meshtree::dataplane

using namespace meshtree::dataplane;

int rte_intr_callback_register(const rte_intr_handle* intr_handle, rte_intr_callback_fn cb, void* cb_arg) {
    static auto* const next = original(rte_intr_callback_register, __func__);
    const int result = next(intr_handle, cb, cb_arg);
    if (result == 0) {
        note_listener(intr_handle, cb, cb_arg);
    }
    return result;
}

int rte_intr_callback_unregister_pending(const rte_intr_handle* intr_handle, rte_intr_callback_fn cb_fn,
                                         void* cb_arg, rte_intr_unregister_callback_fn ucb_fn) {
    static auto* const next = original(rte_intr_callback_unregister_pending, __func__);
    if (const auto handler = disconnection_handler.load()) {
        handler();
    }
    return next(intr_handle, cb_fn, cb_arg, ucb_fn);
}

void rte_intr_instance_free(rte_intr_handle* intr_handle) {
    static auto* const next = original(rte_intr_instance_free, __func__);
    close_if_listener(intr_handle);
    next(intr_handle);
}

#endif
