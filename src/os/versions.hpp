#pragma once

#include <map>
#include <string>

namespace covlab {

std::string version();
/// Of the files in src/. The build makes this function.
const char* source_checksum();
/// covlab's own, the compiler's and the libraries'.
std::map<std::string, std::string> library_versions();
std::map<std::string, std::string> machine_facts();
std::string host_name();

}  // namespace covlab
