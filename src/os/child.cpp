// Between covlab and the program stands a keeper: a fork that only waits. It holds one end of a
// socket and covlab the other, so it hears of covlab's end even after kill -9. Then, or when the
// program ends, it kills whatever the program has started. As a fork of a process with threads, it
// may make system calls and nothing else.
#include "os/child.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

#include "os/interrupt.hpp"

namespace covlab {
namespace {

constexpr std::size_t kept_words = 400;
// A shell's exit status for a program that cannot be run, for one that is not there, and, with the
// signal's number added, for one that was killed.
constexpr int not_runnable = 126;
constexpr int not_found = 127;
constexpr int by_signal = 128;
/// The signals that come from outside. Any other is the program's own fault.
constexpr std::array from_outside{SIGKILL, SIGTERM, SIGINT,  SIGHUP, SIGQUIT,
                                  SIGXCPU, SIGXFSZ, SIGUSR1, SIGUSR2};

[[noreturn]] void throw_unavailable(std::string_view what) {
  throw Unavailable(fmt::format("{}: {}", what, std::strerror(errno)));
}

/// Without the handlers that libraries attach to a fork. LLVM's OpenMP has one that allocates, and
/// so can wait for ever on a lock that another thread held.
pid_t bare_fork() {
#if __GLIBC__ > 2 || (__GLIBC__ == 2 && __GLIBC_MINOR__ >= 34)
  return ::_Fork();
#else
  return ::fork();
#endif
}

std::vector<char*> pointers(Names& words) {
  std::vector<char*> result;
  for (std::string& word : words) result.push_back(word.data());
  result.push_back(nullptr);
  return result;
}

Names whole_environment(Names own) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view name(*entry, std::strcspn(*entry, "=") + 1);
    const auto replaces = [&](const std::string& one) { return one.starts_with(name); };
    if (std::none_of(own.begin(), own.end(), replaces)) own.emplace_back(*entry);
  }
  return own;
}

struct Launch {
  const char* program;
  const char* folder;
  std::vector<char*> arguments, environment;
  std::vector<int> streams;
};

[[noreturn]] void become_program(Launch& launch) {
  ::setpgid(0, 0);
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  std::signal(SIGPIPE, SIG_DFL);
  std::signal(SIGXFSZ, SIG_DFL);
  const auto count = static_cast<int>(launch.streams.size());
  for (int& stream : launch.streams) stream = ::fcntl(stream, F_DUPFD_CLOEXEC, count);
  for (int k = 0; k < count; ++k) ::dup2(launch.streams[k], k);
  sigset_t none;
  sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  if (*launch.folder == '\0' || ::chdir(launch.folder) == 0)
    ::execve(launch.program, launch.arguments.data(), launch.environment.data());
  constexpr std::string_view message = "does a script begin with #! ?";
  [[maybe_unused]] const ssize_t written = ::write(2, message.data(), message.size());
  ::_exit(not_found);
}

void close_from(int first) {
#ifdef SYS_close_range
  if (::syscall(SYS_close_range, first, ~0U, 0) == 0) return;
#endif
  const long last = std::min(::sysconf(_SC_OPEN_MAX), 1L << 16U);
  for (int number = first; number < last; ++number) ::close(number);
}

/// False when there are none, or the kernel does not list them.
bool kill_children() {
  std::array<char, 4096> list{};
  const int file = ::open("/proc/thread-self/children", O_RDONLY);
  const ssize_t length = file < 0 ? 0 : ::read(file, list.data(), list.size());
  ::close(file);
  pid_t id = 0;
  for (ssize_t k = 0; k < length; ++k) {
    if (list[k] == ' ' && id > 0) ::kill(id, SIGKILL);
    id = list[k] == ' ' ? 0 : 10 * id + (list[k] - '0');
  }
  return length > 0;
}

/// Returns when the program ends or the line, which is descriptor 0, is dropped. The program stays
/// a zombie, which keeps its id from being used again before its group is killed.
void wait_for_either(pid_t program) {
  sigset_t deaths;
  sigemptyset(&deaths);
  sigaddset(&deaths, SIGCHLD);
  std::array<pollfd, 2> events{
      {{0, POLLIN, 0}, {::signalfd(-1, &deaths, SFD_NONBLOCK), POLLIN, 0}}};
  while (events[0].revents == 0) {
    siginfo_t ended{};
    if (::waitid(P_ALL, 0, &ended, WEXITED | WNOHANG | WNOWAIT) != 0 || ended.si_pid == program)
      return;
    if (ended.si_pid != 0) {
      ::waitpid(ended.si_pid, nullptr, 0);
      continue;
    }
    ::poll(events.data(), events.size(), events[1].fd < 0 ? 10 : -1);
    signalfd_siginfo heard{};
    [[maybe_unused]] const ssize_t length = ::read(events[1].fd, &heard, sizeof heard);
  }
}

[[noreturn]] void become_keeper(Launch& launch, int line) {
  ::setpgid(0, 0);
  ::prctl(PR_SET_NAME, "keeper");  // so that `pkill covlab` leaves it to clear up
  ::prctl(PR_SET_CHILD_SUBREAPER, 1);
  std::signal(SIGCHLD, SIG_DFL);
  const pid_t program = bare_fork();
  if (program == 0) become_program(launch);
  int status = W_EXITCODE(not_runnable, 0);
  ::dup2(line, 0);
  close_from(1);
  if (program > 0) {
    ::setpgid(program, program);
    wait_for_either(program);
    ::kill(-program, SIGKILL);
    ::kill(program, SIGKILL);
    ::waitpid(program, &status, 0);
    // Those that left the group have come to the keeper, as their parents died.
    while (kill_children()) ::waitpid(-1, nullptr, 0);
  }
  ::send(0, &status, sizeof status, MSG_NOSIGNAL);
  ::_exit(0);
}

}  // namespace

Pipe::Pipe() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw_unavailable("cannot open a pipe");
  from = Descriptor(ends[0]);
  to = Descriptor(ends[1]);
}

Child::Child(const Command& command, const std::vector<int>& streams)
    : name_(command.arguments.at(0)) {
  const Path program = find_program(name_, command.folder);
  if (program.empty()) throw Unavailable("there is no program '" + name_ + "'");
  Names arguments = command.arguments;
  Names environment = whole_environment(command.environment);
  Launch launch{program.c_str(), command.folder.c_str(), pointers(arguments), pointers(environment),
                streams};
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw_unavailable("cannot open a socket");
  line_ = Descriptor(ends[0]);
  const Descriptor far_end(ends[1]);
  // The keeper hears no signal, so a scheduler's or a terminal's cannot end it before its work.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  ::pthread_sigmask(SIG_SETMASK, &all, &before);
  keeper_ = bare_fork();
  if (keeper_ == 0) become_keeper(launch, far_end.get());
  ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
  if (keeper_ < 0) throw_unavailable("cannot start '" + name_ + "'");
}

Child::~Child() {
  ::shutdown(line_.get(), SHUT_WR);
  ::kill(keeper_, SIGCONT);
  while (::waitpid(keeper_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

std::optional<int> Child::status(int milliseconds) {
  pollfd line{line_.get(), POLLIN, 0};
  if (status_ || ::poll(&line, 1, milliseconds) <= 0) return status_;
  int told = 0;
  // A keeper that was killed takes the program with it.
  return status_ =
             ::read(line.fd, &told, sizeof told) == sizeof told ? told : W_EXITCODE(0, SIGKILL);
}

void Child::fail(const std::string& last_words) {
  check_interrupt();  // a scheduler signals every process of a job
  const int how = status_.value();
  const int code = WIFEXITED(how) ? WEXITSTATUS(how) : 0;
  const int signal = WIFEXITED(how) ? code - by_signal : WTERMSIG(how);
  const auto message = [&](const std::string& what) {
    return fmt::format("'{}' {}{}{}", name_, what, last_words.empty() ? "" : ": ", last_words);
  };
  if (contains(from_outside, signal))
    throw Unavailable(message(fmt::format("was killed by signal {}", signal)));
  if (code == not_runnable || code == not_found) throw Unavailable(message("could not start"));
  throw std::runtime_error(message(WIFEXITED(how) ? fmt::format("exited with status {}", code)
                                                  : fmt::format("crashed with signal {}", signal)));
}

void LastWords::add(std::string_view more) {
  tail_ += more;
  if (tail_.size() > kept_words) tail_.erase(0, tail_.size() - kept_words);
}

std::string LastWords::text() const {
  std::string line = tail_;
  std::replace(line.begin(), line.end(), '\n', ' ');
  return std::string(trim(line));
}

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

std::string read_some(int pipe) {
  std::array<char, 65536> buffer;
  const ssize_t count = ::read(pipe, buffer.data(), buffer.size());
  return {buffer.data(), static_cast<std::size_t>(std::max<ssize_t>(count, 0))};
}

}  // namespace covlab
