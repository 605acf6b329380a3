// A file descriptor with one owner, and the one way in which a failed system call becomes an exception.
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <unistd.h>

namespace meshtree {

class Descriptor {
public:
    Descriptor() = default;
    /// Takes ownership. A negative number makes an empty descriptor.
    explicit Descriptor(int number) : number_{number} {}
    Descriptor(Descriptor&& other) noexcept : number_{std::exchange(other.number_, -1)} {}
    Descriptor& operator=(Descriptor other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor() {
        if (number_ >= 0) {
            ::close(number_);
        }
    }

    int get() const { return number_; }
    explicit operator bool() const { return number_ >= 0; }

private:
    int number_ = -1;
};

/// Passes on the result of a system call, or throws "`failure`: <what errno says>" if it is negative.
template <typename Result>
Result checked(Result result, std::string_view failure) {
    if (result < 0) {
        const int error = errno;
        throw std::system_error{error, std::generic_category(), std::string{failure}};
    }
    return result;
}

} // namespace meshtree
