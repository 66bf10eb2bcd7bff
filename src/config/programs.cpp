#include "config/programs.hpp"

#include "base/hash.hpp"

namespace covlab::config {
namespace {

using json::Node;
using json::Section;

bool is_file(const Path& path) {
  std::error_code unknown;
  return std::filesystem::is_regular_file(path, unknown);
}

std::string checksum_of(const Path& path) {
  return "a file with the checksum " + fingerprint(read_file(path));
}

Command read_command(const Section& section, const std::string& key, const Path& folder) {
  const Node& list = section.at(key);
  if (list.type != Node::Type::list || list.items.empty()) {
    list.mismatch(
        R"(a program and its arguments, such as ["Rscript", "rival.R"]; no shell is used)");
  }
  Command command{{}, folder};
  for (const Node& item : list.items) {
    const std::string word = item.type == Node::Type::text ? item.text : item.as_name();
    const bool has_content =
        is_file(folder / word) && (!command.arguments.empty() || contains(word, '/'));
    section.record(fmt::format("{}[{}]", key, command.arguments.size()),
                   has_content ? checksum_of(folder / word) : word);
    command.arguments.push_back(word);
  }
  return command;
}

void read_files(const Section& section, const Path& folder) {
  if (!section.has("files")) return;
  for (const Node& item : section.at("files").as_values()) {
    const Path path = folder / item.as_name();
    if (!is_file(path))
      reject("{}: there is no file {}. Give each file's path from the config's folder.", item.place,
             path.string());
    section.record(fmt::format("files[{}]", item.as_name()), checksum_of(path));
  }
}

}  // namespace

OutsideProgram read_program(const Section& section, const Path& folder) {
  const bool is_worker = section.has("worker");
  if (is_worker) {
    section.forbid({"command"}, "and 'worker' both give the program");
  } else {
    section.forbid({"function"}, "applies only to a \"worker\"");
  }
  read_files(section, folder);
  return {read_command(section, is_worker ? "worker" : "command", folder), is_worker,
          section.name("function", "")};
}

std::string describe_program(const Section& section, const OutsideProgram& program) {
  if (section.has("description")) return section.at("description").as_name();
  return fmt::format("{}the program {}", program.function.empty() ? "" : program.function + " in ",
                     join(program.command.arguments, " "));
}

}  // namespace covlab::config
