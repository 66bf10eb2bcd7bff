#include "cli/sbatch_options.hpp"

#include <array>
#include <charconv>

namespace covlab::cli {
namespace {

struct KnownOption {
  std::string_view name;
  char letter;
  bool has_value;
  std::size_t shortest;  ///< sbatch takes any beginning of a name that no other option has
};

constexpr std::array known_options{
    KnownOption{"array", 'a', true, 2},   KnownOption{"dependency", 'd', true, 3},
    KnownOption{"output", 'o', true, 2},  KnownOption{"error", 'e', true, 2},
    KnownOption{"wrap", 0, true, 2},      KnownOption{"hold", 'H', false, 2},
    KnownOption{"quiet", 'Q', false, 3},  KnownOption{"wait", 'W', false, 4},
    KnownOption{"test-only", 0, false, 2}};

/// The other short options that have no value, and so may stand before another in one word.
constexpr std::string_view plain_letters = "hOsvV";

struct SbatchOption {
  std::string_view name;  ///< empty unless it is known
  std::string value{};    ///< of a known one
  Names words{};          ///< of any other
};

class OptionReader {
 public:
  explicit OptionReader(const Names& words) : words_(words) {}

  std::vector<SbatchOption> read() {
    while (next_ < words_.size()) {
      const std::string& word = words_[next_++];
      if (word.size() < 2 || word[0] != '-' || word == "--") {
        reject("'{}' is not an option of sbatch. covlab writes the script; give only options.",
               shortened(word));
      }
      if (word[1] == '-') {
        read_long(word);
      } else {
        read_letters(word);
      }
    }
    return options_;
  }

 private:
  void read_long(const std::string& word) {
    const std::size_t equals = word.find('=');
    const std::string name = word.substr(0, equals).substr(2);
    const auto* known = std::ranges::find_if(known_options, [&](const KnownOption& one) {
      return name.size() >= one.shortest && one.name.starts_with(name);
    });
    const bool is_bare = equals == std::string::npos;
    if (known == known_options.end()) return add_other(word, is_bare);
    add_known(*known, is_bare ? std::nullopt : std::optional(word.substr(equals + 1)));
  }

  void read_letters(const std::string& word) {
    for (std::size_t k = 1; k < word.size(); ++k) {
      const std::string rest = word.substr(k + 1);
      const auto* known = std::ranges::find(known_options, word[k], &KnownOption::letter);
      if (known != known_options.end()) {
        add_known(*known, rest.empty() ? std::nullopt : std::optional(rest));
        if (known->has_value) return;
      } else if (contains(plain_letters, word[k])) {
        add_other({'-', word[k]}, false);
      } else {
        return add_other("-" + word.substr(k), rest.empty());
      }
    }
  }

  void add_known(const KnownOption& known, std::optional<std::string> value) {
    if (known.has_value && !value) {
      if (next_ == words_.size()) reject("sbatch's --{} needs a value.", known.name);
      value = words_[next_++];
    }
    options_.push_back({known.name, value.value_or("")});
  }

  void add_other(const std::string& word, bool value_may_follow) {
    options_.push_back({.name = "", .words = {word}});
    if (value_may_follow && next_ < words_.size() && !words_[next_].starts_with('-'))
      options_.back().words.push_back(words_[next_++]);
  }

  const Names& words_;
  std::size_t next_ = 0;
  std::vector<SbatchOption> options_;
};

/// covlab lists the shards itself, so all that --array can add is its %N.
std::optional<int> throttle_in(const std::string& array, int shards) {
  const std::size_t sign = std::min(array.find('%'), array.size());
  const std::string tasks = array.substr(0, sign);
  const char* end = array.data() + array.size();
  int most = 0;
  const bool has_limit =
      sign < array.size() && std::from_chars(&array[sign + 1], end, most).ptr == end;
  if ((!tasks.empty() && tasks != fmt::format("1-{}", shards)) ||
      (sign < array.size() && !(has_limit && most > 0))) {
    reject(
        "sbatch's --array={} would replace the list of shards. Leave it out; --throttle N, before "
        "the --, limits how many run at once.",
        shortened(array));
  }
  return has_limit ? std::optional(most) : std::nullopt;
}

bool names_each_task(std::string_view pattern) {
  for (std::size_t at = pattern.find('%'); at != pattern.npos; at = pattern.find('%', at + 1)) {
    at = pattern.find_first_not_of("0123456789", at + 1);
    if (at == pattern.npos) break;
    if (contains(std::string_view("ajJ"), pattern[at])) return true;
  }
  return pattern == "/dev/null";
}

}  // namespace

SbatchOptions sort_sbatch_options(const Names& words, int shards) {
  SbatchOptions sorted;
  for (const auto& [name, value, others] : OptionReader(words).read()) {
    if (name.empty()) {
      sorted.array = joined(sorted.array, others);
      sorted.merge = joined(sorted.merge, others);
    } else if (name == "array") {
      sorted.throttle = throttle_in(value, shards);
    } else if (name == "output" || name == "error") {
      if (!names_each_task(value)) {
        reject(
            "sbatch's --{}={} would mix the logs of all shards. Put %a in the name, or leave it "
            "out: the logs are in the run folder's slurm/.",
            name, shortened(value));
      }
      sorted.array.push_back(fmt::format("--{}={}", name, value));
    } else if (name == "dependency") {
      sorted.array.push_back("--dependency=" + value);
    } else if (name == "hold") {
      sorted.array.emplace_back("--hold");
    } else if (name == "wait") {
      sorted.merge.emplace_back("--wait");
      sorted.waits = true;
    } else if (name != "quiet") {  // that one would hide the job's id
      reject("sbatch's --{} would not run the study. Leave it out; --dry-run shows what is sent.",
             name);
    }
  }
  return sorted;
}

}  // namespace covlab::cli
