// Files are named by a switch's number, as its name may be any text.
#include "lab/folder.hpp"

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

namespace meshtree::lab {
namespace {

namespace fs = std::filesystem;

/// A lab's name is appended to this. No parent folder is made, since it would stay behind.
fs::path prefix() {
    for (const char* place : {"/run", static_cast<const char*>(std::getenv("XDG_RUNTIME_DIR"))}) {
        if (place != nullptr && access(place, W_OK) == 0) {
            return fs::path{place} / "meshtree-lab-";
        }
    }
    return fmt::format("/tmp/meshtree-{}-lab-", geteuid());
}

} // namespace

Folder::Folder(const std::string& lab) : path_{prefix() += lab} {
    constexpr std::size_t longest = 40; // A socket's path is short.
    const auto allowed = [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
    };
    if (lab.empty() || lab.size() > longest || !std::ranges::all_of(lab, allowed)) {
        throw std::invalid_argument{fmt::format(
            "'{}' cannot name a lab; use 1 to {} letters, digits, '-', '_' and '.'", lab, longest)};
    }
    check_owner();
}

void Folder::check_owner() const {
    struct stat found{};
    if (lstat(path_.c_str(), &found) == 0 && (!S_ISDIR(found.st_mode) || found.st_uid != geteuid() ||
                                              (found.st_mode & (S_IRWXG | S_IRWXO)) != 0)) {
        throw std::runtime_error{
            fmt::format("{} is not a private folder of yours; choose another --name", path_.string())};
    }
}

std::vector<std::string> Folder::labs() {
    const fs::path start = prefix();
    std::vector<std::string> names;
    for (const fs::directory_entry& entry : fs::directory_iterator{start.parent_path()}) {
        if (entry.path().native().starts_with(start.native())) {
            names.push_back(entry.path().native().substr(start.native().size()));
        }
    }
    std::ranges::sort(names);
    return names;
}

Descriptor Folder::claim() const {
    const std::string failure = fmt::format("cannot make {}", path_.string());
    for (;;) {
        if (mkdir(path_.c_str(), S_IRWXU) < 0 && errno != EEXIST) {
            checked(-1, failure);
        }
        check_owner();
        Descriptor lock{checked(open(path_.c_str(), O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC), failure)};
        if (flock(lock.get(), LOCK_EX | LOCK_NB) < 0) {
            return {};
        }
        // A lab that was going down may have removed the folder between the open and the lock.
        if (std::error_code gone; fs::equivalent(path_, fmt::format("/proc/self/fd/{}", lock.get()), gone)) {
            for (const fs::directory_entry& entry : fs::directory_iterator{path_}) {
                fs::remove_all(entry.path());
            }
            return lock;
        }
    }
}

void Folder::remove() const {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
}

fs::path Folder::socket(std::size_t node) const {
    return path_ / fmt::format("switch{}.sock", node + 1);
}

fs::path Folder::log(std::size_t node, const fs::path& elsewhere) const {
    return (elsewhere.empty() ? path_ : elsewhere) / fmt::format("switch{}.log", node + 1);
}

} // namespace meshtree::lab
