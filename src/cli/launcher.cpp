// bin/covlab of the self-contained archive. It is linked statically, and starts the program under
// the archive's own loader and libraries. os/installation.cpp undoes its changes to the
// environment, so that they do not reach the programs that covlab starts.
#include <sys/auxv.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <string>
#include <vector>

namespace {

std::filesystem::path own_path() {
  std::error_code error;
  const std::filesystem::path linked = std::filesystem::canonical("/proc/self/exe", error);
  if (!error) return linked;
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel hands the path over as a number
  return std::filesystem::canonical(reinterpret_cast<const char*>(::getauxval(AT_EXECFN)), error);
}

}  // namespace

int main(int argc, char** argv) {
  const std::filesystem::path own = own_path();
  const std::filesystem::path libraries = own.parent_path().parent_path() / "lib";
  ::setenv("COVLAB_LAUNCHER", own.c_str(), 1);
  // A library that the host preloads was built for the host's C library.
  if (const char* preloaded = std::getenv("LD_PRELOAD")) {
    ::setenv("COVLAB_LD_PRELOAD", preloaded, 1);
    ::unsetenv("LD_PRELOAD");
  }
  // The loader would split a folder's name at a colon, so it is told to look beside the program.
  std::vector<std::string> words{
      libraries / "loader",          "--inhibit-cache",   "--library-path", "$ORIGIN", "--argv0",
      argc > 0 ? argv[0] : "covlab", libraries / "covlab"};
  for (int k = 1; k < argc; ++k) words.emplace_back(argv[k]);
  std::vector<char*> pointers(words.size() + 1);
  for (std::size_t k = 0; k < words.size(); ++k) pointers[k] = words[k].data();
  ::execv(pointers[0], pointers.data());
  std::fprintf(stderr,
               "covlab: cannot start %s: %s. Keep the archive's folder whole, and link to its "
               "bin/covlab in place of copying that.\n",
               pointers[0], std::strerror(errno));
  return 1;
}
