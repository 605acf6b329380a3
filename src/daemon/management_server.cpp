#include "daemon/management_server.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <sys/socket.h>

#include "common/json_text.hpp"
#include "common/management.hpp"

namespace meshtree::daemon {
namespace {

Request request_in(nlohmann::json& fields) {
    if (!fields["command"].is_string() || (fields["command"] == "show" && !fields["subject"].is_string())) {
        throw std::invalid_argument{R"(a request has a "command" and, if that is "show", a "subject")"};
    }
    Request request{.command = fields["command"]};
    if (request.command == "show") {
        request.subject = fields["subject"];
        return request;
    }
    const nlohmann::json& ports = fields["ports"];
    const auto is_port = [](const nlohmann::json& port) { return port.is_string() || port.is_number(); };
    if (!ports.is_null() && !(ports.is_array() && std::all_of(ports.begin(), ports.end(), is_port))) {
        throw std::invalid_argument{R"("ports" is an array of names or numbers)"};
    }
    for (const nlohmann::json& port : ports) {
        request.ports.push_back(port.is_string() ? port.get<std::string>() : port.dump());
    }
    return request;
}

} // namespace

ManagementServer::ManagementServer(const Listener& listener, Handler handler)
    : listener_{listener}, handler_{std::move(handler)} {
    poller_.add(listener_.descriptor(), static_cast<std::uint32_t>(listener_.descriptor()));
}

void ManagementServer::step() {
    for (const epoll_event& event : poller_.wait(Duration::zero(), 1)) {
        const auto found = clients_.find(static_cast<int>(event.data.u32));
        if (found == clients_.end()) {
            accept();
            continue;
        }
        Client& client = found->second;
        client.last_step = ++steps_;
        if (!(client.answering ? write(client) : read(client))) {
            clients_.erase(found);
        }
    }
}

void ManagementServer::accept() {
    // Stalled clients must not lock out the operator, so the one that has been still for longest gives way.
    if (clients_.size() == max_clients) {
        clients_.erase(
            std::ranges::min_element(clients_, {}, [](const auto& entry) { return entry.second.last_step; }));
    }
    if (Descriptor socket = listener_.accept()) {
        const int number = socket.get();
        poller_.add(number, static_cast<std::uint32_t>(number));
        clients_[number] = {.socket = std::move(socket), .last_step = ++steps_};
    }
}

bool ManagementServer::read(Client& client) {
    std::array<char, max_request_size> buffer;
    const ssize_t size = recv(client.socket.get(), buffer.data(), buffer.size(), 0);
    if (size < 0) {
        return errno == EAGAIN;
    }
    client.request.append(buffer.data(), static_cast<std::size_t>(size));
    const std::size_t end = client.request.find('\n');
    if (size > 0 && end == std::string::npos && client.request.size() <= max_request_size) {
        return true;
    }
    if (client.request.empty()) {
        return false;
    }

    try {
        client.rest = answer(std::string_view{client.request}.substr(0, end));
        client.unsent = fmt::format(R"({{"version":{},"result":)", management_version);
    } catch (const std::exception& error) {
        client.unsent = json_text({{"version", management_version}, {"error", error.what()}}) + '\n';
    }
    client.answering = true;
    poller_.change(client.socket.get(), static_cast<std::uint32_t>(client.socket.get()), EPOLLOUT);
    return true;
}

Answer ManagementServer::answer(std::string_view request) const {
    if (request.size() > max_request_size) {
        throw std::invalid_argument{fmt::format("a request has at most {} bytes", max_request_size)};
    }
    auto fields = nlohmann::json::parse(request, nullptr, false);
    if (!fields.is_object()) {
        throw std::invalid_argument{"a request is a JSON object on one line"};
    }
    if (fields["version"] != management_version) {
        throw std::invalid_argument{
            fmt::format("this switch takes requests of version {}; use the meshtree that came with it",
                        management_version)};
    }
    return handler_(request_in(fields));
}

bool ManagementServer::write(Client& client) {
    if (client.unsent.empty() && !client.rest(client.unsent)) {
        client.unsent += "}\n";
        client.rest = nullptr;
    }
    const ssize_t sent = send(client.socket.get(), client.unsent.data(), client.unsent.size(), MSG_NOSIGNAL);
    if (sent < 0) {
        return errno == EAGAIN;
    }
    client.unsent.erase(0, static_cast<std::size_t>(sent));
    return !client.unsent.empty() || client.rest;
}

} // namespace meshtree::daemon
