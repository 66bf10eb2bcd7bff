#include "os/versions.hpp"

#include <sys/utsname.h>

#include <boost/version.hpp>
#include <fstream>
#include <thread>

#include "base/text.hpp"

namespace covlab {

std::string version() { return COVLAB_VERSION; }

std::map<std::string, std::string> library_versions() {
  return {{"covlab", version()},
          {"source", source_checksum()},
          {"compiler", COVLAB_COMPILER},
          {"eigen", COVLAB_EIGEN},
          {"ceres", COVLAB_CERES},
          {"highway", COVLAB_HIGHWAY},
          {"boost", fmt::format("{}.{}", BOOST_VERSION / 100000, BOOST_VERSION / 100 % 1000)}};
}

std::map<std::string, std::string> machine_facts() {
  utsname system{};
  uname(&system);
  std::map<std::string, std::string> facts{
      {"system", fmt::format("{} {}", &system.sysname[0], &system.machine[0])},
      {"cores", std::to_string(std::thread::hardware_concurrency())}};
  std::ifstream processors("/proc/cpuinfo");
  for (std::string line; std::getline(processors, line);) {
    if (!line.starts_with("model name")) continue;
    facts["processor"] = trim(std::string_view(line).substr(line.find(':') + 1));
    break;
  }
  return facts;
}

std::string host_name() {
  utsname system{};
  uname(&system);
  return &system.nodename[0];
}

}  // namespace covlab
