#include "os/installation.hpp"

#include <fcntl.h>
#include <iconv.h>
#include <sys/prctl.h>

#include <cstdint>
#include <cstdlib>
#include <optional>

#include "base/text.hpp"

namespace covlab {
namespace {

Path& launcher() {
  static Path path;
  return path;
}

std::optional<std::string> take_variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr) return {};
  std::string kept = value;
  ::unsetenv(name);
  return kept;
}

/// The C library reads GCONV_PATH once, when the first converter is opened.
void load_encodings(const Path& folder) {
  const auto hosts = take_variable("GCONV_PATH");
  // A colon would split the path, so such a folder is named by a descriptor, which stays open.
  const std::string path =
      contains(folder.string(), ':')
          ? fmt::format("/proc/self/fd/{}", ::open(folder.c_str(), O_PATH | O_CLOEXEC))
          : folder.string();
  ::setenv("GCONV_PATH", path.c_str(), 1);
  iconv_t first = iconv_open("UTF-8", "WCHAR_T");
  if (reinterpret_cast<std::intptr_t>(first) != -1) iconv_close(first);
  ::unsetenv("GCONV_PATH");
  if (hosts) ::setenv("GCONV_PATH", hosts->c_str(), 1);
}

}  // namespace

void settle_in() {
  const auto path = take_variable("COVLAB_LAUNCHER");
  if (!path) return;
  launcher() = *path;
  ::prctl(PR_SET_NAME, "covlab");  // and not the loader's
  if (const auto preloaded = take_variable("COVLAB_LD_PRELOAD"))
    ::setenv("LD_PRELOAD", preloaded->c_str(), 1);
  load_encodings(launcher().parent_path().parent_path() / "lib" / "gconv");
}

Path own_program() {
  return launcher().empty() ? std::filesystem::read_symlink("/proc/self/exe") : launcher();
}

}  // namespace covlab
