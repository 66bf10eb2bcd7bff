#include "os/process.hpp"

#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <functional>

#include "os/child.hpp"
#include "os/interrupt.hpp"

namespace covlab {
namespace {

/// A file rather than a pipe, so that the program may seek in it or not read it at all.
Descriptor file_of(std::string_view input) {
  Descriptor file(::memfd_create("input", MFD_CLOEXEC));
  try {
    write_all(file, input, "a program's input");
  } catch (const std::runtime_error& error) {
    throw Unavailable(error.what());
  }
  ::lseek(file.get(), 0, SEEK_SET);
  return file;
}

/// A program that has run to its end.
struct Finished {
  /// `hear` receives its standard error, piece by piece.
  Finished(const Command& command, std::string_view input,
           const std::function<void(std::string_view)>& hear)
      : file(file_of(input)), child(command, {file.get(), out.to.get(), errors.to.get()}) {
    std::array<pollfd, 3> events{
        {{out.from.get(), POLLIN, 0}, {errors.from.get(), POLLIN, 0}, {child.ending(), POLLIN, 0}}};
    for (bool is_over = false; !is_over;) {
      check_interrupt();
      is_over = child.status().has_value();
      if (::poll(events.data(), events.size(), 50) <= 0) {
        is_over = false;
        continue;
      }
      if (events[0].revents != 0) text += read_some(events[0].fd);
      if (events[1].revents != 0) hear(read_some(events[1].fd));
      if (text.size() > longest_reply) throw std::runtime_error("the program wrote more than 1 GB");
      is_over = is_over && events[0].revents == 0 && events[1].revents == 0;
    }
  }

  Descriptor file;
  // The writing ends stay open here too, so a pipe is ready only when it has something to read.
  Pipe out, errors;
  Child child;
  std::string text;
};

}  // namespace

ProgramOutput ask_program(const Command& command) {
  std::string errors;
  Finished run(command, "", [&](std::string_view more) { errors += more; });
  return {std::move(run.text), std::move(errors), run.child.status() == 0};
}

void require_program(const Command& command, const std::string& owner) {
  if (command.arguments.empty() || !find_program(command.arguments[0], command.folder).empty())
    return;
  reject("{}: there is no program '{}'. Install it, or give its path from the config's folder.",
         owner, command.arguments[0]);
}

std::string run_program(const Command& command, std::string_view input) {
  LastWords said;
  Finished run(command, input, [&](std::string_view more) { said.add(more); });
  if (run.child.status() == 0) return std::move(run.text);
  if (said.text().empty()) said.add(run.text);  // Rscript says there that it cannot open a script
  run.child.fail(said.text());
}

}  // namespace covlab
