#include "daemon/metrics/server.hpp"

#include <cstring>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>
#include <microhttpd.h>
#include <netdb.h>

#include "common/safe_text.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::daemon {
namespace {

constexpr unsigned most_connections = 64;
constexpr unsigned most_from_one_address = 16;
constexpr unsigned idle_seconds = 10;

/// Made here, since the library would not say why it could not.
Descriptor listen_on(const Endpoint& endpoint, bool free_bind) {
    const addrinfo hints{.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (getaddrinfo(endpoint.address.c_str(), std::to_string(endpoint.port).c_str(), &hints, &found) != 0) {
        throw std::runtime_error{fmt::format("{} is no address; correct --metrics", endpoint.text())};
    }
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> place{found, freeaddrinfo};
    Descriptor listener{socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
    const int yes = 1;
    if (!listener || setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) < 0 ||
        (free_bind && setsockopt(listener.get(), IPPROTO_IP, IP_FREEBIND, &yes, sizeof yes) < 0) ||
        bind(listener.get(), place->ai_addr, place->ai_addrlen) < 0 ||
        listen(listener.get(), most_connections) < 0) {
        throw std::runtime_error{
            fmt::format("cannot serve metrics on {}: {}; give --metrics another port or address",
                        endpoint.text(), std::strerror(errno))};
    }
    return listener;
}

MHD_Result reply(MHD_Connection* connection, unsigned status, std::string body) {
    const std::unique_ptr<MHD_Response, decltype(&MHD_destroy_response)> response{
        MHD_create_response_from_buffer(body.size(), body.data(), MHD_RESPMEM_MUST_COPY),
        MHD_destroy_response};
    if (!response) {
        return MHD_NO;
    }
    MHD_add_response_header(response.get(), MHD_HTTP_HEADER_CONTENT_TYPE,
                            "text/plain; version=0.0.4; charset=utf-8");
    MHD_add_response_header(response.get(), MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    return MHD_queue_response(connection, status, response.get());
}

MHD_Result serve(void* page, MHD_Connection* connection, const char* path, const char* method,
                 const char* /*version*/, const char* /*upload*/, std::size_t* /*size*/, void** /*state*/) {
    try {
        if (std::string_view{path} != "/metrics") {
            return reply(connection, MHD_HTTP_NOT_FOUND, "The metrics are at /metrics.\n");
        }
        if (std::string_view{method} != "GET" && std::string_view{method} != "HEAD") {
            return reply(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Use GET.\n");
        }
        return reply(connection, MHD_HTTP_OK, (*static_cast<const MetricsServer::Page*>(page))());
    } catch (const std::exception& error) {
        return reply(connection, MHD_HTTP_SERVICE_UNAVAILABLE, safe_text(error.what()) + '\n');
    }
}

MHD_Daemon* start(const Descriptor& listener, MetricsServer::Page& page) {
    // The library closes the descriptor that it is given.
    MHD_Daemon* const server =
        MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD, 0, nullptr, nullptr, serve, &page,    //
                         MHD_OPTION_LISTEN_SOCKET, fcntl(listener.get(), F_DUPFD_CLOEXEC, 0), //
                         MHD_OPTION_CONNECTION_LIMIT, most_connections,                       //
                         MHD_OPTION_PER_IP_CONNECTION_LIMIT, most_from_one_address,           //
                         MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds, MHD_OPTION_END);
    if (server == nullptr) {
        throw std::runtime_error{
            "cannot start the metrics server; free some memory, or raise the limit on processes"};
    }
    return server;
}

} // namespace

MetricsServer::MetricsServer(const Endpoint& endpoint, bool free_bind, Page page)
    : page_{std::move(page)}, server_{start(listen_on(endpoint, free_bind), page_)} {}

MetricsServer::~MetricsServer() {
    MHD_stop_daemon(server_);
}

} // namespace meshtree::daemon
