#include "base/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <thread>

#include "covlab/covlab.hpp"

namespace covlab {
namespace {

constexpr std::size_t most_output = std::size_t{1} << 30U;
constexpr std::size_t kept_errors = 400;

struct Pipe {
  Pipe() {
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw_system_error("open", "a pipe");
    from = Descriptor(ends[0]);
    to = Descriptor(ends[1]);
  }
  Descriptor from, to;
};

std::vector<char*> pointers(Names& words) {
  std::vector<char*> result;
  for (std::string& word : words) result.push_back(word.data());
  result.push_back(nullptr);
  return result;
}

/// A process in a group of its own, which ends with this object.
class Child {
 public:
  Child(Command command, const Path& program, const std::array<int, 3>& streams) {
    for (char** entry = environ; *entry != nullptr; ++entry) {
      const std::string_view name(*entry, std::strcspn(*entry, "=") + 1);
      const auto replaces = [&](const std::string& own) { return own.starts_with(name); };
      if (std::none_of(command.environment.begin(), command.environment.end(), replaces)) {
        command.environment.emplace_back(*entry);
      }
    }
    const std::vector<char*> arguments = pointers(command.arguments);
    const std::vector<char*> environment = pointers(command.environment);
    id_ = ::fork();
    if (id_ < 0) throw_system_error("start", program);
    if (id_ > 0) {
      ::setpgid(id_, id_);
      return;
    }
    ::setpgid(0, 0);
    std::signal(SIGPIPE, SIG_DFL);
    std::signal(SIGXFSZ, SIG_DFL);
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);  // so that kill -9 of covlab leaves nothing running
    for (int k = 0; k < 3; ++k) ::dup2(streams[k], k);
    if (command.folder.empty() || ::chdir(command.folder.c_str()) == 0) {
      ::execve(program.c_str(), arguments.data(), environment.data());
    }
    constexpr std::string_view message = "it could not be started; does a script begin with #! ?";
    [[maybe_unused]] const ssize_t written = ::write(2, message.data(), message.size());
    ::_exit(127);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    ::kill(-id_, SIGKILL);
    ::waitpid(id_, nullptr, 0);
  }

  /// The process stays a zombie, which keeps its id from being used again before the kill above.
  bool has_ended(siginfo_t& how) const {
    how = {};
    return ::waitid(P_PID, id_, &how, WEXITED | WNOHANG | WNOWAIT) != 0 || how.si_pid != 0;
  }

 private:
  pid_t id_;
};

/// Waits a moment for output, and appends what came. False when there was none.
bool collect(std::array<pollfd, 2>& streams, std::array<std::string, 2>& texts, int milliseconds) {
  if (::poll(streams.data(), streams.size(), milliseconds) <= 0) return false;
  std::array<char, 65536> buffer{};
  for (std::size_t k = 0; k < streams.size(); ++k) {
    if (streams[k].revents == 0) continue;
    const ssize_t count = ::read(streams[k].fd, buffer.data(), buffer.size());
    if (count > 0) texts[k].append(buffer.data(), count);
    if (count == 0) streams[k].fd = -1;
  }
  if (texts[1].size() > kept_errors) texts[1].erase(0, texts[1].size() - kept_errors);
  if (texts[0].size() > most_output) throw std::runtime_error("the program wrote more than 1 GB");
  return true;
}

/// The program's path as it would be found from `folder`; empty when there is none.
Path find_program(const std::string& name, const Path& folder) {
  const auto usable = [](const Path& path) {
    std::error_code unknown;
    return std::filesystem::is_regular_file(path, unknown) && ::access(path.c_str(), X_OK) == 0;
  };
  if (contains(name, '/'))
    return usable(folder / name) ? std::filesystem::absolute(folder / name) : Path();
  const char* variable = std::getenv("PATH");
  std::string_view folders = variable != nullptr ? variable : "/usr/bin:/bin";
  while (!folders.empty()) {
    const std::size_t end = std::min(folders.find(':'), folders.size());
    const Path candidate = Path(folders.substr(0, end)) / name;
    if (usable(candidate)) return std::filesystem::absolute(candidate);
    folders.remove_prefix(std::min(end + 1, folders.size()));
  }
  return {};
}

}  // namespace

void require_program(const Command& command, const std::string& owner) {
  if (command.arguments.empty() || !find_program(command.arguments[0], command.folder).empty())
    return;
  reject("{}: there is no program '{}'. Install it, or give its path from the config's folder.",
         owner, command.arguments[0]);
}

std::string run_program(const Command& command, std::string_view input) {
  const std::string& name = command.arguments.at(0);
  const Path program = find_program(name, command.folder);
  if (program.empty()) throw std::runtime_error("there is no program '" + name + "'");
  // A file rather than a pipe, so that the program may seek in it or not read it at all.
  const Descriptor file(::memfd_create("input", MFD_CLOEXEC));
  write_all(file, input, "a program's input");
  ::lseek(file.get(), 0, SEEK_SET);
  Pipe out;
  Pipe errors;
  const Child child(command, program, {file.get(), out.to.get(), errors.to.get()});
  out.to = Descriptor();
  errors.to = Descriptor();

  std::array<pollfd, 2> streams{{{out.from.get(), POLLIN, 0}, {errors.from.get(), POLLIN, 0}}};
  std::array<std::string, 2> texts;
  siginfo_t how{};
  while (!child.has_ended(how)) {
    check_interrupt();
    collect(streams, texts, streams[0].fd < 0 && streams[1].fd < 0 ? 1 : 50);
  }
  while (collect(streams, texts, 0)) check_interrupt();
  if (how.si_code == CLD_EXITED && how.si_status == 0) return texts[0];
  // A scheduler signals every process of a job, and the program may have heard it first.
  if (how.si_code != CLD_EXITED) std::this_thread::sleep_for(std::chrono::milliseconds(100));
  check_interrupt();
  std::replace(texts[1].begin(), texts[1].end(), '\n', ' ');
  const std::string_view said = trim(texts[1]);
  throw std::runtime_error(
      fmt::format("'{}' {} {}{}{}", name,
                  how.si_code == CLD_EXITED ? "exited with status" : "was killed by signal",
                  how.si_status, said.empty() ? "" : ": ", said));
}

}  // namespace covlab
