#pragma once

#include <map>
#include <string>

namespace covlab {

std::string version();
/// covlab's own, the compiler's and the libraries'.
std::map<std::string, std::string> library_versions();
std::map<std::string, std::string> machine_facts();

}  // namespace covlab
