// A lab's one trace in the file system: a private folder with its sockets and logs. A lock on the folder says
// that the lab is up, and so ends with the lab however that dies.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "meshtree/descriptor.hpp"

namespace meshtree::lab {

class Folder {
public:
    /// Throws if the name will not do, or if something that is not the user's own folder has its path.
    explicit Folder(const std::string& lab);

    /// The labs of this user that have a folder, in order.
    static std::vector<std::string> labs();

    /// Makes the folder, or empties what a killed lab has left, and returns its lock. Empty if the lab is up.
    Descriptor claim() const;
    void remove() const;

    const std::filesystem::path& path() const { return path_; }
    std::filesystem::path supervisor_socket() const { return path_ / "lab.sock"; }
    std::filesystem::path hosts_file() const { return path_ / "hosts"; }
    std::filesystem::path socket(std::size_t node) const;
    /// In `elsewhere`, unless that is empty.
    std::filesystem::path log(std::size_t node, const std::filesystem::path& elsewhere) const;

private:
    void check_owner() const;

    std::filesystem::path path_;
};

} // namespace meshtree::lab
